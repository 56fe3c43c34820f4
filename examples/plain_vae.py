"""A VAE as a researcher would write it in an hour. `rd-vae` must never be clearly behind it.

rdbench run --source mnist --lam 10 --seconds 30 --solver examples/plain_vae.py:solve
"""

import torch
from torch import nn

from rdbench import Autoencoder


def perceptron(inputs, width, outputs):
    first = [nn.Linear(inputs, width), nn.LayerNorm(width), nn.SiLU()]
    return nn.Sequential(*first, nn.Linear(width, width), nn.SiLU(), nn.Linear(width, outputs))


class Coupling(nn.Module):
    def __init__(self, stages):
        super().__init__()
        self.stages, self.layers = nn.Buffer(stages), perceptron(len(stages), 64, 2 * len(stages))

    def forward(self, u):
        shift, log_scale = self.layers(u * (1 - self.stages)).chunk(2, dim=1)
        return shift * self.stages, log_scale.tanh() * self.stages


class Vae(nn.Module):
    def __init__(self, x, latent):
        super().__init__()
        self.is_image = bool(x.min() >= 0 and x.max() <= 1)
        self.mean, self.deviation = (0, 1) if self.is_image else (x.mean(0), x.var(0).mean().sqrt())
        self.encoder = perceptron(x.shape[1], 256, 2 * latent)
        self.decoder = perceptron(latent, 256, x.shape[1])
        if self.is_image:
            self.decoder[-1].bias.data = x.mean(0).logit(0.01)
        self.flow = nn.ModuleList(Coupling((torch.arange(latent) + i) % 2) for i in range(2))

    def encode(self, x):
        return self.encoder((x - self.mean) / self.deviation).chunk(2, dim=1)

    def decode(self, z):
        y = self.decoder(z)
        return y.sigmoid() if self.is_image else self.mean + self.deviation * y

    def loss(self, x, lam):
        mean, log_scale = self.encode(x)
        u = mean + log_scale.exp() * torch.randn_like(mean)
        loss = lam * ((x - self.decode(u)) ** 2).sum() / 2 - log_scale.sum()
        for layer in self.flow:
            shift, stretch = layer(u)
            u, loss = shift + u * stretch.exp(), loss - stretch.sum()
        return (loss + (u**2).sum() / 2) / len(x)


def solve(problem, *, latent=32):
    x = torch.tensor(problem.train, dtype=torch.float32, device=problem.device)
    model = Vae(x, min(latent, x.shape[1])).to(problem.device)
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.05, fused=True)
    torch.set_flush_denormal(True)
    while True:
        optimiser.param_groups[0]["lr"] = 2e-3 * (1 - problem.progress())
        for _ in range(20):
            optimiser.zero_grad()
            model.loss(x[torch.randint(len(x), (128,))], problem.lam).backward()
            optimiser.step()
        yield Autoencoder(
            model.encode,
            model.decode,
            [(each, each.stages) for each in model.flow],
            spread="log_scale",
        )
