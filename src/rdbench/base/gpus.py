"""The machine's NVIDIA GPUs, and whether a library can use them."""

import os
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from typing import NamedTuple

# A sum on the GPU, in each library. Counting devices succeeds even where CUDA is unusable.
TRIALS = {
    "jax": "(jax.device_put(1.0, jax.devices('cuda')[0]) + 1).item()",
    "torch": "(torch.ones(1, device='cuda') + 1).item()",
    "cupy": "(cupy.ones(1) + 1).item()",
}
QUOTED_LENGTH = 600  # characters of a library's error


class Gpu(NamedTuple):
    name: str
    uuid: str


def visible() -> list[Gpu]:
    """In the order of CUDA_VISIBLE_DEVICES, whose numbers are taken to be those of nvidia-smi."""
    present = _present()
    whole = [gpu for gpu in present if not gpu.uuid.startswith("MIG")]
    names = os.environ.get("CUDA_VISIBLE_DEVICES")
    if names is None:
        return whole
    found = []
    for name in map(str.strip, names.split(",")):
        by_uuid = [gpu for gpu in present if name and gpu.uuid.startswith(name)]
        named = whole[int(name) :] if name.isdecimal() else by_uuid
        if not named:
            break  # as CUDA does, at the first name that is no device
        found.append(named[0])
    return list(dict.fromkeys(found))


def _present() -> list[Gpu]:
    """Every card, and the parts that MIG has divided it into. Without a driver there are none."""
    import pynvml as nvml

    def described(device: object) -> Gpu:
        return Gpu(nvml.nvmlDeviceGetName(device), nvml.nvmlDeviceGetUUID(device))

    try:
        nvml.nvmlInit()
    except nvml.NVMLError:
        return []
    found = []
    for index in range(nvml.nvmlDeviceGetCount()):
        with suppress(nvml.NVMLError):  # the card is not ours to use, or has no MIG
            card = nvml.nvmlDeviceGetHandleByIndex(index)
            found.append(described(card))
            for slot in range(nvml.nvmlDeviceGetMaxMigDeviceCount(card)):
                with suppress(nvml.NVMLError):  # an empty slot
                    found.append(described(nvml.nvmlDeviceGetMigDeviceHandleByIndex(card, slot)))
    nvml.nvmlShutdown()
    return found


def candidates(index: int | None) -> list[Gpu]:
    """Those that a run may get: the one that the user has named, or else any that is visible."""
    return visible() if index is None else visible()[index : index + 1]


def survey(libraries: Iterable[str], index: int | None) -> tuple[list[Gpu], dict[str, str]]:
    """The visible GPUs; and the errors of those `libraries` that cannot use the one at `index`."""
    gpus = visible()
    tried = gpus[index or 0 :][:1]
    names = [name for name in sorted(TRIALS.keys() & set(libraries)) if find_spec(name)]
    return gpus, {name: error for gpu in tried for name in names if (error := failure(name, gpu))}


def failure(library: str, gpu: Gpu) -> str | None:
    """Why the library cannot compute on this GPU, in its own words."""
    # A change in the environment may change the cached answer.
    return _trial(
        library, frozenset((dict(os.environ) | {"CUDA_VISIBLE_DEVICES": gpu.uuid}).items())
    )


@cache
def _trial(library: str, environment: frozenset[tuple[str, str]]) -> str | None:
    settings = dict(environment) | {"XLA_PYTHON_CLIENT_PREALLOCATE": "false", "JAX_PLATFORMS": ""}
    program = f"import sys; sys.tracebacklimit = 0; import {library}; assert {TRIALS[library]}"
    command = [sys.executable, "-Pc", program]
    trial = subprocess.run(command, env=settings, capture_output=True, errors="replace")
    if not trial.returncode:
        return None
    # All of it: JAX logs why its CUDA plugin failed, and then raises only that it has no backend.
    said = " ".join(trial.stderr.split())[:QUOTED_LENGTH]
    return said or f"it ended with status {trial.returncode}"
