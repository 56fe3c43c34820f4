"""`Autoencoder`: ν is the distribution of g(Z), for Z from the prior."""

import hashlib
import re
from collections.abc import Callable, Collection, Iterable
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from ..interface import Array, Autoencoder, Invalid
from ..numerics.distortions import Distortion
from .checks import Verifiable, finite, frozen, to_host
from .networks import sandbox
from .networks.export import (
    MAX_BYTES,
    Snapshot,
    check_size,
    exported,
    is_network,
    output_width,
    snapshot,
)

DRAWS = 16  # of z for each row. Four times as many tighten the bound by under a tenth as much.
MAX_LAYERS = 64


class CheckedAutoencoder(Autoencoder, Verifiable):
    """Its networks are bytes. What they hold is checked when they are run."""

    kind = "autoencoder"
    file_holds = "`encoder` and `decoder`"
    distortions = ("squared", "absolute")
    max_bytes = MAX_BYTES
    tolerance = (1e-5, 1e-4)  # processors round float32 differently

    @classmethod
    def held(cls, solution: Any) -> Autoencoder:
        def layer(name: str, given: Any) -> Any:
            if isinstance(given, tuple | list) and len(given) == 2 and is_network(given[0]):
                return snapshot(given[0], name), frozen(given[1], f"the {name}'s stages")
            if is_network(given):
                raise Invalid(f"the {name} has no stages; give it as (network, stages)")
            return frozen(given, f"the {name}")

        if not isinstance(solution.prior, Iterable) or isinstance(solution.prior, str | bytes):
            raise Invalid(f"the prior is {type(solution.prior).__name__}; give a list of layers")
        if len(layers := list(solution.prior)) > MAX_LAYERS:
            raise Invalid(f"the prior must have at most {MAX_LAYERS} layers, not {len(layers)}")
        encoder, decoder = (snapshot(getattr(solution, n), n) for n in ("encoder", "decoder"))
        prior = [layer(f"prior's layer {i}", given) for i, given in enumerate(layers)]
        return Autoencoder(encoder, decoder, prior, frozen(solution.stages, "stages"))

    @classmethod
    def arrays(cls, solution: Any, dim: int) -> dict[str, Array]:
        """Torch modules are exported here."""
        held = cls.held(solution)
        networks = [held.decoder, *(each[0] for each in held.prior if isinstance(each, tuple))]
        if any(isinstance(each, Snapshot) for each in [held.encoder, *networks]):
            sandbox.need_libraries()
        found = {} if held.stages is None else {"stages": to_host(held.stages, "stages")}
        encoder = exported(held.encoder, "encoder", dim, *(each.size for each in found.values()))
        needs_width = any(isinstance(each, Snapshot) for each in networks)
        latent = output_width(encoder, "encoder") if needs_width else 0
        found |= {"encoder": _bytes(encoder)}
        found |= {"decoder": _bytes(exported(held.decoder, "decoder", latent))}
        for i, layer in enumerate(held.prior):
            name = f"prior's layer {i}"
            if isinstance(layer, tuple):
                found[f"prior_{i}"] = _bytes(exported(layer[0], name, latent))
                found[f"prior_{i}_stages"] = to_host(layer[1], f"the {name}'s stages")
            else:
                found[f"prior_{i}"] = to_host(layer, f"the {name}")
        return found

    @classmethod
    def recognises(cls, names: Collection[str]) -> bool:
        return "encoder" in names or "decoder" in names

    @classmethod
    def is_network(cls, name: str, names: Collection[str]) -> bool:
        return name in ("encoder", "decoder") or f"{name}_stages" in names

    @classmethod
    def read(cls, arrays: dict[str, Array], dim: int) -> Self:
        return cls.of(arrays, dim)  # its networks are no numbers

    @classmethod
    def of(cls, arrays: dict[str, Array], dim: int) -> Self:
        check_size(sum(array.nbytes for array in arrays.values()))
        count = min(sum(bool(re.fullmatch(r"prior_\d+", name)) for name in arrays), MAX_LAYERS)
        layers = [f"prior_{i}" for i in range(count)]
        needed = {"encoder", "decoder", *layers}
        if odd := (needed ^ set(arrays)) - {"stages", *(f"{name}_stages" for name in layers)}:
            raise Invalid(
                f"the autoencoder {'has' if min(odd) in arrays else 'lacks'} the array {min(odd)}; "
                f"it has encoder, decoder, and up to {MAX_LAYERS} layers prior_0, prior_1 and so on"
            )
        encoder, decoder = (snapshot(arrays[name], name) for name in ("encoder", "decoder"))
        stages = _stages(arrays["stages"], "encoder") if "stages" in arrays else None
        return cls(encoder, decoder, tuple(_layer(arrays, i) for i in range(count)), stages)

    @cached_property
    def digest(self) -> str:
        whole = hashlib.sha256()
        for name, array in sorted(self.arrays(self, 0).items()):
            whole.update(name.encode() + hashlib.sha256(array.tobytes()).digest())
        return whole.hexdigest()

    @property
    def size(self) -> int:
        """In bytes."""
        return sum(array.nbytes for array in self.arrays(self, 0).values())

    def outline(self) -> str:
        return self.digest

    def potential(self, x: Array, lam: float, distortion: Distortion) -> tuple[Array, Array]:
        """A random number whose mean is at least φ, and the distortion that goes with it."""
        found = sandbox.evaluate(partial(_bound, self, lam, distortion, DRAWS, 0), x)
        return found[:, 0], found[:, 1]

    def noise(self, x: Array, lam: float, distortion: Distortion) -> float:
        """From two more scores of each row, with other draws."""
        with sandbox.one_sandbox():
            first, second = (
                sandbox.evaluate(partial(_bound, self, lam, distortion, DRAWS, seed), x)[:, 0]
                for seed in (1, 2)
            )
        return float(np.sqrt(np.mean((first - second) ** 2) / 2))


def apply(solution: Autoencoder, x: Any, seed: int) -> tuple[Array, Array]:
    if (x := to_host(x, "x")).ndim != 2 or not x.size:
        raise Invalid(f"x has shape {x.shape}; it must be rows × dimensions")
    checked = CheckedAutoencoder.of(CheckedAutoencoder.arrays(solution, x.shape[1]), x.shape[1])
    found = sandbox.evaluate(partial(_one_draw, checked, seed), x)
    return found[:, 1:], found[:, 0]


# These two run in the sandbox, which alone imports onnxruntime.


def _bound(
    solution: CheckedAutoencoder,
    lam: float,
    distortion: Distortion,
    draws: int,
    seed: int,
    x: Array,
    alive: Callable[[], None],
) -> Array:
    from .networks.bound import Bound
    from .networks.model import Model

    model = Model(solution, x, [int(solution.digest, 16), seed], alive)
    return Bound(model, lam, distortion, draws).of_all_rows()


def _one_draw(
    solution: CheckedAutoencoder, seed: int, x: Array, alive: Callable[[], None]
) -> Array:
    from .networks.bound import one_draw
    from .networks.model import Model

    return one_draw(Model(solution, x, [int(solution.digest, 16), seed], alive))


def _bytes(model: bytes) -> Array:
    return np.frombuffer(model, np.uint8)


def _layer(arrays: dict[str, Array], i: int) -> Array | tuple[Any, Array]:
    name, given = f"prior's layer {i}", arrays[f"prior_{i}"]
    if f"prior_{i}_stages" in arrays:
        return snapshot(given, name), _stages(arrays[f"prior_{i}_stages"], name)
    if given.ndim != 2 or given.shape[0] != given.shape[1] or not given.size:
        raise Invalid(
            f"the {name} has shape {given.shape}; give a k × k matrix, or a network with its stages"
        )
    return finite(given, f"the {name}")


def _stages(given: Array, name: str) -> Array:
    stages = finite(given, f"the {name}'s stages")
    if stages.ndim != 1 or not stages.size or (stages % 1).any():
        raise Invalid(f"the {name}'s stages must be a list of k whole numbers")
    return stages
