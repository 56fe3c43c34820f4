"""The picture of a solution's atoms, on a source's page."""

import math
from functools import partial

import numpy as np

from ...analysis.ranking import TaskEntry
from ...interface import Array, Atoms, Source
from ...numerics.potential import weights_or_equal
from ...scoring import solutions
from ..blocks import Block, Figure, Heading, Picture
from ..charts import Colours
from ..portraits import GRID, POINTS, Scatter, sheet

MOST_DRAWN_ATOMS = 1000


def atoms_section(
    page: str, source: Source, entries: list[TaskEntry], colours: Colours
) -> list[Block]:
    """A picture of the best stored atoms, at the steepest slope that has any."""
    if source.dim != 2 and not source.image_side:
        return []
    for entry in sorted(entries, key=lambda entry: (-entry.first.lam, entry.objective)):
        record = entry.first
        if not (record.solution and record.solution.kind == "atoms"):
            continue
        path = record.solution_path
        if not path:
            continue
        atoms = solutions.load(path, source.dim)
        if not isinstance(atoms, Atoms):
            continue
        count = len(atoms.points)
        weights = weights_or_equal(atoms.weights, count)
        order = np.argsort(-weights, kind="stable")[:MOST_DRAWN_ATOMS]
        if source.image_side:
            order = order[_varied(atoms.points[order], weights[order], GRID**2)]
        some = f"{len(order):,} of the" if len(order) < count else "The"
        caption = f"{some} {count:,} atoms of {record.solver} at λ = {record.lam:g}"
        if source.image_side:
            caption += ", heavy and unlike ones first"
            png = partial(sheet, source.portrait(atoms.points[order])[0])
            return [Heading("Atoms"), Picture(f"{page}-atoms", png, f"{caption}.")]
        test = source.test()
        data = [{"x": x, "y": y} for x, y in test[:: math.ceil(len(test) / POINTS)].tolist()]
        points = np.c_[atoms.points, weights][order].tolist()
        marks = [{"x": x, "y": y, "weight": weight} for x, y, weight in points]
        chart = Scatter(data, marks, colours[record.solver])
        caption += ", sized by weight, over held-out rows in grey."
        return [Heading("Atoms"), Figure(f"{page}-atoms", chart, caption)]
    return []


def _varied(points: Array, weights: Array, count: int) -> list[int]:
    """Heavy atoms that are far from each other, for converged atoms come in many copies."""
    chosen = [0]
    nearest = np.full(len(points), np.inf)
    while len(chosen) < count:
        nearest = np.minimum(nearest, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        if not (weights * nearest).any():
            break
        chosen.append(int(np.argmax(weights * nearest)))
    return chosen
