"""Expectation-maximisation on atoms (Dempster, Laird and Rubin 1977), with momentum."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import jax
import jax.numpy as jnp
from pydantic import PositiveInt

from rdbench.interface import Atoms, Problem

from .frame import Frame, need
from .kernel import TINY, moments
from .start import equal_weights, initial_points
from .tiles import Tiles

STALL = 0.1  # of a batch's first gain
DEAD = 0.02  # rows' worth of weight
SCOUTING = 8  # steps that a dead atom has to climb c, before it starts from another sample


class State(NamedTuple):
    points: jax.Array
    weights: jax.Array
    earlier_points: jax.Array
    earlier_weights: jax.Array


def solve(problem: Problem, *, n: PositiveInt = 1000) -> Iterator[Atoms]:
    """y ← E[k X]/E[k] and w ← E[k] in one pass, on a batch that doubles as progress stalls."""
    need(problem, "squared")
    frame = Frame.of(problem).principal(problem)
    data = Tiles.of(problem, frame, n, batch=max(2048, 4 * n))
    rows = len(problem.train)
    state = State(*jax.device_put((initial_points(problem, frame, n), equal_weights(n)) * 2))
    objectives: list[float] = []  # since the batch grew or the momentum overshot
    first_gain = None
    for t in count(1):
        momentum = len(objectives) / (len(objectives) + 3)
        spare = 0.0 if data.whole else 1 / data.size  # no atom dies of a small batch
        scouts = t // SCOUTING if t % SCOUTING == 0 else 0
        state, objective = step(data, state, momentum, spare, DEAD / rows, scouts)
        yield frame.atoms(state.points, state.weights)
        objectives.append(float(objective))
        if len(objectives) > 1:
            gain = objectives[-2] - objectives[-1]
            first_gain = first_gain or gain
            if not data.whole and gain <= STALL * first_gain:
                data, objectives, first_gain = data.following().resized(2 * data.size), [], None
            elif gain < -1e-6 * abs(objectives[-1]):
                objectives = []


@jax.jit
def step(
    data: Tiles, state: State, momentum: float, spare: float, dead: float, scouts: int
) -> tuple[State, jax.Array]:
    """One update, from a point ahead of the state; and the objective at that point."""
    points = state.points + momentum * (state.points - state.earlier_points)
    weights = state.weights * jnp.clip(state.weights / state.earlier_weights, 0.5, 2) ** momentum
    weights /= weights.sum()
    sums = moments(data, points, weights)
    points, c, mass = points + sums.shift, sums.mass / weights, sums.mass + spare
    # A dead atom costs nothing, and its update climbs c. It comes back to life where c > 1.
    weightless = mass < dead
    mass = jnp.where(weightless & (c > 1), jnp.minimum(c - 1, 1) * dead / DEAD + mass, mass)
    mass = jnp.maximum(mass / mass.sum(), jnp.maximum(dead / 100, TINY))
    lost = (weightless & (c <= 1) & (scouts > 0))[:, None]
    tiles, size, _ = data.rows.shape
    picks = (scouts % (tiles * size // len(mass) + 1)) * len(mass) + jnp.arange(len(mass))
    samples = data.rows[picks % tiles, picks // tiles % size, :-1]
    earlier = jnp.where(lost, samples, jnp.where(weightless[:, None], points, state.points))
    return State(jnp.where(lost, samples, points), mass, earlier, state.weights), sums.objective
