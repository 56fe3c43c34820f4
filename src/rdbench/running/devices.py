"""Which kind of device the runs of a command get."""

import logging
from dataclasses import replace

from ..base import machine
from ..interface import InputError
from ..registry.lookup import Solver
from ..registry.plan import Run
from .resources import Pool, Resources

log = logging.getLogger("rdbench")


def with_devices(runs: list[Run], resources: Resources, pool: Pool | None) -> list[Run]:
    """The runs of one command are ranked together, so all get the same kind of device."""
    if use_gpu({run.solver for run in runs}, resources, pool):
        return [replace(run, device="cuda") for run in runs]
    return runs


def use_gpu(solvers: set[Solver], resources: Resources, pool: Pool | None) -> bool:
    """One that is asked for and absent is an error."""
    if (device := resources.device) == "cpu" or not (resources.local or pool):
        return "cuda" in device
    libraries = machine.GPU_TRIALS.keys() & {name for s in solvers for name in s.libraries}
    if pool and not resources.local:
        gpus, blind = pool.executor.submit(machine.gpu_support, libraries).result()
    else:
        gpus, blind = machine.gpu_support(libraries)
    if device == "auto":
        if not gpus or not _all_can(solvers, libraries - set(blind)):
            return False
    elif (resources.gpu or 0) >= len(gpus):
        raise InputError(f"no device {device}: {len(gpus)} GPUs are visible; use --device cpu")
    elif blind:
        raise InputError(
            f"{' and '.join(blind)} cannot use the GPU; install a CUDA build "
            f"(for JAX: {machine.how_to_install('cuda')}), or use --device cpu"
        )
    if resources.jobs > (1 if ":" in device else len(gpus)):
        raise InputError(
            f"{resources.jobs} jobs need a GPU each; lower --jobs, or use --device cpu"
        )
    return True


def _all_can(solvers: set[Solver], able: set[str]) -> bool:
    """The baseline is left out, for its result is the same on any device."""
    solvers = {solver for solver in solvers if not solver.is_baseline} or solvers
    unable = sorted(solver.name for solver in solvers if not solver.libraries & able)
    if 0 < len(unable) < len(solvers):
        log.warning("%s cannot use the GPU, so every solver runs on the CPU", ", ".join(unable))
    return not unable
