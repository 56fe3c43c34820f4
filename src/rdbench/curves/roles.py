"""Which solvers a curve is fitted with, as its rate rises."""

import math

from ..interface import Source
from ..registry.lookup import Registry

ATOMS = 256  # EM converges on so many within a fit's time
HEADROOM = 4.0  # nats below log n, at which atoms give way to a mixture
MANY_PARTS = 5.0  # nats, below which a mixture has components enough for any structure
DECISIVE = 0.1  # nats: a lead of the solver for many parts, which only grows with the rate


class Roles:
    """For a source with so many `rows` at hand, of which `alphabet` are distinct."""

    def __init__(self, registry: Registry, source: Source, rows: int, alphabet: int) -> None:
        self.by_atoms, self.high_rate, self.many_parts = (
            registry.roles[role].get(source.distortion)
            for role in ("atoms", "high-rate", "many-parts")
        )
        self.atoms = min(ATOMS, rows)
        self.is_discrete = alphabet <= min(ATOMS, rows / 4)
        self.has_parts = source.dim > 2
        self.decided = False

    def at(self, rate: float) -> dict[str, dict[str, int]]:
        """The solvers to try at about this rate, each with its parameters."""
        if not self.high_rate:
            return {self.by_atoms: {}}
        if self.is_discrete:  # enough to start on every symbol
            return {self.by_atoms: {"n": 4 * self.atoms}}
        if rate < math.log(self.atoms) - HEADROOM:
            return {self.by_atoms: {"n": self.atoms}}
        if rate < MANY_PARTS or not self.has_parts:
            return {self.high_rate: {}}
        return {self.many_parts: {}} if self.decided else {self.high_rate: {}, self.many_parts: {}}

    def learn(self, objectives: dict[str, float]) -> None:
        """From the solvers' objectives on the validation rows, at one slope."""
        if len(objectives) > 1:
            self.decided = objectives[self.many_parts] < objectives[self.high_rate] - DECISIVE
