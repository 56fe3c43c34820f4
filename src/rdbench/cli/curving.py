"""The command `curve`."""

import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..base.units import Units
from ..report.terminal import show, show_table
from . import options as o

if TYPE_CHECKING:
    from ..curves.codecs import CodecPoint
    from ..curves.envelope import Point
    from ..curves.result import Curve

DRAWING = 2.0  # seconds of a curve's budget, for starting up and for its picture


def curve(
    source: o.SourceName,
    seconds: Annotated[float, Option(help="The time for the whole curve.")] = 60,
    mse: Annotated[float | None, Option(help="Find the rate at this mean error or cost.")] = None,
    bits: Annotated[float | None, Option(help="Find the error at this many bits per row.")] = None,
    against: Annotated[
        Path | None,
        Option(help="A CSV of a codec's points, with the columns bits and mse."),
    ] = None,
    peak: Annotated[
        float | None,
        Option(help="The peak value for a column psnr (default for built-in images: 1)."),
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
        against=against,
        peak=peak,
        seed=seed,
        resources=Resources(device=device, threads=threads),
    )
    folder = CurveFolder.writable(out)
    target = ""
    if mse is not None:
        target = f"-mse{mse:g}"
    elif bits is not None:
        target = f"-bits{bits:g}"

    def keep(so_far: "Curve") -> None:
        table = folder.save_table(so_far, f"{target}-partial")
        print(f"The points so far are in {table}", file=sys.stderr)

    result = trace_curve(found, known, question, DRAWING, keep)
    shown = result.units(units)
    if json:
        o.print_json(output.rows(result, result.result))
    else:
        error = shown.distortion_name + ("; SNR in dB" if result.signal.variance else "")
        show(f"R(D) of {found.name}: {units} per row, against {error}", "bold")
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
        return [*place, rate, each_value, error, lower, " ".join([point.solver, *point.flags])]

    if curve.fit is None:
        return show_table(["λ", "mean cost", "rate"], map(exact, curve.result), text=[])
    header = ["λ", "distortion", "SNR", "rate", "per value", "±", "lower", "solver"]
    show_table(header, map(estimated, curve.result), text=[7])


def _nine_digits(cost: float) -> str:
    return f"{cost:.9f}" if cost == 0 or 1e-4 <= cost < 1e6 else f"{cost:.8e}"


def _decibels(value: float | None) -> str:
    return "–" if value is None else f"{value:z.2f}"


def _show_codecs(curve: "Curve") -> None:
    def cells(codec: "CodecPoint") -> list[str]:
        own = [codec.name, f"{codec.bits:.5g}", f"{codec.mse:#.4g}"]
        decibels = map(_decibels, (curve.excess_db(codec), curve.gaussian_excess_db(codec)))
        excess = curve.excess_bits(codec)
        if excess is None:
            return [*own, "–", "–", "beyond the curve's end", *decibels]
        note = "below the curve" if excess < 0 else f"{excess / (codec.bits or 1):.0%}"
        note = "check its error" if curve.is_worse_than_nothing(codec) else note
        return [*own, f"{codec.bits - excess:.2f}", f"{excess:.2f}", note, *decibels]

    if curve.codecs:
        show()
        show("What each codec could save, at least: bits at its error, or dB at its rate", "bold")
        error = "mse" if curve.fit else "cost"
        header = ["codec", "bits", error, "the curve", "could save", "", "dB", "Gaussian"]
        show_table(header, map(cells, curve.codecs), text=[0, 5])
        if curve.signal.variance:
            show("Gaussian: the dB that the best single Gaussian alone would save.")
