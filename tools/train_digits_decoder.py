"""Train the decoder of `generated-digits`, as a VAE on the training images of `mnist`.

    python tools/train_digits_decoder.py decoder.npz

The released weights are sources/generators/digits_decoder.npz. They define the source, so they
must never be replaced. Another machine gives slightly different ones.
"""

import sys

import numpy as np
import torch
from torch import Tensor, nn

import rdbench
from rdbench.interface import Array
from rdbench.sources.generators.digits import LATENT, SIDE, WEIGHT_UNIT

WIDTH = 128
LAM = 10
STEPS = 20_000
BATCH = 128


class SmoothRamp(nn.Module):
    def forward(self, x: Tensor) -> Tensor:
        return (x + (x * x + 1).sqrt()) / 2


class SmoothStep(nn.Module):
    def forward(self, x: Tensor) -> Tensor:
        return (1 + x * (x * x + 1).rsqrt()) / 2


def trained_decoder(images: Tensor) -> nn.Sequential:
    encoder = nn.Sequential(
        nn.Linear(SIDE**2, 256),
        nn.SiLU(),
        nn.Linear(256, 128),
        nn.SiLU(),
        nn.Linear(128, 2 * LATENT),
    )
    decoder = nn.Sequential(
        *(nn.Linear(LATENT, WIDTH), SmoothRamp()),
        *(nn.Linear(WIDTH, WIDTH), SmoothRamp()),
        *(nn.Linear(WIDTH, SIDE**2), SmoothStep()),
    )
    parameters = [*encoder.parameters(), *decoder.parameters()]
    optimiser = torch.optim.AdamW(parameters, weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 3e-3, STEPS, pct_start=0.05)
    for step in range(STEPS):
        x = images[torch.randint(len(images), (BATCH,))]
        mean, log_scale = encoder(x).chunk(2, dim=1)
        z = mean + log_scale.exp() * torch.randn_like(mean)
        rate = (mean**2 + (2 * log_scale).exp() - 1).sum() / 2 - log_scale.sum()
        loss = (rate + LAM * ((x - decoder(z)) ** 2).sum() / 2) / BATCH
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        if step % 2000 == 0:
            print(f"step {step}: objective {loss.item():.1f}, rate {rate.item() / BATCH:.1f}")
    return decoder


def as_integers(layer: nn.Module) -> Array:
    assert isinstance(layer, nn.Linear)
    matrix = torch.vstack([layer.weight.T, layer.bias]).detach().numpy()
    integers = np.rint(matrix / WEIGHT_UNIT)
    assert abs(integers).max() < 2**15
    return np.asarray(integers, np.int16)


if __name__ == "__main__":
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    rows = torch.tensor(rdbench.load_source("mnist").sample(), dtype=torch.float32)
    first, second, last = map(as_integers, list(trained_decoder(rows))[::2])
    np.savez_compressed(sys.argv[1], first=first, second=second, last=last)
