"""NERD as a researcher would write it in an hour. `nerd` must never be clearly behind it.

rdbench run --source mnist --lam 0.4 --seconds 30 --solver examples/plain_nerd.py:solve
"""

import torch
from torch import nn

from rdbench import Atoms


class Generator(nn.Module):
    def __init__(self, x, latent):
        super().__init__()
        self.is_image = bool(x.min() >= 0 and x.max() <= 1)
        self.mean, self.deviation = x.mean(0), x.var(0).mean().sqrt()
        self.latent = latent
        hidden = [nn.Linear(latent, 256), nn.LayerNorm(256), nn.SiLU(), nn.Linear(256, 256)]
        self.layers = nn.Sequential(*hidden, nn.SiLU(), nn.Linear(256, x.shape[1]))

    def forward(self, count):
        y = self.layers(torch.randn(count, self.latent, device=self.mean.device))
        return y.sigmoid() if self.is_image else self.mean + self.deviation * y


def solve(problem, *, n=1000, draws=40_000, latent=32):
    """Descend on the objective of n fresh atoms. The solution has `draws` of them."""
    x = torch.tensor(problem.train, dtype=torch.float32, device=problem.device)
    generator = Generator(x, latent).to(problem.device)
    optimiser = torch.optim.Adam(generator.parameters(), fused=True)
    torch.set_flush_denormal(True)
    solution = None
    while (progress := problem.progress() / 0.9) < 1 or solution is None:
        optimiser.param_groups[0]["lr"] = 2e-3 * max(1 - progress, 0)
        rows, atoms = x[torch.randint(len(x), (256,))], generator(n)
        logits = problem.lam * (rows @ atoms.T - (atoms**2).sum(1) / 2)
        optimiser.zero_grad()
        (-logits.logsumexp(1).mean()).backward()
        optimiser.step()
        solution = solution or Atoms(atoms)
        yield solution
    with torch.no_grad():
        yield Atoms(generator(draws))
