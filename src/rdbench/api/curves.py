"""A source's whole curve: the best known one, or a new estimate."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..registry.lookup import Registry, SolverLike, SourceLike
from .arguments import PathLike, several

if TYPE_CHECKING:
    import pandas as pd

    Codec = str | os.PathLike[str] | pd.DataFrame | Callable[..., Any]


def best(
    source: SourceLike, *folders: PathLike, registry: PathLike | None = None
) -> "pd.DataFrame":
    """Give a dataset's best known curve: the lowest checked objective at each slope.

    Args:
        source: anything that `load_source` takes. The published curves need no download.
        folders: results folders, whose records count beside the published ones. A record that
            would lead is scored again first, unless it was made on this machine.
        registry: a YAML file of your own sources, solvers and suites.

    Returns:
        A table by rising slope, with `lam`, `objective`, `objective_se`, `rate` and `distortion` as
            in a record; `bits` for each row and `mse`; and `solver`, `by`, `link` and `date`.
            It also has `bits_per_value`, for whole images `bpp` and the mean `psnr`, and the
            solution's `path` if you have that file. What papers report is in the list
            `attrs["reported"]`, and for whole images the BD-rate against each, in percent, is in
            `attrs["bd_rates"]`.

    Raises:
        InputError: if the source is synthetic, or a folder is missing.
    """
    import pandas as pd

    from ..analysis import best_known
    from ..analysis.confirmation import Confirmer
    from ..analysis.reported import per_value, reported_points
    from ..records.folders import read_folders

    known = Registry(registry)
    stored = read_folders(map(Path, folders))
    found = known.source(source)
    holders = best_known.curve_of(found, stored, Confirmer(known)).holders
    columns = [*best_known.FIELDS, *per_value(found, 0, None), "path"]
    frame = pd.DataFrame(best_known.summaries(holders, found), columns=columns)
    reported = reported_points(found, known)
    frame.attrs["reported"] = [point.summary(found) for point in reported]
    differences = best_known.against_reported(holders, reported)
    frame.attrs["bd_rates"] = {name: 100 * each.share for name, each in differences.items()}
    return frame


def curve(
    source: SourceLike,
    *,
    seconds: float = 60,
    mse: float | None = None,
    bits: float | None = None,
    against: "Codec | Sequence[Codec] | None" = None,
    peak: float | None = None,
    solver: SolverLike | None = None,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
    device: str = "auto",
    threads: int | None = None,
    registry: PathLike | None = None,
) -> "pd.DataFrame":
    """Estimate the whole curve R(D) of a source, or one point of it.

    Args:
        source: anything that `load_source` takes.
        seconds: the whole budget.
        mse: find only the rate at this mean squared error, or a finite source's mean cost.
        bits: find only the error at this many bits for each row.
        against: one codec or a list of them. Each is the name of a real one, such as `"avif"` or
            `"sperr"`; a function `codec(train, rows)` that yields `(size, reproduction)` for each
            setting; or a table of points, as a file or a DataFrame. docs/codecs.md says more.
        peak: the peak value that `psnr` refers to. For images it is 1 by default.
        solver: draw the curve of this solver alone. By default, of the best built-in ones.
        params: that solver's parameters.
        seed: for the training rows and the solvers.
        device: `"auto"`, `"cpu"`, `"cuda"` or `"cuda:N"`.
        threads: the most that it may use. By default, one for each core.
        registry: a YAML file of your own sources, solvers and suites.

    Returns:
        A table of points, by rising rate. Each setting of a codec follows, with `codec`, `bits`,
            `mse` and its verdict. The warnings are logged, and kept in `attrs["warnings"]`; a codec
            that fails is among them. For whole images, `attrs["bd_rates"]` has the BD-rate against
            each reported curve, in percent.

    Raises:
        InputError: if a file is faulty, the source is constant, or the target is out of reach.
        Incomplete: if the solvers' process dies.
    """
    import pandas as pd

    from ..curves.estimate import Question, trace_curve
    from ..curves.output import against_reported, rows, warnings
    from ..running.resources import Resources

    known = Registry(registry)
    question = Question(
        seconds=seconds,
        mse=mse,
        bits=bits,
        against=several(against),
        peak=peak,
        solver=solver,
        params=params or {},
        seed=seed,
        resources=Resources(device=device, threads=threads),
    )
    found = trace_curve(known.source(source), known, question)
    frame = pd.DataFrame(rows(found, found.result))
    frame.attrs["warnings"] = warnings(found, "bits") + found.failures
    frame.attrs["bd_rates"] = {
        name: 100 * each.share for name, each in against_reported(found).items()
    }
    for warning in frame.attrs["warnings"]:
        logging.getLogger("rdbench").warning("%s", warning)
    return frame
