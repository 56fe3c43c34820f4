"""Which solvers a curve is fitted with, as its rate rises."""

import math
from importlib.util import find_spec

from ..base import gpus
from ..interface import InputError, Source
from ..registry.lookup import Registry
from ..scoring.networks import sandbox

CURVE_ATOMS = 256  # EM converges on so many within a fit's time
NATS_BEFORE_MIXTURE = 4.0  # n atoms give way to a mixture once the rate is this close to log n
MANY_PARTS = 5.0  # below this rate in nats, a mixture has enough components for any structure
DECISIVE = 0.1  # nats: a lead of one solver over another
NETWORK_SECONDS = 12.0  # a network is tried only if a slope gets this many seconds
NETWORK_BUDGET = 200.0  # and if the whole curve gets this many, or one slope a tenth of them
REST = 3  # whichever loses, the network or the other solvers, sits out this many slopes


def usable_network(registry: Registry, source: Source, gpu: gpus.Gpu | None) -> str | None:
    """The solver of networks, if its libraries are installed and can use the device."""
    name: str | None = registry.roles["network"].get(source.distortion)
    if name is None:
        return None
    if not all(find_spec(library) for library in registry.solver(name).libraries):
        return None
    try:
        sandbox.need_libraries()
    except InputError:
        return None
    return None if gpu and gpus.failure("torch", gpu) else name


class Roles:
    """For a source with so many `rows` at hand, of which `alphabet` are distinct."""

    def __init__(
        self, registry: Registry, source: Source, rows: int, alphabet: int, network: str | None
    ) -> None:
        self.by_atoms, self.high_rate, self.many_parts = (
            registry.roles[role].get(source.distortion)
            for role in ("atoms", "high-rate", "many-parts")
        )
        self.network = network
        self.atoms = min(CURVE_ATOMS, rows)
        self.is_discrete = alphabet <= min(CURVE_ATOMS, rows / 4)
        self.has_parts = source.dim > 2
        self.many_parts_lead = False  # such a lead only grows with the rate
        self.network_leads = False
        self.rest = 0  # slopes until the network meets the others again

    def at(self, rate: float, seconds: float, budget: float) -> dict[str, dict[str, int]]:
        """The solvers to try at about this rate and in `seconds` of a `budget`, with parameters."""
        if not self.high_rate:
            return {self.by_atoms: {}}
        if self.is_discrete:  # enough to start on every symbol
            return {self.by_atoms: {"n": 4 * self.atoms}}
        if rate < math.log(self.atoms) - NATS_BEFORE_MIXTURE:
            return {self.by_atoms: {"n": self.atoms}}
        if rate < MANY_PARTS or not self.has_parts:
            return {self.high_rate: {}}
        names = [self.many_parts] if self.many_parts_lead else [self.high_rate, self.many_parts]
        is_ample = max(budget, 10 * seconds) >= NETWORK_BUDGET  # exporting one takes seconds too
        if self.network and seconds >= NETWORK_SECONDS and is_ample:
            if not self.rest:
                names.append(self.network)
            elif self.network_leads:
                names = [self.network]
        return {name: {} for name in names}

    def learn(self, objectives: dict[str, float]) -> None:
        """From the solvers' objectives on the validation rows, at one slope."""
        if self.many_parts in objectives and self.high_rate in objectives:
            lead = objectives[self.high_rate] - objectives[self.many_parts]
            self.many_parts_lead = lead > DECISIVE
        self.rest = max(self.rest - 1, 0)
        others = [objective for name, objective in objectives.items() if name != self.network]
        if self.network in objectives and others:
            lead = min(others) - objectives[self.network]
            self.network_leads = lead > DECISIVE
            self.rest = REST if abs(lead) > DECISIVE else 0
