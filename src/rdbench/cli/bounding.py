"""The commands for a source without a known answer: bound and curve."""

import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from ..base.atomic_files import write
from ..base.escaping import csv_table, slug
from ..base.units import Units
from ..interface import InputError
from ..numerics.distortions import units_of
from ..report.terminal import show, show_flags, show_point, show_table
from . import options as o

if TYPE_CHECKING:
    from ..curves.codecs import CodecPoint
    from ..curves.envelope import Point
    from ..curves.estimate import Curve

Out = Annotated[Path, Option(help="The results folder.")]
DRAWING = 2.0  # seconds of a curve's budget, for starting up and for its picture


def bound(
    source: o.SourceName,
    lam: o.Lam,
    seconds: Annotated[float, Option(help="The budget of both bounds together.")] = 30,
    method: Annotated[Literal["dual", "neural"], Option(help="Of the lower bound.")] = "dual",
    solver: Annotated[
        str | None, Option(help="Gives the upper bound, and the first atoms.")
    ] = None,
    solution: Annotated[Path | None, Option(help="An .npz to use in place of a solver.")] = None,
    seed: o.Seed = 0,
    samples: Annotated[int | None, Option(help="Training rows (dual: 40,000 at most).")] = None,
    out: Out = Path("runs"),
    force: Annotated[bool, Option("--force", help="Compute a stored bound again.")] = False,
    device: o.Device = "auto",
    columns: o.Columns = None,
    holdout: o.Holdout = None,
    read: o.Read = None,
    registry: o.RegistryFile = None,
    json: o.Json = False,
) -> None:
    """Bound the optimum at one slope from both sides."""
    from ..bounds import sandwich
    from ..scoring import solutions

    if solver and solution:
        raise InputError("give --solver or --solution, not both")
    known = o.open_registry(registry)
    (found,) = o.open_sources(known, [source], columns, holdout, read)
    given = solutions.load_verifiable(solution, found.dim) if solution else None
    question = sandwich.Question(
        source=found,
        lam=lam,
        method=method,
        seconds=seconds,
        seed=seed,
        samples=samples,
        solver=known.solver(solver) if solver else known.default_solver(found.distortion),
        solution=given,
    )
    result = sandwich.bound(question, known, out, device, force).model_dump(mode="json")
    if json:
        return o.print_json(result)
    show(f"{found.name}, λ = {lam:g}: bounds on the source's optimal objective F", "bold")
    names = [name for name in ("upper", "lower", "train_objective") if result[name] is not None]
    show_point(found, {name: (result[name], result.get(f"{name}_se")) for name in names})
    rows = f"{result['samples']:,} training rows"
    basis = "the source itself" if result["lower_kind"] == "certified" else rows
    show()
    show(f"upper is {result['upper_kind']}: the judge's objective for {result['upper_solver']}.")
    how = f"the {method} bound from {basis}, by {result['search']} search"
    show(f"lower is {result['lower_kind']}: {how}.")
    if "train_objective" in names:
        within = f"lower is within {result['train_objective'] - result['lower']:.2g} nats of it"
        show(f"train_objective is certified, for {basis}; {within}.")
    show_flags(result["flags"])
    show(f"stored in {out / 'bounds'}", wrap=False)


def curve(
    source: o.SourceName,
    seconds: Annotated[float, Option(help="The whole budget.")] = 60,
    mse: Annotated[float | None, Option(help="Find the rate at this mean error or cost.")] = None,
    bits: Annotated[float | None, Option(help="Find the error at this many bits per row.")] = None,
    against: Annotated[
        Path | None,
        Option(help="A CSV of a codec's points: bits or bits_per_value; mse, snr or psnr."),
    ] = None,
    peak: Annotated[float | None, Option(help="The peak value of psnr (images: 1).")] = None,
    seed: o.Seed = 0,
    out: Out = Path("runs"),
    device: o.Device = "auto",
    columns: o.Columns = None,
    holdout: o.Holdout = None,
    read: o.Read = None,
    units: o.UnitName = "bits",
    registry: o.RegistryFile = None,
    json: o.Json = False,
) -> None:
    """Estimate the whole curve R(D), with a lower bound and a plot."""
    from ..curves import output
    from ..curves.estimate import trace_curve
    from ..records.store import Store
    from ..report import charts
    from ..report.curve_chart import curve_chart

    known, folder = o.open_registry(registry), Store(out).folder
    (found,) = o.open_sources(known, [source], columns, holdout, read)
    options: dict[str, Any] = {"mse": mse, "bits": bits, "seed": seed, "device": device}
    result = trace_curve(
        found, known, seconds=seconds, against=against, peak=peak, reserve=DRAWING, **options
    )
    shown = units_of(units, found.distortion, result.source.dim)
    if json:
        o.print_json(output.rows(result, result.result))
    else:
        error = shown.distortion_name + "; SNR in dB" * bool(result.signal.variance)
        show(f"R(D) of {found.name}: {units} per row, against {error}", "bold")
        _show_points(result, shown)
        _show_codecs(result)
    for warning in output.warnings(result, units):
        print(textwrap.fill(f"warning: {warning}", 80), file=sys.stderr)
    target = f"-mse{mse:g}" if mse is not None else "" if bits is None else f"-bits{bits:g}"
    table, picture = (folder / f"{slug(found.name)}-curve{target}.{end}" for end in ("csv", "png"))
    folder.mkdir(parents=True, exist_ok=True)
    write(table, _csv(output.rows(result, result.points)))
    if not json:
        show(f"table: {table}", wrap=False)
    if charts.save(curve_chart(result, shown), picture) and not json:
        show(f"plot:  {picture}", wrap=False)


def _show_points(curve: "Curve", units: Units) -> None:
    def exact(point: "Point") -> list[str]:
        return [
            f"{point.lam:.6g}",
            f"{point.distortion:.9f}",
            f"{units.information(point.rate):.9f}",
        ]

    def estimated(point: "Point") -> list[str]:
        rates = map(units.information, (point.rate, point.objective_se, point.lower_rate))
        rate, error, lower = (f"{each:.3f}" for each in rates)
        each_value = f"{units.information(point.rate) / curve.source.dim:#.3g}"
        snr = curve.signal.snr(2 * point.distortion / curve.source.dim)
        place = [f"{point.lam:.3g}", f"{units.distortion(point.distortion):#.4g}", _decibels(snr)]
        return [*place, rate, each_value, error, lower, " ".join([point.solver, *point.flags])]

    if curve.fit is None:
        return show_table(["λ", "mean cost", "rate"], map(exact, curve.result), text=[])
    header = ["λ", "distortion", "SNR", "rate", "per value", "±", "lower", "solver"]
    show_table(header, map(estimated, curve.result), text=[7])


def _decibels(value: float | None) -> str:
    return "–" if value is None else f"{value:z.2f}"


def _show_codecs(curve: "Curve") -> None:
    def cells(codec: "CodecPoint") -> list[str]:
        own = [codec.name, f"{codec.bits:.5g}", f"{codec.mse:#.4g}"]
        decibels = _decibels(curve.excess_db(codec))
        if (excess := curve.excess_bits(codec)) is None:
            return [*own, "–", "–", "beyond the curve's end", decibels]
        note = "below the curve" if excess < 0 else f"{excess / (codec.bits or 1):.0%}"
        note = "check its error" if curve.is_worse_than_nothing(codec) else note
        return [*own, f"{codec.bits - excess:.2f}", f"{excess:.2f}", note, decibels]

    if curve.codecs:
        show()
        show("What each codec could save, at least: bits at its error, or dB at its rate", "bold")
        error = "mse" if curve.fit else "cost"
        header = ["codec", "bits", error, "the curve", "could save", "", "dB"]
        show_table(header, map(cells, curve.codecs), text=[0, 5])


def _csv(rows: list[dict[str, Any]]) -> bytes:
    header = list(dict.fromkeys(name for row in rows for name in row))
    joined = (row | {"flags": " ".join(row.get("flags", ()))} for row in rows)
    return csv_table(header, ([row.get(name) for name in header] for row in joined)).encode()
