"""`Channel`: a function from rows to reproductions, with rates that the judge takes on trust."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..interface import Array, Channel, Invalid
from ..numerics.distortions import Distortion
from .checks import rows_of, shaped, to_host
from .contract import Checked


@dataclass(frozen=True, eq=False)
class ChannelOutput(Checked):
    """What a channel gave for every `stride`-th held-out row."""

    reproduction: Array
    rate: Array
    stride: int = 1

    kind = "channel"
    file_holds = "`reproduction` and `rate`"
    distortions = None
    is_self_reported = True
    cost = 0

    @classmethod
    def of(cls, arrays: dict[str, Array], dim: int) -> Self:
        reproduction = rows_of(arrays, "reproduction", dim)
        return cls(reproduction, shaped(arrays, "rate", len(reproduction)), int(arrays["stride"]))

    @property
    def least_stride(self) -> int:
        return self.stride

    def potential(self, x: Array, lam: float, distortion: Distortion) -> tuple[Array, Array]:
        raise Invalid("a channel can be scored only on the held-out rows that it was applied to")

    def on_held_out(
        self, test: Array, stride: int, lam: float, distortion: Distortion
    ) -> tuple[Array, Array]:
        """For each row, rate + λρ and ρ. The `stride` must be a multiple of its own."""
        rows = len(test[:: self.stride])
        if len(self.rate) != rows:
            raise Invalid(f"the channel gave {len(self.rate)} rows for {rows}")
        every = slice(None, None, stride // self.stride)
        rate = self.rate[every]
        if rate.mean() < -5 * rate.std() / math.sqrt(len(rate)) - 1e-4:
            raise Invalid(f"the channel's mean rate is {rate.mean():.3g}; no rate is negative")
        distortions = distortion.paired(test[::stride], self.reproduction[every])
        return rate + lam * distortions, distortions

    def flags(self, rate: float, gap: float | None, test: Array) -> list[str]:
        return ["self-reported"]


def apply_channel(channel: Channel, test: Array, seed: int, stride: int = 1) -> ChannelOutput:
    result = channel.apply(np.array(test[::stride]), seed)
    if not isinstance(result, tuple | list) or len(result) != 2:
        raise Invalid("a channel's apply(x, seed) must return (reproduction, rate)")
    return ChannelOutput(to_host(result[0], "reproduction"), to_host(result[1], "rate"), stride)
