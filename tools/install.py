"""Install rdbench into .venv, with the builds that suit this machine: install.py CUDA EXTRAS.

CUDA is auto, none, 12, 12.8 or 13. With --anew, .venv is made first.
Old versions of Python can read this file, to be turned away.
"""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHONS = ((3, 11), (3, 14))  # the first and the last
TORCH_INDEX = "https://download.pytorch.org/whl/"
# The pinned torch is built for CUDA 13 on PyPI, and for 12.6 on its own index. That one has no code
# for the RTX 50 cards and the B200, so below driver 580 they get the last torch of CUDA 12.8.
TORCH_OF_CUDA_12_8 = "torch==2.10.0"
FOR_CUDA = {
    "none": [],
    "12": ["jax[cuda12]", f"--extra-index-url={TORCH_INDEX}cu126"],
    "12.8": ["jax[cuda12]", TORCH_OF_CUDA_12_8],
    "13": ["jax[cuda13]"],
}


def cuda_for(cards: str) -> str:
    """From nvidia-smi's line for each card, with its driver and its compute capability."""
    found = [(int(a), float(b)) for a, b in re.findall(r"(\d+)\.[\d.]+, *(\d+\.\d+)", cards)]
    if not found:  # a driver that cannot tell the capability is old
        return "12" if "not a valid field" in cards else "none"
    if all(driver >= 580 and capability >= 7.5 for driver, capability in found):
        return "13"
    return "12.8" if any(capability >= 10 for _, capability in found) else "12"


def cards_here() -> str:
    query = "nvidia-smi --query-gpu=driver_version,compute_cap --format=csv,noheader"
    return subprocess.getoutput(query)


def constraints(cuda: str) -> str:
    pins = (ROOT / "constraints.txt").read_text("utf-8")
    return re.sub(r"(?m)^torch==.*\n", "", pins) if cuda == "12.8" else pins


def pip(*words: str, is_trial: bool = False) -> bool:
    command = [str(VENV / "bin" / "pip"), "install", "--quiet", "--prefer-binary", *words]
    return not subprocess.call(command, cwd=ROOT, stderr=subprocess.DEVNULL if is_trial else None)


def install_torch_for_the_cpu() -> None:
    """On Linux, PyPI's torch needs 3 GB of CUDA."""
    build = re.findall(r"(?m)^torch==[\d.]+", constraints("none"))[0] + "+cpu"
    if not (
        pip("--no-deps", build, is_trial=True)
        or pip("--no-deps", build, f"--index-url={TORCH_INDEX}cpu")
    ):
        sys.exit(
            f"{build} cannot be had from {TORCH_INDEX}cpu. Check the network, or add CUDA=13 to "
            "take PyPI's torch, which is 3 GB larger and also runs on a CPU"
        )


def main(cuda: str, extras: str, *flags: str) -> None:
    if not PYTHONS[0] <= sys.version_info[:2] <= PYTHONS[1]:
        first, last, own = (f"{a}.{b}" for a, b in (*PYTHONS, sys.version_info[:2]))
        sys.exit(
            f"rdbench needs Python {first} to {last}, and this is {own}; name another, as in: "
            "make install PYTHON=python3.12"
        )
    cuda = cuda_for(cards_here()) if cuda == "auto" else cuda
    if cuda not in FOR_CUDA:
        sys.exit(f"CUDA={cuda} is unknown; choose one of {', '.join(FOR_CUDA)}")
    if "--anew" in flags:
        subprocess.check_call([sys.executable, "-m", "venv", "--clear", str(VENV)])
    (VENV / "constraints.txt").write_text(constraints(cuda), "utf-8")
    if cuda == "none" and sys.platform == "linux":
        install_torch_for_the_cpu()
    if not pip(f"--constraint={VENV}/constraints.txt", *FOR_CUDA[cuda], f"--editable=.[{extras}]"):
        sys.exit(1)
    # As pip does for all that is not editable.
    folders = ["src", "sources", "solvers"]
    subprocess.check_call([f"{VENV}/bin/python", "-m", "compileall", "-q", *folders], cwd=ROOT)


if __name__ == "__main__":
    main(*sys.argv[1:])
