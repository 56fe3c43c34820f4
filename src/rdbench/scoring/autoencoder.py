"""`Autoencoder`: ν is the distribution of g(Z), for Z from the prior."""

import hashlib
import math
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from ..interface import WIDE_ROW, Array, Autoencoder, Invalid, Mixture
from ..numerics.distortions import Distortion
from .checks import finite, frozen, to_host
from .contract import Checked
from .mixture import CheckedMixture
from .networks import sandbox, spreads
from .networks.export import exported
from .networks.given import MAX_NETWORK_BYTES, check_size, is_network, latent_shapes, snapshot
from .networks.modules import Snapshot
from .networks.shapes import Shape, shapes_of_a_latent, shapes_of_a_row

Alive = Callable[[], None]

DRAWS = 16  # of z for each row. Four times as many tighten the bound by under a tenth as much.
MAX_LAYERS = 1024
MIXTURE_ARRAYS = {f"prior_{name}": name for name in ("means", "factors", "weights")}
WHAT_A_PRIOR_IS = (
    "give a list of layers, or for a mixture of Gaussians, rdbench.Mixture(means, factors, weights)"
)
# The readings of the spread are tried on at most so many rows and values.
TRIAL_ROWS = 128
TRIAL_VALUES = 1 << 19
CLEAR_ERRORS = 3.0  # standard errors by which another reading must beat a log-scale


class CheckedAutoencoder(Autoencoder, Checked):
    """Its networks are bytes. What they hold is checked when they are run."""

    kind = "autoencoder"
    file_holds = "`encoder` and `decoder`"
    distortions = ("squared", "absolute")
    max_bytes = MAX_NETWORK_BYTES
    tolerance = (1e-5, 1e-4)  # processors round float32 differently
    libraries = ("onnxruntime",)
    is_sampled = True
    row_shape: Shape = ()
    cost = 2000  # a guess, because networks differ

    @classmethod
    def held(cls, solution: Any) -> Autoencoder:
        return Autoencoder(
            snapshot(solution.encoder, "encoder"),
            snapshot(solution.decoder, "decoder"),
            _held_prior(solution.prior),
            frozen(solution.stages, "stages"),
            spreads.spread_name(solution.spread),
        )

    @classmethod
    def arrays(cls, solution: Any, shape: Shape) -> dict[str, Array]:
        """Torch modules are exported here."""
        dim = math.prod(shape)
        held = cls.held(solution)
        prior = _held_prior(held.prior)
        takers = [held.decoder, *(part[0] for part in prior if isinstance(part, tuple))]
        if any(isinstance(each, Snapshot) for each in [held.encoder, *takers]):
            sandbox.need_libraries()
        found = {} if held.stages is None else {"stages": to_host(held.stages, "stages")}
        encoder = _exported_encoder(held, shape)
        z_inputs = []
        if any(isinstance(each, Snapshot) for each in takers):
            z_inputs = [(shape,) for shape in shapes_of_a_latent(latent_shapes(encoder))]
        found["encoder"] = _bytes(encoder)
        found["decoder"] = _bytes(exported(held.decoder, "decoder", z_inputs, output_size=dim))
        for i, part in enumerate(prior):
            name = f"prior's layer {i}"
            if isinstance(part, Mixture):
                mixture = CheckedMixture.arrays(part, shape)
                found |= {f"prior_{key}": array for key, array in mixture.items()}
            elif isinstance(part, tuple):
                stages = to_host(part[1], f"the {name}'s stages")
                model = exported(part[0], name, z_inputs, output_size=stages.size)
                found |= {f"prior_{i}": _bytes(model), f"prior_{i}_stages": stages}
            else:
                found[f"prior_{i}"] = to_host(part, f"the {name}")
        if held.spread:
            found["spread"] = np.array(held.spread.encode())
        return found

    @classmethod
    def recognises(cls, names: Collection[str]) -> bool:
        return "encoder" in names or "decoder" in names

    @classmethod
    def is_network(cls, name: str, names: Collection[str]) -> bool:
        return name in ("encoder", "decoder") or f"{name}_stages" in names

    @classmethod
    def read(cls, arrays: dict[str, Array], shape: Shape) -> Self:
        found = cls.of(arrays, math.prod(shape))  # its networks are no numbers
        object.__setattr__(found, "row_shape", shape)
        return found

    @classmethod
    def of(cls, arrays: dict[str, Array], dim: int) -> Self:
        check_size(sum(array.nbytes for array in arrays.values()))
        count = min(sum(bool(re.fullmatch(r"prior_\d+", name)) for name in arrays), MAX_LAYERS)
        layers = [f"prior_{i}" for i in range(count)]
        has_mixture = not MIXTURE_ARRAYS.keys().isdisjoint(arrays)
        needed = {"encoder", "decoder", *layers}
        if has_mixture:
            needed |= {"prior_means", "prior_factors"}
        optional = {"stages", "spread", "prior_weights", *(f"{name}_stages" for name in layers)}
        odd = (needed ^ set(arrays)) - optional
        if odd:
            raise Invalid(
                f"the autoencoder {'has' if min(odd) in arrays else 'lacks'} the array {min(odd)}; "
                f"it has encoder, decoder, and up to {MAX_LAYERS} layers prior_0, prior_1 and so on"
            )
        prior: list[Any] = [_layer(arrays, i) for i in range(count)]
        if has_mixture:
            prior.append(_mixture(arrays))
        return cls(
            _model(arrays["encoder"], "encoder"),
            _model(arrays["decoder"], "decoder"),
            tuple(prior),
            _stages(arrays["stages"], "encoder") if "stages" in arrays else None,
            spreads.spread_name(arrays.get("spread")),
        )

    @cached_property
    def digest(self) -> str:
        whole = hashlib.sha256()
        arrays = self.arrays(self, ())
        if self.spread == spreads.DEFAULT:  # stored scores depend on a digest without it
            del arrays["spread"]
        for name, array in sorted(arrays.items()):
            whole.update(name.encode() + hashlib.sha256(array.tobytes()).digest())
        return whole.hexdigest()

    def potential(self, x: Array, lam: float, distortion: Distortion) -> tuple[Array, Array]:
        """A random number whose mean is at least φ, and the distortion that goes with it."""
        found = sandbox.evaluate(BoundTask(self, lam, distortion, _draws(x)).of_all_rows, x)
        return found[:, 0], found[:, 1]

    def reproductions(self, count: int, seed: int, lam: float | None) -> Array:
        return sandbox.evaluate(partial(_drawn, self, seed), np.zeros((count, 1)))

    def reproduce(
        self, x: Array, lam: float, distortion: Distortion, seed: int
    ) -> tuple[Array, Array]:
        found = sandbox.evaluate(BoundTask(self, lam, distortion, _draws(x), seed).reproduce, x)
        return found[:, 1:], found[:, 0]

    def noise(self, x: Array, lam: float, distortion: Distortion) -> float:
        """From two more scores of each row, with other draws."""
        tasks = (BoundTask(self, lam, distortion, _draws(x), seed) for seed in (1, 2))
        with sandbox.one_sandbox():
            first, second = (sandbox.evaluate(task.of_all_rows, x)[:, 0] for task in tasks)
        return float(np.sqrt(np.mean((first - second) ** 2) / 2))

    @property
    def is_open(self) -> bool:
        return self.spread is None

    def completed(self, train: Array, lam: float, distortion: Distortion) -> Self:
        """With the reading of the spread that does best. Each gives a true bound."""
        rows = train[:: math.ceil(train.size / min(TRIAL_ROWS * train.shape[1], TRIAL_VALUES))]
        found = sandbox.evaluate(BoundTask(self, lam, distortion, _draws(rows)).by_spread, rows)
        bounds = dict(zip(spreads.SPREADS, np.nan_to_num(found.T, nan=np.inf), strict=True))
        with np.errstate(all="ignore"):
            best = min(bounds, key=lambda name: bounds[name].mean())
            gains = bounds[spreads.DEFAULT] - bounds[best]
            if gains.mean() < CLEAR_ERRORS * gains.std() / math.sqrt(len(gains)):
                best = spreads.DEFAULT
        arrays = self.arrays(self, ()) | {"spread": np.array(best.encode())}
        return self.read(arrays, self.row_shape)

    def choice(self) -> str:
        noun = spreads.SPREADS[self.spread or spreads.DEFAULT].noun
        return (
            f"the encoder's second output was read as {noun}, which scores best on the training "
            f'rows; set spread="{self.spread}" to skip this choice'
        )


@dataclass(frozen=True)
class BoundTask:
    """Its methods run in the sandbox, which alone imports onnxruntime."""

    solution: CheckedAutoencoder
    lam: float
    distortion: Distortion
    draws: int
    seed: int = 0

    def of_all_rows(self, x: Array, alive: Alive) -> Array:
        return np.asarray(self._bound(x, alive).of_all_rows())

    def reproduce(self, x: Array, alive: Alive) -> Array:
        return np.asarray(self._bound(x, alive).reproduce())

    def by_spread(self, x: Array, alive: Alive) -> Array:
        return np.asarray(self._bound(x, alive).by_spread())

    def _bound(self, x: Array, alive: Alive) -> Any:
        from .networks.bound import ImportanceBound
        from .networks.model import LoadedAutoencoder

        seed = [int(self.solution.digest, 16), self.seed]
        model = LoadedAutoencoder(self.solution, x, seed, alive, self.solution.row_shape)
        return ImportanceBound(model, self.lam, self.distortion, self.draws)


def _draws(x: Array) -> int:
    """K draws gain little more than log K nats, which is nothing in a wide row."""
    return DRAWS if x.shape[1] < WIDE_ROW else 1


def _drawn(solution: CheckedAutoencoder, seed: int, places: Array, alive: Alive) -> Array:
    """It runs in the sandbox, and gives a draw of ν for each of the `places`."""
    from .networks.model import prior_reproductions

    return prior_reproductions(solution, len(places), seed, alive, solution.row_shape)


def _held_prior(prior: Any) -> list[Any]:
    if isinstance(prior, Mixture):
        prior = [prior]
    if not isinstance(prior, Iterable) or isinstance(prior, str | bytes):
        raise Invalid(f"the prior is {type(prior).__name__}; {WHAT_A_PRIOR_IS}")
    parts = list(prior)
    if any(isinstance(part, Mixture) for part in parts[:-1]):
        raise Invalid("a Mixture must be the last item of the prior, for the flow ends in it")
    count = sum(not isinstance(part, Mixture) for part in parts)
    if count > MAX_LAYERS:
        raise Invalid(f"the prior must have at most {MAX_LAYERS} layers, not {count}")
    return [_held_part(part, f"prior's layer {i}") for i, part in enumerate(parts)]


def _held_part(part: Any, name: str) -> Any:
    if isinstance(part, Mixture):
        return CheckedMixture.held(part)
    if isinstance(part, tuple | list) and len(part) == 2 and is_network(part[0]):
        return snapshot(part[0], name), frozen(part[1], f"the {name}'s stages")
    if hasattr(part, "log_prob"):
        raise Invalid(f"the {name} is {type(part).__name__}; {WHAT_A_PRIOR_IS}")
    if is_network(part):
        raise Invalid(f"the {name} has no stages; give it as (network, stages)")
    return frozen(part, f"the {name}")


def _exported_encoder(held: Autoencoder, shape: Shape) -> bytes:
    if isinstance(held.encoder, bytes):
        return held.encoder
    inputs: list[tuple[tuple[int, ...], ...]] = [(row,) for row in shapes_of_a_row(shape)]
    if held.stages is not None:
        latents = shapes_of_a_latent([to_host(held.stages, "stages").shape])
        inputs = [(*row, latent) for row in inputs for latent in latents]
    return exported(
        held.encoder, "encoder", inputs, spread=spreads.SPREADS[held.spread or spreads.DEFAULT]
    )


def _bytes(model: bytes) -> Array:
    return np.frombuffer(model, np.uint8)


def _model(array: Array, name: str) -> bytes:
    if not is_network(array):
        raise Invalid(f"the {name} must be the bytes of an ONNX model, not {array.dtype.name}")
    return array.tobytes()


def _layer(arrays: dict[str, Array], i: int) -> Array | tuple[bytes, Array]:
    name = f"prior's layer {i}"
    given = arrays[f"prior_{i}"]
    if f"prior_{i}_stages" in arrays:
        return _model(given, name), _stages(arrays[f"prior_{i}_stages"], name)
    if given.ndim != 2 or given.shape[0] != given.shape[1] or not given.size:
        raise Invalid(
            f"the {name} has shape {given.shape}; give a k × k matrix, or a network with its stages"
        )
    return finite(given, f"the {name}")


def _mixture(arrays: dict[str, Array]) -> Mixture:
    mixture = {name: arrays[key] for key, name in MIXTURE_ARRAYS.items() if key in arrays}
    means = mixture["means"]
    try:
        valid = CheckedMixture.read(mixture, means.shape[-1:] if means.ndim > 1 else (1,))
    except Invalid as error:
        raise Invalid(f"the prior's mixture: {error}") from None
    # Dividing the weights by their sum at every reading would change the digest, and so the noise.
    return Mixture(valid.means, valid.factors, mixture.get("weights"))


def _stages(given: Array, name: str) -> Array:
    """They may come in the shape of z."""
    stages = finite(given, f"the {name}'s stages")
    if not stages.ndim or not stages.size or (stages % 1).any():
        raise Invalid(f"the {name}'s stages must be a list of k whole numbers")
    return stages.ravel()
