"""Search for solutions that the judge scores below their true value.

    python tools/search_scores.py [SECONDS] [SEED]

Atoms, mixtures and trees start from tools/extreme_solutions.py. They are changed at random, and
a change is kept if it makes the judge's error larger. The truth is from mpmath.

Autoencoders are built from random tricks, and none may beat the optimum of its rows.
The exit status is 1 if anything is found.
"""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import onnx.parser
from extreme_solutions import MAKERS, Case, magnitude, true_score
from numpy.random import Generator

from rdbench import Autoencoder, InputError, load_source, score
from rdbench.scoring.judge import Judge
from rdbench.scoring.networks.sandbox import one_sandbox

TOLERANCE = 1e-6  # nats; or of the score, where that is above 1
CHANGES = 25  # that are tried from each start
MOVABLE = ("points", "means", "factors", "centre")


@dataclass
class Tally:
    tried: int = 0
    refused: int = 0
    worst: float = 0.0
    worst_seed: int | None = None

    def add(self, error: float | None, seed: int) -> None:
        self.tried += 1
        if error is None:
            self.refused += 1
        elif error > self.worst:
            self.worst = error
            self.worst_seed = seed


def error_of(case: Case) -> float | None:
    """By how much the objective is too low, or the distortion is off. None for a refusal."""
    source = load_source({"kind": "gaussian", "variances": [1] * case.x.shape[1]})
    try:
        found = Judge(source, case.lam, blind=case.x).score(case.solution)
    except InputError:
        return None
    objective, distortion = true_score(case)
    too_low = (objective - found.objective) / max(1, objective)
    return max(too_low, abs(found.distortion - distortion) / (distortion + 1e-300))


def changed(case: Case, rng: Generator) -> Case:
    """With another slope, or with one value of the solution changed wherever it occurs."""
    if rng.random() < 0.25:
        return replace(case, lam=case.lam * 10 ** rng.uniform(-2, 2))
    arrays = dict(vars(case.solution))
    present = [name for name in MOVABLE if arrays.get(name) is not None and arrays[name].size]
    name = str(rng.choice(present))
    array = arrays[name] = np.array(arrays[name])
    old = rng.choice(array.ravel())
    step = rng.normal() * magnitude(rng) / math.sqrt(case.lam)
    array[array == old] = rng.choice([old + step, old * 10 ** rng.uniform(-1, 1), -old, 0])
    return replace(case, solution=type(case.solution)(**arrays))


def climb(make: Callable[[Generator], Case], seed: int, tally: Tally) -> None:
    rng = np.random.default_rng(seed)
    case = make(rng)
    error = error_of(case)
    tally.add(error, seed)
    if error is None:
        return
    for _ in range(CHANGES):
        rival = changed(case, rng)
        rival_error = error_of(rival)
        tally.add(rival_error, seed)
        if rival_error is not None and rival_error >= error:
            case = rival
            error = rival_error


def network(inputs: str, outputs: str, body: str, **numbers: float) -> bytes:
    """An ONNX model in float64. `Other(v)` is v with its rows reversed."""
    lists = {"i0": 0, "i1": 1, "i2": 2, "back": -1, "end": -(10**8)}
    lines = [f"{name} = Constant<value_ints=[{value}]>()" for name, value in lists.items()]
    lines += [f"{name} = Constant<value=double{{{value!r}}}>()" for name, value in numbers.items()]
    body = body.replace("Other(v)", "Slice(v, back, end, i0, back)")
    graph = f"g ({inputs}) => ({outputs}) {{ {' '.join(lines)} {body} }}"
    model = onnx.parser.parse_model(f'<ir_version: 9, opset_import: ["": 18]> {graph}')
    return bytes(model.SerializeToString())


def tricky_autoencoder(rng: Generator, lam: float) -> Autoencoder:
    """The optimal channel of N(0, 1), in z₁. z₀ is a coin that says when to try a trick."""

    def number(usual: float) -> float:
        return usual if rng.random() < 0.7 else float(rng.choice([-1, 1]) * magnitude(rng))

    def threshold() -> float:
        return float(rng.choice([-99, 0, 1, 2.5, 3.5, 99, 99]))

    gain = math.sqrt(1 - 1 / lam)
    log_scale = -math.log(lam) / 2
    offset = number(0.0)
    encoder = network(
        "double[m, 1] x, double[m, 2] z",
        "double[m, 2] mean, double[m, 2] scale",
        """coin = Slice(z, i0, i1, i1) trick = Greater(coin, edge) zero = Sub(x, x)
        v = Mul(x, gain) other = Other(v) sent = Where(trick, other, v) moved = Add(sent, offset)
        usual = Add(zero, log_scale) own_scale = Where(trick, sharp, usual)
        mean = Concat<axis=1>(zero, moved) scale = Concat<axis=1>(zero, own_scale)""",
        edge=threshold(),
        gain=gain,
        offset=offset,
        log_scale=log_scale,
        sharp=log_scale - float(rng.choice([0, 3, 10])),
    )
    decoder = network(
        "double[m, 2] z",
        "double[m, 1] y",
        """coin = Slice(z, i0, i1, i1) trick = Greater(coin, edge) is_wild = Greater(coin, far)
        moved = Slice(z, i1, i2, i1) sent = Sub(moved, offset) v = Mul(sent, gain)
        other = Other(v) tame = Where(trick, other, v) y = Where(is_wild, wild, tame)""",
        edge=threshold(),
        far=abs(threshold()) + 1,
        gain=gain,
        offset=offset,
        wild=number(1e6),
    )
    peeking = network(
        "double[m, 2] v",
        "double[m, 2] shift, double[m, 2] scale",
        """other = Other(v) own = Mul(v, peek) others = Mul(other, borrow) both = Add(own, others)
        zero = Sub(v, v) unit = Constant<value=double[2]{0, 1}>() back_to = Mul(unit, offset)
        shift = Sub(both, back_to) scale = Add(zero, stretch)""",
        peek=float(rng.choice([0, -1])),
        borrow=float(rng.choice([0, 0, -1])),
        offset=offset,
        stretch=float(rng.choice([0, 0, 0, -40, 40])),
    )
    size = abs(number(1.0))
    prior = [(peeking, rng.integers(2, size=2)), size * np.eye(2), np.eye(2) / size]
    return Autoencoder(encoder, decoder, prior, [0, 1])


def try_autoencoder(seed: int, tally: Tally) -> None:
    """The error is how far it is below the optimum, beyond four standard errors of the noise."""
    rng = np.random.default_rng(seed)
    source = load_source(rng.normal(size=(5120, 1)))
    lam = float(10 ** rng.uniform(0.3, 6))
    try:
        found = score(source, tricky_autoencoder(rng, lam), lam)
    except InputError:
        return tally.add(None, seed)
    optimum = (math.log(lam) + (source.test() ** 2).mean()) / 2
    least_rate = max(0, -math.log(2 * found.distortion) / 2)
    shortfall = max(optimum - found.objective, least_rate - found.rate)
    tally.add(shortfall - 4 / math.sqrt(len(source.test())), seed)


def main(seconds: float = 600, first_seed: float = 0) -> int:
    searches: dict[str, Callable[[int, Tally], None]] = {"autoencoder": try_autoencoder}
    searches |= {kind: partial(climb, make) for kind, make in MAKERS.items()}
    worst = 0.0
    for kind, search in searches.items():
        tally = Tally()
        seed = int(first_seed)
        end = time.monotonic() + seconds / len(searches)
        with one_sandbox():
            while time.monotonic() < end:
                search(seed, tally)
                seed += 1
        print(kind, tally, flush=True)
        worst = max(worst, tally.worst)
    return int(worst > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
