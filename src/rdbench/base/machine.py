"""The hardware and the library versions of the machine that we are on."""

import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

# A sum on the GPU, in each library. Counting devices succeeds even where CUDA is unusable.
GPU_TRIALS = {
    "jax": "(jax.device_put(1.0, jax.devices('cuda')[0]) + 1).item()",
    "torch": "torch.cuda.is_available() and (torch.ones(1, device='cuda') + 1).item()",
    "cupy": "(cupy.ones(1) + 1).item()",
}


def cores() -> list[int]:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


@cache
def processor() -> str:
    with suppress(OSError):
        if name := processor_in(Path("/proc/cpuinfo").read_text()):
            return name
    return platform.processor() or platform.machine()


def processor_in(cpuinfo: str) -> str | None:
    """Virtual machines give unlike processors one name, so the family and model are added."""
    fields = dict(re.findall(r"^(model name|cpu family|model)\s*: (.*\S)", cpuinfo, re.M))
    if len(fields) < 3:
        return fields.get("model name")
    return "{model name} (family {cpu family}, model {model})".format_map(fields)


def system() -> str:
    return f"{platform.system()} {platform.machine()}"


@cache
def version(package: str) -> str | None:
    if package == "python":
        return platform.python_version()
    try:
        return metadata.version(package)
    except (metadata.PackageNotFoundError, ValueError):
        return None


def versions(libraries: Iterable[str]) -> dict[str, str]:
    names = {"python", "rdbench", "numpy", "scipy", *libraries} - sys.stdlib_module_names
    names |= {"jaxlib"} if "jax" in names else set()
    return {name: number for name in sorted(names) if (number := version(name))}


def gpus() -> list[str]:
    """The visible GPUs, each by its UUID if it has one, as CUDA_VISIBLE_DEVICES would name it."""
    if not shutil.which("nvidia-smi"):
        return []
    listing = subprocess.run(["nvidia-smi", "-L"], capture_output=True, text=True, check=False)
    present = re.findall(r"^GPU \d+:.*UUID: ([\w-]+)", listing.stdout, re.M)
    if not present or (visible := os.environ.get("CUDA_VISIBLE_DEVICES")) is None:
        return present
    names = [name.strip() for name in visible.partition("-1,")[0].split(",")]
    names = [name for name in names if name not in ("", "-1")]
    # Slurm hides the other GPUs of a node, and numbers those of each job from 0.
    return present if sorted(names) == sorted(map(str, range(len(present)))) else names


def how_to_install(extra: str) -> str:
    """The command for the libraries of an extra. No index serves rdbench itself."""
    requirements = (line.partition(";") for line in metadata.requires("rdbench") or ())
    names = [name.strip() for name, _, marker in requirements if f'"{extra}"' in marker]
    return shlex.join(["pip", "install", *names]) if names else f"install the extra {extra}"


def gpu_support(libraries: Iterable[str]) -> tuple[list[str], list[str]]:
    """The visible GPUs, and those of `libraries` that are installed but cannot use them."""
    if not (visible := gpus()):
        return [], []
    environment = os.environ | {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    blind = []
    for name in sorted(GPU_TRIALS.keys() & set(libraries)):
        command = [sys.executable, "-Pc", f"import {name}; assert {GPU_TRIALS[name]}"]
        if (
            find_spec(name)
            and subprocess.run(command, env=environment, capture_output=True).returncode
        ):
            blind.append(name)
    return visible, blind
