"""Telling an entrant how far they are from a best known curve."""

from collections.abc import Iterator
from dataclasses import replace

from ..analysis.best_known import Curve, Distance, entries, why_it_cannot_lead
from ..analysis.confirmation import Confirmer
from ..analysis.leaderboard import Results
from ..analysis.task_ranking import TaskRanking
from ..base.grouping import grouped
from ..base.units import Unit, formatted, information
from ..records.folders import StoredResults
from ..records.schema import Record

NOT_FINAL = (
    "This comparison is not final: the holders' solutions are not at hand, and may do better at "
    "this slope. Score it in a clone of rdbench."
)


def credit(record: Record) -> str:
    return f"{record.solver} ({record.by})" if record.by else record.solver


def distance(label: str, lam: float, found: Distance, unit: Unit) -> str:
    """A sentence on the distance of runs at the slope `lam`, with its interval."""

    def amount(nats: float) -> str:
        return formatted(information(nats, unit), ".3g")

    known = f"the best known objective, {formatted(information(found.known, unit), '#.6g')}"
    known += f" by {credit(found.rival)}"
    if found.rival.lam != lam:
        known += f", whose point is at λ = {found.rival.lam:g}"
    side = "behind" if found.excess >= 0 else "ahead of"
    size = abs(found.excess)
    text = f"{label} is {amount(size)} {unit} {side} {known}."
    text += f" The 95% interval is {amount(size - found.margin)} to {amount(size + found.margin)}."
    if found.excess < 0 and not found.is_enough:
        text += f" Taking the point needs a gain of {amount(found.needed)}."
    if not found.is_final:
        text += f" {NOT_FINAL}"
    return text


def distance_of_best(results: Results, ranking: TaskRanking, unit: Unit) -> str | None:
    """How far a ranking's best checked solver is from the best known curve."""
    task = ranking.task
    curve = results.curve(task.source, task.source_key)
    best = ranking.best_checked
    if not best or not curve.holders or curve.holders[0].rows_key != task.rows_key:
        return None
    if any(map(curve.holds, best.records)):
        return f"{best.label} holds the best known result."
    found = curve.distance(best.records)
    assert found
    if found.is_enough:  # of the known points, but a holder's solution may do better at this slope
        lowest = min(best.records, key=lambda record: record.score.objective)
        contest = curve.contest(lowest, 0.0, results.confirmer)
        assert contest
        rivals = Curve([contest.rival]).distance(best.records)
        assert rivals
        found = replace(rivals, is_final=contest.is_final)
    text = distance(best.label, task.lam, found, unit)
    if found.is_enough and not any(record.has_solution for record in best.records):
        text += " It does not take the point, because its solution is not stored."
    return text


def distance_of_entry(record: Record, curve: Curve, noise: float, confirmer: Confirmer) -> str:
    """How far one confirmed record is from the curve. The curve may hold it already."""
    label = f"At λ = {record.lam:g}, {credit(record)}"
    if not curve.holds(record):
        found = curve.contest(record, noise, confirmer)
        return distance(label, record.lam, found, "nats") if found else f"{label} has no rival."
    earlier = Curve()
    for holder in curve.history:
        if not Curve([holder]).holds(record):
            earlier.add(holder)
    found = earlier.contest(record, noise, confirmer)
    gain = f" Without it, {distance('it', record.lam, found, 'nats')}" if found else ""
    return f"{label} holds the point.{gain}"


def distances_of_entries(
    key: str, stored: StoredResults, curve: Curve, confirmer: Confirmer
) -> Iterator[str]:
    """For each entrant and slope that is not published, a sentence on its lowest claim."""
    own = [r for r in entries(key, stored) if not (r.origin and r.origin.is_published)]
    for same in grouped(own, lambda record: (record.origin, credit(record), record.lam)):
        for claim in sorted(same, key=lambda record: record.score.objective):
            reason = why_it_cannot_lead(claim, curve, confirmer)
            if reason:
                yield f"At λ = {claim.lam:g}, {credit(claim)[:400]} does not count: {reason}."
                continue
            record = confirmer.confirm(claim).confirmed
            assert record
            yield distance_of_entry(record, curve, confirmer.noise(record), confirmer)
            break
