"""The best known curve of a dataset: the lowest confirmed objective at each slope, by anyone.

The records that hold or held a published point come with the package, in the order in which they
took their points. Any other record has to be confirmed, and to beat them.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import Any

from pydantic import TypeAdapter

from ..base.grouping import grouped
from ..identity.runs import Task
from ..identity.sources import source_key
from ..interface import InputError, Source
from ..numerics.bd_rate import BdRate
from ..records.folders import StoredResults
from ..records.migrations import migrated
from ..records.schema import Record
from .confirmation import NOT_STORED, Confirmer
from .counting import why_it_does_not_count
from .holders import at_slope, is_for_many_slopes, place_of, with_points_between
from .intervals import margin_of_difference
from .reported import Reported, bd_rates, per_value

PUBLISHED = Path(__file__).with_name("best_known.json")
FIELDS = (
    *("lam", "objective", "objective_se", "rate", "distortion", "bits", "mse"),
    *("solver", "by", "link", "date"),
)
# A gain matters from so many nats, plus this share of the objective.
LEAST_GAIN_NATS = 1e-3
LEAST_GAIN_SHARE = 1e-4
# A network gets new noise each time that it is exported. No number of tries brings this much luck,
# in standard errors of the difference of two such scores.
LUCK = 6.0
OTHER_ROWS = (
    "its rows differ from those of the published curve; install the versions in constraints.txt, "
    "and score it again"
)


@dataclass(frozen=True)
class Distance:
    """How far some runs are from a curve, at their own slope."""

    rival: Record
    """The holder whose point gives the lowest rate + lam * distortion at that slope."""
    known: float
    """That lowest objective."""
    excess: float
    margin: float
    """Half the 95% interval of the excess."""
    needed: float
    """The gain that takes the point."""
    is_final: bool = True
    """False if the runs are ahead, but some holder's solution was not at hand."""

    @property
    def is_enough(self) -> bool:
        return -self.excess > self.needed


@dataclass
class Curve:
    holders: list[Record] = field(default_factory=list)
    """By rising slope."""
    former: list[tuple[Record, Record]] = field(default_factory=list)
    """Each earlier holder, and the record that took its place."""
    history: list[Record] = field(default_factory=list)
    """All of these, in the order in which they took their points."""

    def distance(self, records: list[Record], noise: float = 0.0) -> Distance | None:
        """How far one solver's runs at one slope are from the known points.

        The judge gives their objective this much `noise`.
        """
        points = with_points_between(self.holders)
        return _distance(records, points, noise) if points else None

    def contest(self, record: Record, noise: float, confirmer: Confirmer) -> Distance | None:
        """As `distance`, but a record that is ahead must also beat each holder's solution."""
        points = with_points_between(self.holders)
        if not points:
            return None
        found = _distance([record], points, noise)
        is_final = True
        for holder in sorted(self.holders, key=lambda each: abs(math.log(each.lam / record.lam))):
            if not found.is_enough:
                break
            moved = at_slope(holder, record.lam, confirmer)
            if moved:
                points.append(moved)
                found = _distance([record], points, noise)
            is_final = is_final and moved is not None
        return replace(found, is_final=is_final or not found.is_enough)

    def is_beaten_by(self, record: Record) -> bool:
        """By the known points alone, which is quick to tell."""
        distance = self.distance([record])
        return distance is None or distance.is_enough

    def holds(self, record: Record) -> bool:
        return any(is_same_entry(record, holder) for holder in self.holders)

    def add(self, record: Record) -> None:
        """It replaces each holder whose points it takes or leaves behind."""

        def is_lost(point: Record) -> bool:
            lowest = min(objective_at(each, point.lam) for each in _own_points(record))
            gain = point.score.objective - lowest
            return point.lam == record.lam or gain > _least_gain(point.score.objective)

        kept = [record]
        for holder in self.holders:
            if all(map(is_lost, _own_points(holder))):
                self.former.append((holder, record))
            else:
                kept.append(holder)
        self.holders = sorted(kept, key=lambda holder: holder.lam)
        self.history.append(record)


def _own_points(record: Record) -> list[Record]:
    return with_points_between([record]) if is_for_many_slopes(record) else [record]


def listed_points(holders: list[Record]) -> list[Record]:
    """The holders' points, by rising slope. A predictor has many, less those that rivals beat."""
    points = [point for holder in holders for point in _own_points(holder)]

    def leads(point: Record) -> bool:
        rivals = (each for each in points if each.key != point.key)
        return all(point.score.objective <= objective_at(each, point.lam) for each in rivals)

    listed = (each for each in points if not is_for_many_slopes(each) or leads(each))
    return sorted(listed, key=lambda point: point.lam)


def holder_of(point: Record, holders: list[Record]) -> Record:
    return next(holder for holder in holders if holder.key == point.key)


def _distance(records: list[Record], points: list[Record], noise: float) -> Distance:
    lam = records[0].lam
    rival = min(points, key=lambda point: objective_at(point, lam))
    known = objective_at(rival, lam)
    margin = margin_of_difference(records, [_along_its_line(rival, lam)])
    needed = max(margin, _least_gain(known), LUCK * math.sqrt(2) * noise)
    excess = fmean(record.score.objective for record in records) - known
    return Distance(rival, known, excess, margin, needed)


def _along_its_line(point: Record, lam: float) -> Record:
    """A record keeps its blocks for its own slope only. Scaled, they still pair with others."""
    objective = objective_at(point, lam)
    scale = objective / point.objective if point.objective else 1.0
    blocks = [scale * block for block in point.blocks]
    return point.model_copy(update={"objective": objective, "blocks": blocks})


def published_point(task: Task) -> Record | None:
    """The best published result at the task's slope, if the curve of its rows reaches so far."""
    holders = published_curve(task.source_key).holders
    if not holders or holders[0].rows_key != task.rows_key:
        return None
    listed = listed_points(holders)
    if not listed[0].lam <= task.lam <= listed[-1].lam:
        return None
    best = min(with_points_between(holders), key=lambda point: objective_at(point, task.lam))
    return _along_its_line(best, task.lam)


def objective_at(record: Record, lam: float) -> float:
    """What the record's point (D, R) is worth at any slope."""
    score = record.score
    return score.objective + (lam - record.lam) * score.distortion


def is_same_entry(first: Record, second: Record) -> bool:
    """Whether one solution is entered under one name, though perhaps with another link."""

    def entry(record: Record) -> tuple[Any, ...]:
        file = record.solution and record.solution.sha256
        return record.source_key, record.lam, file, record.solver, record.by

    return entry(first) == entry(second)


@cache
def published() -> list[Record]:
    return list(map(migrated, TypeAdapter(list[Record]).validate_json(PUBLISHED.read_bytes())))


def published_curve(key: str) -> Curve:
    """The published curve of the source with this key."""
    curve = Curve()
    for record in published():
        if record.source_key == key:
            curve.add(record)
    return curve


def published_holders(source: Source) -> list[Record]:
    """No key is computed for a source of another name, which may be a huge file."""
    if not any(record.source == source.name for record in published()):
        return []
    return published_curve(source_key(source)).holders


def is_holder(record: Record) -> bool:
    return published_curve(record.source_key).holds(record)


def has_published_rows(record: Record) -> bool:
    """True too if no curve of its source is published."""
    own = (each for each in published() if each.source_key == record.source_key)
    return all(each.rows_key == record.rows_key for each in own)


def curve_with(key: str, stored: StoredResults, confirmer: Confirmer) -> Curve:
    """The published curve of the source with this key, and the stored records that beat it.

    Only a record that claims to beat the curve is scored again. Even replaced records count.
    """
    curve = published_curve(key)
    for claim in entries(key, stored):
        if why_it_does_not_count(claim) or not claim.has_solution or not curve.is_beaten_by(claim):
            continue
        if why_it_cannot_lead(claim, curve, confirmer):
            continue
        record = confirmer.confirm(claim).confirmed
        assert record
        distance = curve.contest(record, confirmer.noise(record), confirmer)
        if distance is None:
            curve.add(record)
        elif distance.is_enough:
            # Its date is only a claim, but it came after the record that it beats.
            date = max(record.created, distance.rival.created)
            curve.add(record.model_copy(update={"created": date}))
    return curve


def entries(key: str, stored: StoredResults) -> list[Record]:
    """A source's scored records: folder by folder, and by date only within a folder."""
    own = (r for r in stored.files.values() if r.source_key == key and r.status == "ok")
    folders = grouped(own, lambda record: record.origin)
    ordered = []
    for folder in folders:
        ordered += sorted(folder, key=lambda record: record.created)
    return ordered


def why_it_cannot_lead(claim: Record, curve: Curve, confirmer: Confirmer) -> str | None:
    """However low its objective is."""
    if claim.solution and not claim.has_solution:
        return NOT_STORED
    verdict = confirmer.confirm(claim)
    reason = why_it_does_not_count(claim, verdict)
    if reason or not verdict.confirmed:
        return reason
    if not has_published_rows(verdict.confirmed):
        return OTHER_ROWS
    if any(holder.rows_key != verdict.confirmed.rows_key for holder in curve.holders):
        return "its rows differ from those of the curve's other points"
    try:
        confirmer.noise(verdict.confirmed)
    except InputError as error:
        return str(error)
    return None


def curve_of(source: Source, stored: StoredResults, confirmer: Confirmer) -> Curve:
    if not source.is_dataset:
        raise InputError(
            f"{source.name} is synthetic, and anyone could hand in its optimum, so it has no best "
            "known curve; see `rdbench truth`"
        )
    return curve_with(confirmer.add_source(source), stored, confirmer)


def summaries(holders: list[Record], source: Source) -> list[dict[str, Any]]:
    """One for each listed point."""
    return [
        _summary(point, source) | {"path": place_of(holder_of(point, holders))}
        for point in listed_points(holders)
    ]


def _summary(record: Record, source: Source) -> dict[str, Any]:
    units = record.units("bits")
    bits = units.information(record.score.rate)
    fields = record.model_dump() | {
        "bits": bits,
        "mse": units.distortion(record.score.distortion),
        "date": record.created.date().isoformat(),
    }
    return {name: fields[name] for name in FIELDS} | per_value(source, bits, record.psnr)


def against_reported(holders: list[Record], reported: list[Reported]) -> dict[str, BdRate]:
    """For whole images, the curve's BD-rate against each method."""
    points = listed_points(holders)
    return bd_rates([(each.score.rate, each.psnr) for each in points if each.psnr], reported)


def _least_gain(objective: float) -> float:
    return LEAST_GAIN_NATS + LEAST_GAIN_SHARE * abs(objective)
