"""The hardware and the library versions of the machine that we are on."""

import os
import platform
import re
import shlex
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from ..interface import InputError


def need_posix() -> None:
    if sys.platform == "win32" or not find_spec("fcntl"):
        raise InputError(
            "rdbench needs Linux or macOS; on Windows, run it in WSL (`wsl --install`)"
        )


def cores() -> list[int]:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


@cache
def processor() -> str:
    with suppress(OSError, subprocess.CalledProcessError):
        if platform.system() == "Darwin":
            command = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
        name = processor_in(Path("/proc/cpuinfo").read_text())
        if name:
            return name
    return platform.processor() or platform.machine()


def processor_in(cpuinfo: str) -> str | None:
    """Virtual machines give unlike processors one name, so the family and model are added."""
    fields = dict(re.findall(r"^(model name|cpu family|model)\s*: (.*\S)", cpuinfo, re.M))
    parts = re.findall(r"^CPU implementer\s*: (\S+).*?^CPU part\s*: (\S+)", cpuinfo, re.M | re.S)
    if parts:
        kinds = (f"implementer {maker}, part {part}" for maker, part in sorted(set(parts)))
        return f"ARM ({'; '.join(kinds)})"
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
    if "jax" in names:
        names.add("jaxlib")
    return {name: number for name in sorted(names) if (number := version(name))}


def how_to_install(extra: str) -> str:
    """The command for the libraries of an extra. No index serves rdbench itself."""
    requirements = (line.partition(";") for line in metadata.requires("rdbench") or ())
    names = [name.strip() for name, _, marker in requirements if f'"{extra}"' in marker]
    return shlex.join(["pip", "install", *names]) if names else f"install the extra {extra}"
