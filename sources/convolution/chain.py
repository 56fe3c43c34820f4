"""A stationary Markov chain over a few levels. With noise, it is a hidden Markov model."""

import math
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import model_validator

from rdbench.files.matrices import GivenArray
from rdbench.interface import Array, InputError

from ..common.fields import Dimension, Vector
from ..common.high_rate import Entropy
from ..common.synthetic import SIGNAL_LENGTH
from .measure import Measure

MAX_LEVELS = 64
ENTROPY_VALUES = 1 << 23  # a value for each level, in the draws that the entropy is the mean of
LEAST_DRAWS = 500


class MarkovChain(Measure):
    """`transitions[i][j]` is the probability that level j follows level i."""

    kind: Literal["markov-chain"]
    levels: Vector
    transitions: GivenArray
    length: Dimension

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = len(self.levels)
        if count > MAX_LEVELS or self.transitions.shape != (count, count):
            raise InputError(f"for n levels, up to {MAX_LEVELS}, the transitions must be n × n")
        if not (self.transitions.min() >= 0 and abs(self.transitions.sum(axis=1) - 1).max() < 1e-6):
            raise InputError("each row of the transitions must be probabilities that sum to 1")
        _ = self.start
        return self

    @cached_property
    def steps(self) -> Array:
        return np.asarray(self.transitions / self.transitions.sum(axis=1, keepdims=True))

    @cached_property
    def start(self) -> Array:
        """The stationary distribution."""
        count = len(self.levels)
        equations = np.vstack([self.steps.T - np.eye(count), np.ones(count)])
        found, _, rank, _ = np.linalg.lstsq(equations, np.eye(count + 1)[-1])
        if rank < count:
            raise InputError("the chain has several stationary distributions; connect its levels")
        return np.asarray(found.clip(0) / found.clip(0).sum())

    @property
    def dim(self) -> int:
        return self.length

    @property
    def is_signal(self) -> bool:
        return self.length >= SIGNAL_LENGTH

    @property
    def interval(self) -> tuple[float, float]:
        return min(self.levels), max(self.levels)

    def draw(self, rng: Generator, count: int) -> Array:
        return np.array(self.levels)[self._states(rng, count)]

    def log_density(self, x: Array, variance: float) -> Array:
        """By the forward algorithm."""
        total = np.full(len(x), -self.length / 2 * math.log(2 * math.pi * variance))
        expected = self.start[:, None]
        levels = np.array(self.levels)[:, None]
        for values in np.ascontiguousarray(x.T):
            with np.errstate(divide="ignore"):
                logs = np.log(expected) - (values - levels) ** 2 / (2 * variance)
            top = logs.max(axis=0)
            terms = np.exp(logs - top)
            sums = terms.sum(axis=0)
            total += top + np.log(sums)
            expected = self.steps.T @ (terms / sums)
        return total

    def entropy(self, variance: float) -> Entropy:
        """The noise's entropy, plus the information that a row holds about its path."""
        rng = np.random.default_rng([0, 0, 3])
        count = max(ENTROPY_VALUES // (self.length * len(self.levels)), LEAST_DRAWS)
        states = self._states(rng, count)
        noise = rng.standard_normal(states.shape)
        x = np.array(self.levels)[states] + math.sqrt(variance) * noise
        volume = self.length / 2 * math.log(2 * math.pi * variance)
        information = -(noise**2).sum(axis=1) / 2 - volume - self.log_density(x, variance)
        # A path's own surprise has a known mean, and explains most of the scatter.
        luck = self._surprises(states) - self._path_entropy()
        information -= luck * np.linalg.lstsq(np.c_[luck, np.ones(count)], information)[0][0]
        error = float(information.std() / math.sqrt(count))
        return Entropy(volume + self.length / 2 + float(information.mean()), error, "monte-carlo")

    def _states(self, rng: Generator, count: int) -> Array:
        states = np.empty((self.length, count), int)
        thresholds = self.start.cumsum()[None, :-1]
        for i in range(self.length):
            states[i] = (thresholds < rng.random((count, 1))).sum(axis=1)
            thresholds = self.steps.cumsum(axis=1)[states[i], :-1]
        return states.T

    def _surprises(self, states: Array) -> Array:
        steps = np.log(self.steps[states[:, :-1], states[:, 1:]]).sum(axis=1)
        return np.asarray(-np.log(self.start[states[:, 0]]) - steps)

    def _path_entropy(self) -> float:
        from scipy.special import entr

        return float(
            entr(self.start).sum() + (self.length - 1) * self.start @ entr(self.steps).sum(1)
        )
