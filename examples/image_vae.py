"""A small convolutional VAE with two levels of latents, for colour tiles such as kodak-rgb's.

rdbench run --source kodak-rgb --lam 1000 --seconds 120 --solver examples/image_vae.py:solve

The coarse latents predict the size of the fine ones, as in Ballé and others (2018).
"""

import numpy as np
import torch
from torch import nn
from torch.distributions import Normal, kl_divergence

from rdbench import Autoencoder

CROP = 64
FINE, COARSE = 8, 32  # pixels for each place of the two latents


def block(inputs, width, outputs):
    last = nn.Conv2d(width, outputs, 1)
    last.weight.data.mul_(0.1)
    return nn.Sequential(nn.Conv2d(inputs, width, 3, padding=1), nn.SiLU(), last)


def smoothest_waves(count):
    """Orthonormal cosines of a block, for the networks to start from."""
    waves = torch.cos(torch.arange(FINE)[:, None] * (torch.arange(FINE) + 0.5) * np.pi / FINE)
    colours = torch.tensor([[1.0, 1, 1], [1, 0, -1], [1, -2, 1]])
    basis = torch.einsum("ac,uy,vx->auvcyx", colours, waves, waves).flatten(0, 2)
    colour, u, v = np.indices((3, FINE, FINE)).reshape(3, -1)
    basis = basis[np.argsort((u + v) * np.where(colour, 3, 1), kind="stable")[:count]]
    return basis / basis.square().sum((1, 2, 3), keepdim=True).sqrt()


class Vae(nn.Module):
    def __init__(self, shape, lam, width):
        super().__init__()
        self.shape, self.gain = shape, lam**0.5
        self.analysis = nn.Conv2d(3, width, FINE, FINE, bias=False)
        self.synthesis = nn.ConvTranspose2d(width, 3, FINE, FINE, bias=False)
        for layer in (self.analysis, self.synthesis):
            layer.weight.data = smoothest_waves(width)
        self.before, self.after = (block(width, width, width) for _ in range(2))
        self.fine_scale = nn.Conv2d(width, width, 1)
        self.summary = nn.Sequential(nn.Conv2d(width, 32, 4, 4), nn.SiLU(), nn.Conv2d(32, 16, 1))
        self.prediction = nn.Sequential(
            nn.ConvTranspose2d(8, 32, 4, 4), nn.SiLU(), block(32, 64, 2 * width)
        )

    def posterior(self, x):
        """The means and the log-scales of the coarse latents and of the fine ones."""
        fine = self.analysis(x.permute(0, 3, 1, 2) - 0.5)
        fine = self.gain * (fine + self.before(fine))
        sizes = (fine.square() + 1).log()
        return self.summary(sizes).chunk(2, 1), (fine, self.fine_scale(sizes) / 10)

    def prior(self, coarse):
        mean, log_scale = self.prediction(coarse).chunk(2, 1)
        return mean, log_scale + 1

    def image(self, fine):
        fine = fine / self.gain
        return self.synthesis(fine + self.after(fine)).permute(0, 2, 3, 1) + 0.5

    def loss(self, x, lam):
        coarse, fine = (Normal(mean, scale.exp(), False) for mean, scale in self.posterior(x))
        mean, log_scale = self.prior(coarse.rsample())
        rate = kl_divergence(coarse, Normal(0.0, 1.0)).sum()
        rate = rate + kl_divergence(fine, Normal(mean, log_scale.exp(), False)).sum()
        return (rate + lam * (x - self.image(fine.rsample())).square().sum() / 2) / x.numel()

    # For the judge, z is flat: the coarse latents, and then the fine ones.

    def parts(self, z):
        height, width, _ = self.shape
        coarse = (8, height // COARSE, width // COARSE)
        fine = (self.analysis.out_channels, height // FINE, width // FINE)
        count = int(np.prod(coarse))
        return z[:, :count].reshape(-1, *coarse), z[:, count:].reshape(-1, *fine)

    def encode(self, x):
        pairs = zip(*self.posterior(x), strict=True)
        return [torch.cat([each.flatten(1) for each in pair], 1) for pair in pairs]

    def decode(self, z):
        return self.image(self.parts(z)[1])

    def standardise(self, z):
        """The shift and the log-scale that take z to N(0, I)."""
        coarse, _ = self.parts(z)
        mean, log_scale = (each.flatten(1) for each in self.prior(coarse))
        zeros = 0 * coarse.flatten(1)
        return torch.cat([zeros, -mean / log_scale.exp()], 1), torch.cat([zeros, -log_scale], 1)


def solve(problem, *, width=64):
    tiles = problem.train.reshape(-1, *problem.shape)
    height, side, _ = problem.shape
    rng = np.random.default_rng(problem.seed)
    model = Vae(problem.shape, problem.lam, width).to(problem.device)
    optimiser = torch.optim.Adam(model.parameters(), fused=True)
    counts = [8 * height * side // COARSE**2, width * height * side // FINE**2]
    prior = [(model.standardise, np.repeat([0, 1], counts))]
    while True:
        optimiser.param_groups[0]["lr"] = 1e-3 * (1 - problem.progress())
        for _ in range(20):
            places = rng.integers([len(tiles), height - CROP + 1, side - CROP + 1], size=(16, 3))
            crops = np.array([tiles[i, y : y + CROP, x : x + CROP] for i, y, x in places], "f4")
            optimiser.zero_grad()
            model.loss(torch.tensor(crops, device=problem.device), problem.lam).backward()
            nn.utils.clip_grad_norm_(model.parameters(), 1.0)
            optimiser.step()
        yield Autoencoder(model.encode, model.decode, prior, spread="log_scale")
