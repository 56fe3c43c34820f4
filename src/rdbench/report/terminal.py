"""Results as text that fits 80 columns."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Literal

from ..base.escaping import printable
from ..base.units import Unit, Units, plural
from ..interface import Source
from ..numerics.distortions import units_of

if TYPE_CHECKING:
    from ..analysis.leaderboard import Board, Results
    from ..analysis.ranking import TaskEntry
    from ..identity.runs import Task

MAX_REASONS = 3  # of one entry


def show(text: str = "", style: str = "", *, wrap: bool = True) -> None:
    from rich.console import Console
    from rich.text import Text

    Console().print(Text(printable(text), style), soft_wrap=not wrap)


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], text: Iterable[int]) -> None:
    """The `text` columns are set left and may wrap. The others hold numbers, and never do."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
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
        spread = f" ± {units.information(error):.2g}" if error else ""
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
    from ..analysis.ranking import has_one_seed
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
    rows = [[str(ranked.get(entry, "")), entry.label, *_cells(entry, units)] for entry in entries]
    show_table(["#", "solver", field, "±", "rate", "distortion", "steps", ""], rows, text=[1, 7])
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


def _cells(entry: "TaskEntry", units: Units) -> list[str]:
    if entry.faults:
        return [*["–"] * 5, entry.faults[0].status]
    field, form = ("objective", "#.6g") if entry.first.gap is None else ("gap", ".3g")
    low, high = entry.interval()
    return [
        format(units.information(entry.mean(field)), form),
        f"{units.information((high - low) / 2):.1g}",
        f"{units.information(entry.mean('rate')):.3f}",
        f"{units.distortion(entry.mean('distortion')):#.4g}",
        f"{entry.mean('steps'):,.0f}",
        " ".join(entry.flags),
    ]


def show_board(results: "Results", board: "Board", unit: Unit) -> None:
    from .board_table import CAPTION, board_table, conditions

    table = board_table(results, board, unit)
    table = table.without("synthetic", "real data", "mean rank", "parameters")
    show(f"{board.title}. {conditions(board)}", "bold")
    show(CAPTION, "dim")
    show_table(table.header, table.texts, table.text_columns)
    show()
