"""The command `curve`."""

import math
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..base.escaping import slug
from ..base.grouping import grouped
from ..base.units import Units
from ..interface import Incomplete
from ..report.terminal import show, show_table
from . import options as o

if TYPE_CHECKING:
    from ..curves.envelope import Point
    from ..curves.result import Curve
    from ..curves.verdict import Range, Verdict

DRAWING = 2.0  # seconds of a curve's budget, for starting up and for its picture


def curve(
    source: o.SourceName,
    seconds: Annotated[float, Option(help="The time for the whole curve.")] = 60,
    mse: Annotated[float | None, Option(help="Find the rate at this mean error or cost.")] = None,
    bits: Annotated[float | None, Option(help="Find the error at this many bits per row.")] = None,
    against: Annotated[
        list[str] | None,
        Option(
            metavar="CODEC",
            help="avif, jpegxl, jpeg2000, jpeg, webp, sperr, sz3 or zfp; file.py:function; or a "
            "table with the columns bits and mse. It may be repeated.",
        ),
    ] = None,
    peak: Annotated[
        float | None,
        Option(help="The peak value for a column psnr (default for images: 1)."),
    ] = None,
    solver: Annotated[
        str | None, Option(help="Draw the curve of this solver alone: a name or file.py:function.")
    ] = None,
    set_: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="A parameter of that solver.")
    ] = None,
    seed: o.Seed = 0,
    out: o.Out = Path("runs"),
    device: o.Device = "auto",
    threads: Annotated[int | None, Option(help="The most threads to use.")] = None,
    columns: o.Columns = None,
    holdout: o.Holdout = None,
    read: o.Read = None,
    units: o.UnitName = "bits",
    registry: o.RegistryFile = None,
    json: o.Json = False,
) -> None:
    """Estimate the whole curve R(D), with a lower bound and a plot."""
    from ..curves import output
    from ..curves.estimate import Question, trace_curve
    from ..report.curve_files import CurveFolder
    from ..running.resources import Resources

    known = o.open_registry(registry)
    (found,) = o.open_sources(known, [source], columns, holdout, read)
    question = Question(
        seconds=seconds,
        mse=mse,
        bits=bits,
        against=against or [],
        peak=peak,
        solver=solver,
        params=o.single_settings(set_, "--set"),
        seed=seed,
        resources=Resources(device=device, threads=threads),
    )
    folder = CurveFolder.writable(out)
    target = ""
    if mse is not None:
        target = f"-mse{mse:g}"
    elif bits is not None:
        target = f"-bits{bits:g}"
    if solver:  # so that its files lie beside those of the usual curve
        parts = [known.solver(solver).name, *(set_ or ())]
        target = f"-{slug('-'.join(parts))}{target}"

    def keep(so_far: "Curve") -> None:
        table = folder.save_table(so_far, f"{target}-partial")
        print(f"The points so far are in {table}", file=sys.stderr)

    result = trace_curve(found, known, question, DRAWING, keep)
    shown = result.units(units)
    if json:
        o.print_json(output.rows(result, result.result))
    else:
        error = shown.distortion_name + ("; SNR in dB" if result.signal.variance else "")
        each = "value" if result.source.is_signal else "row"
        show(f"R(D) of {found.name}: {units} per {each}, against {error}", "bold")
        _show_points(result, shown)
        _show_codecs(result)
    for warning in output.warnings(result, units):
        print(textwrap.fill(f"warning: {warning}", 80), file=sys.stderr)
    table = folder.save_table(result, target)
    if not json:
        show(f"table: {table}", wrap=False)
    picture = folder.save_picture(result, shown, table)
    if picture and not json:
        show(f"plot:  {picture}", wrap=False)
    if result.failures:
        raise Incomplete("; and ".join(result.failures))


def _show_points(curve: "Curve", units: Units) -> None:
    def exact(point: "Point") -> list[str]:
        return [
            f"{point.lam:.6g}",
            _nine_digits(point.distortion),
            f"{units.information(point.rate):.9f}",
        ]

    def estimated(point: "Point") -> list[str]:
        rates = map(units.information, (point.rate, point.objective_se, point.lower_rate))
        rate, error, lower = (f"{each:.3f}" for each in rates)
        each_value = f"{units.information(point.rate) / curve.source.dim:#.3g}"
        snr = curve.signal.snr(2 * point.distortion / curve.source.dim)
        place = [f"{point.lam:.3g}", f"{units.distortion(point.distortion):#.4g}", _decibels(snr)]
        lower = lower if curve.fit and curve.fit.bound_rows else "–"
        return [*place, rate, each_value, error, lower, " ".join([point.solver, *point.flags])]

    def of_signal(point: "Point") -> list[str]:
        source = curve.source
        mse = 2 * point.distortion / source.dim
        rates = (units.information(each) / source.dim for each in (point.rate, point.objective_se))
        cells = [
            f"{point.lam:.3g}",
            f"{units.distortion(point.distortion):#.4g}",
            _decibels(curve.signal.snr(mse)),
        ]
        image = (
            [f"{point.rate / math.log(2) / source.pixels:.4f}", _decibels(point.psnr)]
            if source.pixels
            else []
        )
        return [*cells, *(f"{each:.4f}" for each in rates), *image, point.solver]

    if curve.source.is_signal:
        header = [
            "λ",
            "distortion",
            "SNR",
            "rate",
            "±",
            *["bpp", "PSNR"] * bool(curve.source.pixels),
        ]
        return show_table([*header, "solver"], map(of_signal, curve.result), text=[len(header)])
    if curve.fit is None:
        return show_table(["λ", "mean cost", "rate"], map(exact, curve.result), text=[])
    header = ["λ", "distortion", "SNR", "rate", "per value", "±", "lower", "solver"]
    show_table(header, map(estimated, curve.result), text=[7])


def _nine_digits(cost: float) -> str:
    return f"{cost:.9f}" if cost == 0 or 1e-4 <= cost < 1e6 else f"{cost:.8e}"


def _decibels(value: float | None) -> str:
    return "–" if value is None else f"{value:z.2f}"


def _show_codecs(curve: "Curve") -> None:
    from ..curves import output
    from ..curves.verdict import BITS, bd_rates

    def interval(found: "Range | None", factor: float, form: str) -> list[str]:
        if found is None:
            return ["–", ""]
        value, low, high = (format(factor * each, form) for each in vars(found).values())
        return [value, "" if low == high else f"{low} to {high}"]

    def cells(verdict: "Verdict") -> list[str]:
        codec = verdict.codec
        dim = curve.source.dim
        note = "*" if output.needs_time(curve, verdict) else ""
        limit = f"{BITS * verdict.limit.rate / dim:#.4g}" if verdict.limit else "–"
        percent = interval(verdict.bits, 100 / codec.bits if codec.bits else 0, "z.1f")
        own = [f"{codec.mse:#.3g}", f"{codec.bits / dim:#.4g}"]
        return [*own, limit + note, *percent, *interval(verdict.decibels, 1, "z.2f")]

    verdicts = output.verdicts(curve)
    if verdicts:
        show()
        show("What each codec could save: % of its bits at its error, or dB at its rate", "bold")
        show("bits for each value, with 95% intervals", "dim")
        differences = bd_rates(verdicts)
        for same in grouped(verdicts, lambda verdict: verdict.codec.name):
            name = same[0].codec.name
            show()
            show(name, "bold")
            header = ["mse" if curve.fit else "cost", "bits", "limit", "%", "", "dB", ""]
            show_table(header, map(cells, same), text=[4, 6])
            if name in differences:
                show(f"BD-rate of the limit against {name}: {differences[name].share:+.1%}")
        if any(output.needs_time(curve, each) for each in verdicts):
            show("* This limit needs more time, and is likely too high.")
    for name, difference in output.against_reported(curve).items():
        show(f"BD-rate against {name}, as reported: {difference}")
