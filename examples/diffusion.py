"""A diffusion model with 100 steps, as an `Autoencoder`.

    python examples/diffusion.py

The latent is a reproduction y₀, followed by the noise increments that diffuse it. The encoder
places y₀, and leaves the increments at N(0, I). The prior undoes one step with each coupling layer.
"""

import numpy as np
import torch
from torch import nn

import rdbench

STEPS, DIM, LAM = 100, 2, 10
LATENT = (STEPS + 1) * DIM
# y_t = y_(t−1) + BUMPS[t] · increment t. The noise that has been added by then has SIGMAS[t].
SIGMAS = torch.cat([torch.zeros(1), torch.logspace(-1, 0.5, STEPS)])
BUMPS = torch.cat([torch.ones(1), (SIGMAS**2).diff().sqrt()])


def perceptron(inputs, outputs):
    hidden = [nn.Linear(inputs, 32), nn.SiLU(), nn.Linear(32, 32), nn.SiLU()]
    return nn.Sequential(*hidden, nn.Linear(32, outputs))


class Diffusion(nn.Module):
    def __init__(self):
        super().__init__()
        self.posterior, self.denoiser = perceptron(DIM, 2 * DIM), perceptron(DIM + 1, 2 * DIM)

    def encode(self, x):
        """The mean and the log-scale of the whole latent."""
        shift, log_scale = self.posterior(x).chunk(2, dim=1)
        return [nn.functional.pad(each, (0, LATENT - DIM)) for each in (x + shift, log_scale - 2)]

    def decode(self, z):
        return z[:, :DIM]

    def reverse(self, y, t):
        """The mean and the log-scale of y_(t−1), given y_t."""
        sigma, bump = SIGMAS[t], BUMPS[t]
        inputs = torch.cat([y / (1 + sigma**2).sqrt(), sigma.log() + 0 * y[:, :1]], dim=1)
        noise, log_scale = self.denoiser(inputs).chunk(2, dim=1)
        return y - bump**2 / sigma * noise, bump.log() + log_scale * (bump / sigma) ** 2


class ReverseStep(nn.Module):
    """A coupling layer that takes y_(t−1) to N(0, I), given y_t."""

    def __init__(self, model, t):
        super().__init__()
        self.model, self.t = model, t

    def forward(self, u):
        start = (self.t - 1) * DIM
        mean, log_scale = self.model.reverse(u[:, start + DIM : start + 2 * DIM], self.t)
        around = (start, LATENT - start - DIM)
        return [nn.functional.pad(each, around) for each in (-mean / log_scale.exp(), -log_scale)]


def train(x, steps):
    """The objective's terms for the steps are estimated from one random step for each row."""
    model = Diffusion()
    optimiser = torch.optim.Adam(model.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.01, total_steps=steps)
    for _ in range(steps):
        rows, t = x[torch.randint(len(x), (512,))], torch.randint(1, STEPS + 1, (512, 1))
        mean, log_scale = (each[:, :DIM] for each in model.encode(rows))
        y = mean + log_scale.exp() * torch.randn_like(mean)
        later = y + SIGMAS[t] * torch.randn_like(y)
        kept = (SIGMAS[t - 1] / SIGMAS[t]) ** 2  # y_(t−1) is Gaussian, given y₀ and y_t
        guess, log_spread = model.reverse(later, t)
        error = (y + kept * (later - y) - guess) ** 2 + kept * BUMPS[t] ** 2
        step = error / (2 * log_spread).exp() / 2 + log_spread - BUMPS[t].log()
        rate = STEPS * step + (y / SIGMAS[-1]) ** 2 / 2 - log_scale
        optimiser.zero_grad()
        (rate + LAM * (rows - y) ** 2 / 2).mean().backward()
        optimiser.step()
        schedule.step()
    return model


def as_autoencoder(model):
    times = np.arange(STEPS + 1).repeat(DIM)  # of each coordinate of the latent
    to_path = np.kron(np.triu(np.outer(BUMPS, np.ones(STEPS + 1))), np.eye(DIM))
    steps = [(ReverseStep(model, t), times == t - 1) for t in range(1, STEPS + 1)]
    last = np.diag(np.where(times == STEPS, 1 / SIGMAS[-1].item(), 1))  # y_T is nearly all noise
    return rdbench.Autoencoder(model.encode, model.decode, [to_path, *steps, last])


if __name__ == "__main__":
    torch.manual_seed(0)
    source = rdbench.load_source(rdbench.load_source("circle").sample(samples=2000))
    model = train(torch.tensor(source.sample()).float(), steps=2000)
    print(rdbench.score(source, as_autoencoder(model), LAM))
