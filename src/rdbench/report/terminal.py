"""Results as text that fits 80 columns."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Literal

from ..base.escaping import printable
from ..base.units import Unit, Units, formatted, information, plural
from ..interface import Source
from ..numerics.distortions import units_of

if TYPE_CHECKING:
    from ..analysis.leaderboard import Board, Results
    from ..analysis.ranking import TaskEntry
    from ..identity.runs import Task
    from ..records.schema import Record

MAX_REASONS = 3  # of one entry
MOST_SPACED = 8  # a table with more columns has one space between them
MOST_FIGURES = 5  # that a solver has logged, beside its gap


def show(text: str = "", style: str = "", *, wrap: bool = True) -> None:
    from rich.console import Console
    from rich.text import Text

    Console().print(Text(printable(text), style), soft_wrap=not wrap)


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], text: Iterable[int]) -> None:
    """The `text` columns are set left and may wrap. The others hold numbers, and never do."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, collapse_padding=len(header) > MOST_SPACED)
    text = set(text)
    for i, name in enumerate(header):
        justify: Literal["left", "right"] = "left" if i in text else "right"
        table.add_column(Text(name), justify=justify, no_wrap=i not in text, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console().print(table)


def show_point(
    source: Source, figures: dict[str, tuple[float, float | None]], distortion: float | None = None
) -> None:
    """Figures in nats with their errors, and a distortion, each in both kinds of unit."""
    both = [units_of(name, source.distortion, source.dim) for name in ("nats", "bits")]
    is_exact = all(not error or error <= 1e-9 * abs(value) for value, error in figures.values())
    digits = 12 if is_exact else 7

    def cell(units: Units, value: float, error: float | None) -> str:
        spread = f" ± {formatted(units.information(error), '.2g')}" if error else ""
        return f"{units.information(value):.{digits}g}{spread} {units.name}"

    rows = [[name, *(cell(units, *pair) for units in both)] for name, pair in figures.items()]
    if distortion is not None:
        cells = (f"{units.distortion(distortion):.7g} {units.distortion_name}" for units in both)
        rows.append(["distortion", *cells])
    for row in rows:
        show(f"{row[0]:<16}{row[1]:<31} {row[2]}")


def show_flags(flags: Iterable[str]) -> None:
    from ..records.schema import FLAGS

    for flag in sorted(set(flags)):
        show(f"{flag}: {FLAGS.get(flag, '')}", "dim")


def show_ranking(results: "Results", task: "Task", unit: Unit) -> None:
    """One task's entries, in the places that the site gives them too."""
    from ..analysis.ranking import behind_the_best, has_one_seed
    from .board_table import ONE_SEED
    from .distances import distance_of_best

    ranking, *others = results.rankings(task)
    elsewhere = [entry for other in others if not other.board for entry in other.entries]
    entries = sorted([*ranking.entries, *elsewhere], key=lambda entry: entry.order)
    first = entries[0].first
    units = first.units(unit)
    ranked = ranking.places
    field = "objective" if first.gap is None else "gap"
    seeds = max(len(entry.records) for entry in entries)
    title = f"{first.source}, λ = {first.lam:g}: {first.samples:,} samples, {first.budget}"
    show(f"{title}, {plural(seeds, 'seed')}", "bold")
    meaning = "gap to the optimum" if field == "gap" else "held-out objective"
    show(f"{meaning} (± 95%) and rate in {unit}; distortion is {units.distortion_name}", "dim")
    behind = behind_the_best(entries)
    # A gap's own interval is paired with the optimum, so another pairing often adds nothing.
    is_paired = len(behind) > 1 and (
        field == "objective"
        or any(0 < 2 * _half(ends) < _half(entry.interval()) for entry, ends in behind.items())
    )
    header = [
        "#",
        "solver",
        field,
        "±",
        *["behind", "±"] * is_paired,
        "rate",
        "distortion",
        "steps",
    ]
    if is_paired:
        show("behind: the difference from the first, paired on the same rows and seeds", "dim")
    rows = []
    for entry in entries:
        cells = ["–"] * (len(header) - 2) + [entry.shortfall]
        if not entry.faults:
            cells = _cells(entry, units, behind[entry] if is_paired else None)
        label = entry.label
        if is_paired:  # no room is left for a column of flags
            notes = cells.pop()
            label += f" ({notes})" * bool(notes)
        rows.append([str(ranked.get(entry, "")), label, *cells])
    show_table(header if is_paired else [*header, ""], rows, text=[1, len(header)])
    for entry in entries:
        figures = [f"{name} {_figure(value)}" for name, value in entry.first.logged.items()]
        if figures:
            show(f"{entry.label}, seed {entry.first.seed}, last logged: {', '.join(figures)}")
    if len(ranked) > 1 and has_one_seed(ranked):
        show(ONE_SEED, "dim")
    if ranking.baseline_gain:
        show(ranking.baseline_gain.sentence(unit))
    sentence = distance_of_best(results, ranking, unit)
    if sentence:
        show(sentence)
    for entry in entries:
        if entry.objection and not entry.faults:
            show(f"{entry.label} has no place: {entry.objection}", "yellow")
        elif entry.setting != ranking.setting and not entry.faults:
            show(f"{entry.label} is not ranked: it had {entry.setting}", "yellow")
        reasons = {record.reason: record for record in entry.records if record.reason}
        for reason, record in list(reasons.items())[:MAX_REASONS]:
            show(f"{entry.label}, seed {record.seed}: {reason}", "yellow")
    show()


def _cells(entry: "TaskEntry", units: Units, behind: tuple[float, float] | None) -> list[str]:
    field, form = ("objective", "#.6g") if entry.first.gap is None else ("gap", ".3g")
    figures = [(entry.mean(field), form), (_half(entry.interval()), ".1g")]
    if behind:
        figures += [(sum(behind) / 2, "z.3g"), (_half(behind), ".1g")]
    figures.append((entry.mean("rate"), ".3f"))
    return [
        *(formatted(units.information(value), form) for value, form in figures),
        formatted(units.distortion(entry.mean("distortion")), "#.4g"),
        f"{entry.mean('steps'):,.0f}",
        " ".join(entry.flags),
    ]


def _half(interval: tuple[float, float]) -> float:
    return (interval[1] - interval[0]) / 2


def _figure(value: float | None) -> str:
    return "not finite" if value is None else f"{value:.5g}"


def show_course(record: "Record", unit: Unit) -> None:
    """Its checkpoints, each with the figures that the solver had last logged by then."""
    if not record.trace:
        return
    field = "objective" if record.trace[0].gap is None else "gap"
    names = list(record.logged)[:MOST_FIGURES]
    rows = []
    for point in record.trace:
        earlier = (entry.figures for entry in record.log if entry.steps <= point.steps)
        logged = {name: _figure(value) for each in earlier for name, value in each.items()}
        score = information(getattr(point, field), unit)
        own = [f"{point.steps:,}", f"{point.seconds:.3g}", formatted(score, ".5g")]
        rows.append([*own, *(logged.get(name, "–") for name in names)])
    show(f"{record.solver} on {record.source}, λ = {record.lam:g}, seed {record.seed}", "bold")
    show_table(["steps", "seconds", field, *map(printable, names)], rows, text=[])
    show()


def show_board(results: "Results", board: "Board", unit: Unit) -> None:
    from .board_table import CAPTION, board_table, conditions

    table = board_table(results, board, unit)
    table = table.without("synthetic", "real data", "mean rank", "parameters", "evidence")
    show(f"{board.title}. {conditions(board)}", "bold")
    show(CAPTION, "dim")
    show_table(table.header, table.texts, table.text_columns)
    show()
