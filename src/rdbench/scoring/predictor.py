"""`Predictor`: the judge draws each value itself, from a mixture that saw only earlier draws."""

import hashlib
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..interface import Array, Invalid, Predictor
from ..numerics.distortions import Distortion
from .contract import Checked
from .networks import sandbox
from .networks.given import MAX_NETWORK_BYTES, check_size, is_network, snapshot
from .networks.shapes import Shape


class CheckedPredictor(Predictor, Checked):
    """Its network is bytes. What they hold is checked when they are run."""

    kind = "predictor"
    file_holds = "`network`"
    max_bytes = MAX_NETWORK_BYTES
    # Another processor's rounding may tip the choice of a component, and so change later draws.
    tolerance = (1e-3, 1e-4)
    libraries = ("onnxruntime",)
    is_sampled = True
    cost = 20_000  # a guess. Each row goes through many stages alone.

    @classmethod
    def held(cls, solution: Any) -> Predictor:
        return Predictor(snapshot(solution.network, "predictor"))

    @classmethod
    def arrays(cls, solution: Any, shape: Shape) -> dict[str, Array]:
        """A torch module is exported here."""
        network = cls.held(solution).network
        if not isinstance(network, bytes):
            sandbox.need_libraries()
            from .networks.staged_export import exported_in_stages

            network = exported_in_stages(network, shape)
        return {"network": np.frombuffer(network, np.uint8)}

    @classmethod
    def recognises(cls, names: Collection[str]) -> bool:
        return set(names) == {"network"}

    @classmethod
    def is_network(cls, name: str, names: Collection[str]) -> bool:
        return True

    @classmethod
    def read(cls, arrays: dict[str, Array], shape: Shape) -> Self:
        return cls.of(arrays, 0)  # its network is no numbers

    @classmethod
    def of(cls, arrays: dict[str, Array], dim: int) -> Self:
        network = arrays["network"]
        check_size(network.nbytes, "predictor")
        if not is_network(network):
            raise Invalid(f"the predictor must be an ONNX model's bytes, not {network.dtype.name}")
        return cls(network.tobytes())

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.network).hexdigest()

    def potential(self, x: Array, lam: float, distortion: Distortion) -> tuple[Array, Array]:
        """The rate of one reproduction plus λρ, whose mean is at least φ; and ρ."""
        return self._sampled(x, lam, 0)

    def noise(self, x: Array, lam: float, distortion: Distortion) -> float:
        """From two more scores of each row, with other draws."""
        with sandbox.one_sandbox():
            first, second = (self._sampled(x, lam, seed)[0] for seed in (1, 2))
        return float(np.sqrt(np.mean((first - second) ** 2) / 2))

    def reproductions(self, count: int, seed: int, lam: float | None) -> Array:
        if lam is None:
            raise Invalid("a predictor has a distribution for each slope; add lam=")
        return sandbox.evaluate(
            SequentialTask(self.network, lam, [seed]).draw, np.zeros((count, 1))
        )

    def reproduce(
        self, x: Array, lam: float, distortion: Distortion, seed: int
    ) -> tuple[Array, Array]:
        found = sandbox.evaluate(self._task(lam, seed).reproduce, x)
        return found[:, 1:], found[:, 0]

    def _sampled(self, x: Array, lam: float, seed: int) -> tuple[Array, Array]:
        rates, distortions = sandbox.evaluate(self._task(lam, seed).score, x).T
        return rates + lam * distortions, distortions

    def _task(self, lam: float, seed: int) -> "SequentialTask":
        # The seed holds the digest, so no network can be made to suit its noise.
        return SequentialTask(self.network, lam, [int(self.digest, 16), seed])


@dataclass(frozen=True)
class SequentialTask:
    """Its methods run in the sandbox, which alone imports onnxruntime."""

    network: bytes
    lam: float
    seed: list[int]

    def score(self, x: Array, alive: Callable[[], None], is_whole: bool = False) -> Array:
        from .networks.sequential import rates_and_outcomes

        return rates_and_outcomes(self.network, x, self.lam, self.seed, alive, is_whole)

    def reproduce(self, x: Array, alive: Callable[[], None]) -> Array:
        return self.score(x, alive, is_whole=True)

    def draw(self, places: Array, alive: Callable[[], None]) -> Array:
        from .networks.sequential import prior_reproductions

        return prior_reproductions(self.network, len(places), self.lam, self.seed[0], alive)
