"""A source's page: its curve, what the solutions look like, and whom to credit."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from ...analysis.best_known import Curve
from ...analysis.leaderboard import Results
from ...analysis.ranking import TaskEntry
from ...base.grouping import grouped
from ...base.units import Unit, information
from ...interface import Array, Atoms, InputError, Source
from ...numerics.potential import weights_or_equal
from ...records.schema import Bound
from ...scoring import solutions
from .. import best_known, charts
from ..blocks import Block, Cell, Figure, Heading, Note, Page, Picture, Table, file_name, number
from ..charts import Chart
from ..options import SiteOptions
from ..portraits import GRID, portrait, sheet

DATA_POINTS = 1500
MOST_DRAWN_ATOMS = 1000


def source_page_name(name: str, key: str) -> str:
    return file_name("source", name, of=key)


def source_page(
    results: Results, name: str, key: str, colours: Chart, unit: Unit, options: SiteOptions
) -> Page:
    source = results.recorded_source(name, key)
    page = source_page_name(name, key)
    tasks = [task for task in results.tasks if (task.source, task.source_key) == (name, key)]
    entries = [entry for task in tasks for entry in results.tasks[task]]
    entries = [entry for entry in entries if not entry.faults and "leak" not in entry.flags]
    bounds = results.bounds(name, key)
    blocks: list[Block] = [Note("The registry has no source of this name and definition.")]
    if source:
        credit = {"": source.description, "Licence: ": source.licence, "Cite: ": source.citation}
        blocks = [Note(f"{label}{text}") for label, text in credit.items() if text]
    pictured = source if source and options.may_picture(source) else None
    if pictured:
        with suppress(InputError):  # the data is not to be had
            blocks += filter(None, [portrait(pictured, f"{page}-rows")])
    curve = results.curve(name, key)
    if curve.holders:
        blocks += _best_known(
            page, curve, bounds, unit, is_image=bool(source and source.image_side)
        )
    if bounds:
        blocks += [Heading("Lower bounds"), bounds_table(results, f"{page}-bounds", bounds, unit)]
    if entries:
        heading = Heading("Each solver" if curve.holders else "R(D)")
        blocks += [heading, _curve(page, source, entries, bounds, colours, unit)]
    blocks += _against_samples(page, entries, colours, unit)
    if pictured:  # atoms may be training rows
        with suppress(InputError):  # the data or the solution is not to be had
            blocks += _atoms(page, pictured, entries, colours)
    return Page(page, name, blocks)


def _best_known(
    page: str, curve: Curve, bounds: list[Bound], unit: Unit, *, is_image: bool
) -> Iterator[Block]:
    holders = curve.holders
    name = f"{page}-best"
    yield Heading("The best known curve")
    yield from best_known.figures(name, holders, bounds, is_image=is_image)
    yield best_known.points_table(name, holders, bounds, unit, is_image=is_image)
    earlier = best_known.earlier_table(f"{page}-earlier", curve, unit)
    if earlier.rows:
        yield from (Heading("Earlier holders"), earlier)


def bounds_table(results: Results, name: str, bounds: list[Bound], unit: Unit) -> Table:
    """Where a slope has a best known result, that is its upper bound."""
    curve = results.curve(bounds[0].source, bounds[0].source_key)
    best = {holder.lam: holder.score for holder in curve.holders}

    def cells(value: float, error: float) -> list[Cell]:
        return [number(information(value, unit), "#.6g"), number(information(error, unit), ".2g")]

    def upper(bound: Bound) -> list[Cell]:
        score = best.get(bound.lam)
        if score:
            return cells(score.objective, score.objective_se)
        return [number(None)] * 2 if best else cells(bound.upper, bound.upper_se)

    rows = [
        [
            number(bound.lam, "g"),
            *cells(bound.lower, bound.lower_se),
            *upper(bound),
            Cell(f"{bound.method}, {bound.lower_kind}"),
            number(bound.samples, ","),
        ]
        for bound in bounds
    ]
    header = ["λ", f"lower ({unit})", "±", f"upper ({unit})", "±", "lower bound", "rows"]
    caption = (
        "Bounds on the optimal objective, with standard errors. They may cross by chance. A lower "
        "bound from m rows says little above log m nats."
    )
    return Table(name, header, rows, caption)


def _curve(
    page: str,
    source: Source | None,
    entries: list[TaskEntry],
    bounds: list[Bound],
    colours: Chart,
    unit: Unit,
) -> Figure:
    units = entries[0].first.units(unit)

    def point(rate: float, distortion: float) -> dict[str, float]:
        return {"distortion": units.distortion(distortion), f"rate_{unit}": units.information(rate)}

    ordered = sorted(entries, key=lambda entry: entry.objective)
    shown = [same[0] for same in grouped(ordered, lambda e: (e.first.solver, e.first.lam))]
    means = [(e.mean("rate"), max(e.mean("distortion"), 1e-12)) for e in shown]
    rows = [
        {"solver": entry.first.solver, "lam": entry.first.lam, **point(*mean)}
        | {"variant": "self-reported" if entry.self_reported else "judged"}
        for entry, mean in zip(shown, means, strict=True)
    ]
    lams = [entry.first.lam for entry in shown]
    distortions = [mean[1] for mean in means]
    lines = []
    if source and source.segment is not None and source.segment <= 2 * max(lams):
        slopes = np.geomspace(max(source.segment, min(lams) / 2), 2 * max(lams), 30).tolist()
        truths = filter(None, map(source.known, slopes))
        lines += [{"line": "truth", **point(t.rate, t.distortion)} for t in truths if t.distortion]
    if bounds:
        for d in np.geomspace(min(distortions) / 1.2, max(distortions) * 1.2, 80).tolist():
            rate = max(0, *(bound.lower - bound.lam * d for bound in bounds))
            lines.append({"line": "lower bound", **point(rate, d)})
    x = charts.axis("distortion", f"distortion ({units.distortion_name})")
    y = charts.axis(f"rate_{unit}", f"rate ({unit})", {})
    spec = charts.lines(rows, x, y, colours, point={"size": 50})
    spec = charts.layers(charts.references(lines, x, y), spec) if lines else spec
    caption = "Each solver's lowest objective at each slope, in any setting; lower is better."
    return Figure(f"{page}-curve", spec, caption)


def _against_samples(
    page: str, entries: list[TaskEntry], colours: Chart, unit: Unit
) -> Iterator[Block]:
    for same in grouped(entries, lambda entry: entry.first.lam):
        field = "objective" if same[0].first.gap is None else "gap"
        lam = same[0].first.lam
        series = grouped(same, lambda entry: (entry.first.entrant, entry.setting))
        rows = [
            {
                "solver": entry.first.solver,
                "variant": _variant(entry),
                "samples": entry.first.samples,
                f"{field}_{unit}": information(entry.plotted, unit),
            }
            for each in series
            if len(each) > 1
            for entry in each
        ]
        if rows:
            y = charts.axis(f"{field}_{unit}", f"{field} ({unit})")
            spec = charts.lines(rows, charts.axis("samples", "training samples"), y, colours)
            yield Heading(f"Against the number of samples, at λ = {lam:g}")
            yield Figure(f"{page}-samples-{lam:.15g}", spec, "The mean over seeds.")


def _atoms(page: str, source: Source, entries: list[TaskEntry], colours: Chart) -> list[Block]:
    """Of the best stored solution that is made of atoms, at the steepest slope that has one."""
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
        data = [{"x": x, "y": y} for x, y in test[:: math.ceil(len(test) / DATA_POINTS)].tolist()]
        points = np.c_[atoms.points, weights][order].tolist()
        marks = [{"x": x, "y": y, "weight": weight} for x, y, weight in points]
        colour = colours["range"][colours["domain"].index(record.solver)]
        spec = charts.scatter(data, marks, colour)
        caption += ", sized by weight, over held-out rows in grey."
        return [Heading("Atoms"), Figure(f"{page}-atoms", spec, caption)]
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


def _variant(entry: TaskEntry) -> str:
    """What tells a line from the others of its solver."""
    parts = [str(entry.setting.budget)]
    if entry.self_reported:
        parts.append("self-reported")
    atoms = entry.first.params.get("n")
    if atoms:
        parts.append(f"n={atoms}")
    return ", ".join(parts)
