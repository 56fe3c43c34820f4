"""The model that `rd-vae` trains, and its bound on the objective."""

import copy
import math

import torch
from torch import Tensor, nn

from rdbench.interface import Autoencoder, settled

from ..common.distortions import SQUARED, Distortion
from ..common.frame import Frame
from .coders import Change
from .flow import Flow
from .manifold_coders import ManifoldDecoder
from .mixture_prior import MixturePrior
from .refining import RefiningEncoder

Prior = Flow | MixturePrior


class Model(nn.Module):
    """Encoder q(z|x), decoder y(z) and prior p(z), in a frame."""

    def __init__(
        self, encoder: nn.Module, decoder: nn.Module, prior: Prior, distortion: Distortion
    ) -> None:
        super().__init__()
        self.encoder = encoder
        self.decoder = decoder
        self.prior = prior
        self.distortion = distortion

    def forward(self, x: Tensor, noise: Tensor) -> Tensor:
        """Each row's bound −log mean w, with log w = log p(z) − log q(z|x) − ρ(x, y(z)).

        The noise is draws × rows × latent. The encoder's gradient is taken only through z, and
        weighted twice (Tucker, Lawson, Gu and Maddison 2019), so it has no noise at the optimum.
        """
        mean, log_scale = self.encoder(x)
        scale = log_scale.exp()
        z = torch.addcmul(mean, scale, noise)
        with torch.no_grad():
            log_q = -(log_scale + noise**2 / 2).sum(2)
            slope_in_z = -noise / scale
        log_q = log_q + (slope_in_z * (z - z.detach())).sum(2)
        flat = z.flatten(0, 1)
        costs = self._costs(x, self.decoder(flat).view(-1, *x.shape))
        log_w: Tensor = self.prior(flat).view_as(log_q) - log_q - costs
        if z.requires_grad and len(noise) > 1:
            shares = log_w.detach().softmax(0)[:, :, None]
            z.register_hook(lambda gradient: shares * gradient)
        return math.log(len(noise)) - log_w.logsumexp(0)

    def _costs(self, x: Tensor, y: Tensor) -> Tensor:
        if self.distortion is SQUARED:  # one call, which takes a tenth off a step on wide rows
            return nn.functional.mse_loss(y, x.expand_as(y), reduction="none").sum(2) / 2
        costs: Tensor = self.distortion.cost(x - y).sum(2)
        return costs

    def refined(self) -> "Model | None":
        """The same with an encoder that refines its guess, if it has the parts for that."""
        if not (isinstance(self.decoder, ManifoldDecoder) and isinstance(self.prior, MixturePrior)):
            return None
        encoder = RefiningEncoder(self.encoder, self.decoder, self.prior, self.distortion)
        return Model(encoder, self.decoder, self.prior, self.distortion)

    def solution(self, frame: Frame) -> Autoencoder:
        own = copy.deepcopy(self)
        encoder = nn.Sequential(Change(frame, inward=True), own.encoder)
        decoder = nn.Sequential(own.decoder, Change(frame, inward=False))
        return settled(Autoencoder(encoder, decoder, own.prior.parts(), spread="log_scale"))
