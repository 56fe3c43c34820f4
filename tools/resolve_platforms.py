"""Ask pip's resolver for each supported platform and Python: resolve_platforms.py [EXTRAS].

It installs nothing, and needs pip 25.3 or later, which reads a wheel's metadata alone.
"""

import json
import subprocess
import sys
from itertools import product
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
# Each one's system, machine and release, as markers see them.
PLATFORMS = {
    "Linux on x86": ("Linux", "x86_64", "6.8.0"),
    "Linux on Arm": ("Linux", "aarch64", "6.8.0"),
    "macOS 14": ("Darwin", "arm64", "23.6.0"),
    "macOS 15": ("Darwin", "arm64", "24.6.0"),
}
GLIBCS = range(17, 36)  # up to that of Ubuntu 22.04
# pip's --platform chooses wheels, but it would still evaluate markers for this machine, and refuse
# the few packages that come only as source.
PIP = """
import sys
from pip._internal.cli import cmdoptions
from pip._internal.cli.main import main
from pip._vendor.packaging import markers
cmdoptions.check_dist_restriction = lambda *_, **__: None
environment = markers.default_environment() | {overrides!r}
markers.default_environment = environment.copy
sys.exit(main(sys.argv[1:]))
"""


def resolve(platform: str, python: str, *words: str) -> subprocess.CompletedProcess[str]:
    system, machine, release = PLATFORMS[platform]
    tags = [f"manylinux_2_{n}_{machine}" for n in GLIBCS] + [f"manylinux2014_{machine}"]
    if system == "Darwin":
        tags = [f"macosx_{int(release[:2]) - 9}_0_{machine}"]
    overrides = {"sys_platform": system.lower(), "platform_system": system}
    overrides |= {"platform_machine": machine, "platform_release": release}
    overrides |= {"python_version": python, "python_full_version": f"{python}.9"}
    command = [sys.executable, "-c", PIP.format(overrides=overrides), "install", "--quiet"]
    command += ["--report=-"]
    command += ["--dry-run", "--ignore-installed", "--prefer-binary", "--target=build/nothing"]
    command += [f"--python-version={python}.9", *(f"--platform={tag}" for tag in tags), *words]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


if __name__ == "__main__":
    extras = sys.argv[1] if sys.argv[1:] else "torch,hdf5,codecs,cluster,dev"
    failures = 0
    for platform, python in product(PLATFORMS, PYTHONS):
        ended = resolve(platform, python, "--constraint=constraints.txt", f".[{extras}]")
        failures += bool(ended.returncode)
        found = ended.stderr
        if not ended.returncode:
            urls = (each["download_info"]["url"] for each in json.loads(ended.stdout)["install"])
            sources = [url.rpartition("/")[2] for url in urls if url.endswith(".tar.gz")]
            found = f"ok; built from source: {', '.join(sources) or 'nothing'}"
        print(f"{platform}, Python {python}: {found}", flush=True)
    sys.exit(bool(failures))
