"""The key under which a run is stored, and the name of its files."""

from ..base.digests import digest
from ..registry.plan import Run
from ..scoring import judge
from .schema import stem


def run_key(run: Run) -> str:
    return digest([run.definition, judge.VERSION])


def run_stem(run: Run) -> str:
    return stem(run.source.name, run.lam, run.solver.name, run.seed, run_key(run))
