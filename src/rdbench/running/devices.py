"""Which runs get a GPU."""

from dataclasses import replace

from ..base import machine
from ..interface import InputError
from ..registry.lookup import Solver
from ..registry.plan import Run
from .resources import Pool, Resources


def with_devices(runs: list[Run], resources: Resources, pool: Pool | None) -> list[Run]:
    """Give each run its kind of device."""
    chosen = _on_gpu({run.solver for run in runs}, resources, pool)
    return [replace(run, device="cuda") if run.solver in chosen else run for run in runs]


def choose_gpu(device: str, solver: Solver) -> str | None:
    """The GPU of this machine that a solver should have, if any."""
    resources = Resources(device=device)
    return (
        machine.gpus()[resources.allocation(1).gpu] if _on_gpu({solver}, resources, None) else None
    )


def _on_gpu(solvers: set[Solver], resources: Resources, pool: Pool | None) -> set[Solver]:
    """The solvers that get a GPU. One that is asked for and absent is an error."""
    if (device := resources.device) == "cpu" or not (resources.local or pool):
        return solvers if "cuda" in device else set()
    libraries = machine.GPU_COUNTS.keys() & {name for s in solvers for name in s.libraries}
    if pool and not resources.local:
        gpus, blind = pool.executor.submit(machine.gpu_support, libraries).result()
    else:
        gpus, blind = machine.gpu_support(libraries)
    if device == "auto":
        solvers = {s for s in solvers if gpus and s.libraries & (libraries - set(blind))}
    elif resources.allocation(1).gpu >= len(gpus):
        raise InputError(f"no device {device}: {len(gpus)} GPUs are visible; use --device cpu")
    elif blind:
        raise InputError(
            f"{' and '.join(blind)} cannot use the GPU; install a CUDA build "
            '(for JAX: pip install "rdbench[cuda]"), or use --device cpu'
        )
    if solvers and resources.jobs > (1 if ":" in device else len(gpus)):
        raise InputError(
            f"{resources.jobs} jobs need a GPU each; lower --jobs, or use --device cpu"
        )
    return solvers
