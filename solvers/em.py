"""Expectation-maximisation on atoms (Dempster, Laird and Rubin 1977), with momentum."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import jax
import jax.numpy as jnp
from pydantic import PositiveInt

from rdbench.interface import Atoms, Problem, budgeted

from .atoms.count import affordable, atoms_for
from .atoms.kernel import TINY, moments
from .atoms.method import Steps, atom_data, best_atoms
from .common.data import Data
from .common.distortions import SQUARED
from .common.start import equal_weights, initial_points
from .common.tiles import Tiles, default_batch

FIRST_BATCH = 2048  # rows: cheap steps, while the atoms are still far from their places
ROWS_MET = 3e6  # an atom has found its place once it has been paired with this many rows
STALL = 0.1  # a batch is used up when a step gains less than this share of its first gain
DEAD = 0.02  # an atom that accounts for fewer rows can be moved at no cost
# A dead atom seeks a peak of c for this many steps, and then starts from another row.
CLIMBING_STEPS = 8


class State(NamedTuple):
    """The atoms, n × d, and their weights; now and one step ago."""

    points: jax.Array
    weights: jax.Array
    earlier_points: jax.Array
    earlier_weights: jax.Array


@budgeted
def solve(
    problem: Problem, *, n: PositiveInt | None = None, keep_back: bool = True
) -> Iterator[Atoms]:
    """y ← E[k X]/E[k] and w ← E[k] in one pass, on a batch that doubles as progress stalls.

    Args:
        problem: the training rows, the slope and the budget.
        n: the number of atoms. By default it follows from the data and the budget.
        keep_back: whether to stop early by validation rows.

    Returns:
        Atoms, n × d, after each step.
    """
    data = atom_data(problem, SQUARED, keep_back=keep_back, principal_axes=True)
    return best_atoms(data, n, iterate(data, n))


def iterate(data: Data, n: int | None) -> Steps:
    n = n or atoms_for(data, affordable(data, ROWS_MET))
    tiles = Tiles.of(data, n, default_batch(max(FIRST_BATCH, 4 * n), n, data.frame.dim))
    dead = DEAD / len(data.fitting)
    state = State(*jax.device_put((initial_points(data, n), equal_weights(n)) * 2))
    objectives: list[float] = []  # since the batch grew or the momentum overshot
    first_gain = None
    for t in count(1):
        momentum = len(objectives) / (len(objectives) + 3)  # Nesterov's schedule
        spare = 0.0 if tiles.whole else 1 / tiles.size  # no atom dies of a small batch
        restart = t // CLIMBING_STEPS if t % CLIMBING_STEPS == 0 else 0
        state, objective = step(tiles, state, momentum, spare, dead, restart)
        yield state.points, state.weights
        objectives.append(float(objective))
        if len(objectives) > 1:
            gain = objectives[-2] - objectives[-1]
            first_gain = first_gain or gain
            if not tiles.whole and gain <= STALL * first_gain:
                tiles = tiles.grown()
                objectives = []
                first_gain = None
            elif gain < -1e-6 * abs(objectives[-1]):
                objectives = []


@jax.jit
def step(
    data: Tiles, state: State, momentum: float, spare: float, dead: float, restart: int
) -> tuple[State, jax.Array]:
    """One EM update, from a point ahead of the state.

    Args:
        data: the batch.
        state: the atoms.
        momentum: how much of the last step to take again first, from 0 to 1.
        spare: a weight that each atom gets on top of its own.
        dead: the weight below which an atom is dead. Its update then climbs c by mean shift.
        restart: if not 0, dead atoms that have not reached c > 1 move to this set of rows.

    Returns:
        The next state, and the objective before the update.
    """
    points, weights = _look_ahead(state, momentum)
    sums = moments(data, points, weights)
    points += sums.shift
    c = sums.mass / weights
    mass = sums.mass + spare

    is_dead = mass < dead
    weights = _revive(mass, c, is_dead, dead)
    restarts = (is_dead & (c <= 1) & (restart > 0))[:, None]
    points = jnp.where(restarts, _rows(data, len(points), restart), points)
    earlier_points = jnp.where(is_dead[:, None], points, state.points)  # so they have no momentum
    return State(points, weights, earlier_points, state.weights), sums.objective


def _look_ahead(state: State, momentum: float) -> tuple[jax.Array, jax.Array]:
    """Weights go on geometrically, so that they stay positive."""
    points = state.points + momentum * (state.points - state.earlier_points)
    growth = jnp.clip(state.weights / state.earlier_weights, 0.5, 2)
    weights = state.weights * growth**momentum
    return points, weights / weights.sum()


def _revive(mass: jax.Array, c: jax.Array, is_dead: jax.Array, dead: float) -> jax.Array:
    """The new weights. Where c > 1 an atom is wanted, so a dead one gets up to a row's worth."""
    grant = jnp.minimum(c - 1, 1) * dead / DEAD
    mass = jnp.where(is_dead & (c > 1), grant + mass, mass)
    return jnp.maximum(mass / mass.sum(), jnp.maximum(dead / 100, TINY))


def _rows(data: Tiles, n: int, which: int) -> jax.Array:
    """n training rows, n × d. Each value of `which` gives others, until all have had their turn."""
    tiles, size, _ = data.rows.shape
    sets = tiles * size // n + 1
    chosen = (which % sets) * n + jnp.arange(n)
    return data.rows[chosen % tiles, chosen // tiles % size, :-1]
