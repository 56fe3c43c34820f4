"""Results as text that fits 80 columns."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Literal

from ..interface import Source
from ..wording import FLAGS, Units, printable

if TYPE_CHECKING:
    from ..ranking import Standing

MAX_REASONS = 3  # of one standing


def show(text: str = "", style: str = "", *, wrap: bool = True) -> None:
    from rich.console import Console
    from rich.text import Text

    Console().print(Text(printable(text), style), soft_wrap=not wrap)


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], text: Iterable[int]) -> None:
    """The `text` columns are set left and may wrap. The others hold numbers, and never do."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table, text = Table(box=None, pad_edge=False), set(text)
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
    both = [Units(name, source.distortion, source.dim) for name in ("nats", "bits")]

    def cell(units: Units, value: float, error: float | None) -> str:
        spread = f" ± {units.information(error):.2g}" if error else ""
        digits = 12 if (error or 0) < 1e-9 * abs(value) else 7
        return f"{units.information(value):.{digits}g}{spread} {units.name}"

    rows = [[name, *(cell(units, *pair) for units in both)] for name, pair in figures.items()]
    if distortion is not None:
        cells = (f"{units.distortion(distortion):.7g} {units.distortion_name}" for units in both)
        rows.append(["distortion", *cells])
    for row in rows:
        show(f"{row[0]:<16}{row[1]:<31} {row[2]}")


def show_flags(flags: Iterable[str]) -> None:
    for flag in sorted(set(flags)):
        show(f"{flag}: {FLAGS.get(flag, '')}", "dim")


def show_ranking(standings: list["Standing"], unit: Literal["nats", "bits"]) -> None:
    first = standings[0].records[0]
    units = first.units(unit)
    field = "gap" if any(r.gap is not None for s in standings for r in s.records) else "objective"
    seeds = max(len(standing.records) for standing in standings)
    title = f"{first.source}, λ = {first.lam:g}: {first.samples:,} samples, {first.budget}"
    show(f"{title}, {seeds} seed{'s' * (seeds > 1)}", "bold")
    meaning = "gap to the optimum" if field == "gap" else "held-out objective"
    show(f"{meaning} and rate in {unit}; distortion is {units.distortion_name}", "dim")
    rows = []
    for place, standing in enumerate(standings, 1):
        if standing.faults:
            rows.append(["", standing.label, *["–"] * 5, standing.faults[0].status])
            continue
        rows.append(
            [
                str(place),
                standing.label,
                format(
                    units.information(standing.mean(field)), ".3g" if field == "gap" else "#.6g"
                ),
                f"{units.information(standing.error(field)):.1g}",
                f"{units.information(standing.mean('rate')):.3f}",
                f"{units.distortion(standing.mean('distortion')):#.4g}",
                f"{standing.mean('steps'):,.0f}",
                " ".join(standing.flags),
            ]
        )
    show_table(["#", "solver", field, "±", "rate", "distortion", "steps", ""], rows, text=[1, 7])
    for standing in standings:
        reasons = {record.reason: record for record in standing.records if record.reason}
        for reason, record in list(reasons.items())[:MAX_REASONS]:
            show(f"{standing.label}, seed {record.seed}: {reason}", "yellow")
    show()
