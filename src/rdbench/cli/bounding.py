"""The command `bound`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from ..interface import InputError
from ..report.terminal import show, show_flags, show_point
from . import options as o


def bound(
    source: o.SourceName,
    lam: o.Lam,
    seconds: Annotated[float, Option(help="The budget of both bounds together.")] = 30,
    method: Annotated[
        Literal["dual", "neural"], Option(help="How the lower bound is found.")
    ] = "dual",
    solver: Annotated[
        str | None, Option(help="The solver that gives the upper bound and starts the search.")
    ] = None,
    solution: Annotated[Path | None, Option(help="An .npz to use in place of a solver.")] = None,
    seed: o.Seed = 0,
    samples: Annotated[
        int | None, Option(help="Training rows. The dual bound takes at most 40,000 by default.")
    ] = None,
    out: o.Out = Path("runs"),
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
    given = solutions.load_verifiable(solution, found.shape) if solution else None
    question = sandwich.BoundQuestion(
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
