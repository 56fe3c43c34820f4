"""The hardware and the library versions of the machine that we are on."""

import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

# How each library that the harness knows counts its CUDA devices.
GPU_COUNTS = {"jax": "len(jax.devices('cuda'))", "torch": "torch.cuda.device_count()"}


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
    """The visible GPUs, each as CUDA_VISIBLE_DEVICES would name it."""
    if not shutil.which("nvidia-smi"):
        return []
    listing = subprocess.run(["nvidia-smi", "-L"], capture_output=True, text=True, check=False)
    present = re.findall(r"^GPU \d+:.*UUID: ([\w-]+)", listing.stdout, re.M)
    if present and (visible := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        names = (name.strip() for name in visible.partition("-1,")[0].split(","))
        return [name for name in names if name not in ("", "-1")]
    return present


def gpu_support(libraries: Iterable[str]) -> tuple[list[str], list[str]]:
    """The visible GPUs, and those of `libraries` that are installed but cannot use them."""
    if not (visible := gpus()):
        return [], []
    environment = os.environ | {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    blind = []
    for name in sorted(GPU_COUNTS.keys() & set(libraries)):
        command = [sys.executable, "-Pc", f"import {name}; assert {GPU_COUNTS[name]}"]
        if (
            version(name)
            and subprocess.run(command, env=environment, capture_output=True).returncode
        ):
            blind.append(name)
    return visible, blind
