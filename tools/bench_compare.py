"""Measure two commits with asv, and exit 1 if the second is worse: bench_compare.py BASE [NEW].

asv's own comparison passes NaN, and trusts one measurement of a time. Here a value that is not
finite fails, and a time that looks worse is measured again on both commits before it counts.
"""

import json
import math
import re
import subprocess
import sys
from dataclasses import dataclass
from itertools import product
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WORK = ROOT / ".asv" / "compare"
QUICK = "^(?!targets)"
RATIO = 1.5
FLOORS = {"nats": 1e-5, "seconds": 1e-4, "bytes": 5e7}  # smaller changes never count
SECOND_LOOKS = 3


@dataclass(frozen=True)
class Measurement:
    value: float | None
    unit: str

    @property
    def sound(self) -> bool:
        return self.value is not None and 0 < self.value < math.inf

    def __str__(self) -> str:
        return f"{self.value:.3g} {self.unit}" if self.sound else "failed"


Measurements = dict[str, Measurement]
ABSENT = Measurement(None, "")


def verdict(old: Measurement, new: Measurement) -> str:
    if not new.sound:
        return "FAILED"
    if not old.sound:
        return "new"
    assert old.value and new.value
    if abs(new.value - old.value) <= FLOORS.get(new.unit, 0):
        return ""
    ratio = new.value / old.value
    return "WORSE" if ratio > RATIO else "better" if ratio < 1 / RATIO else ""


def verdicts(old: Measurements, new: Measurements) -> dict[str, str]:
    return {name: verdict(old.get(name, ABSENT), new.get(name, ABSENT)) for name in old | new}


def suspects(old: Measurements, new: Measurements) -> list[str]:
    """What looks worse and may be noise. A gap by steps is the same every time."""
    worse = (name for name, word in verdicts(old, new).items() if word == "WORSE")
    return [name for name in worse if new[name].unit != "nats"]


def least(first: Measurement, second: Measurement) -> Measurement:
    """Noise only adds time; but a failure is not undone by a success."""
    return min(first, second, key=lambda each: (each.sound, each.value or 0))


def read(folder: Path, commit: str) -> Measurements:
    """Each benchmark and combination of its parameters, under the name that asv gives it."""
    if not (folder / "benchmarks.json").exists():
        return {}
    stored = {}
    for path in sorted(folder.glob(f"*/{commit[:8]}-*.json"), key=lambda p: p.stat().st_mtime):
        stored = json.loads(path.read_bytes())["results"]
    found = {}
    for name, benchmark in json.loads((folder / "benchmarks.json").read_bytes()).items():
        if name == "version" or not re.search(QUICK, name):
            continue
        values, params = stored.get(name, [None, []])[:2]
        known = dict(zip(product(*params), values or (), strict=False))
        for case in product(*benchmark["params"]):
            label = f"{name}({', '.join(case)})" if case else name
            found[label] = Measurement(known.get(case), benchmark["unit"])
    return found


def measure(commit: str, names: list[str] | None = None, *, reuse: bool = False) -> Measurements:
    config = json.loads((ROOT / "asv.conf.json").read_bytes())
    config |= {key: str(ROOT / config[key]) for key in ("repo", "benchmark_dir", "env_dir")}
    WORK.mkdir(parents=True, exist_ok=True)
    (WORK / "asv.conf.json").write_text(json.dumps(config | {"results_dir": "results"}))
    if not (names or reuse):
        for stale in WORK.glob(f"results/*/{commit[:8]}-*.json"):
            stale.unlink()
    patterns = [f"^{re.escape(name)}$" for name in names] if names else [QUICK]
    options = [f"--bench={pattern}" for pattern in patterns]
    if reuse:
        options.append("--skip-existing-successful")
    command = [sys.executable, "-m", "asv", "run", "--show-stderr", *options, f"{commit}^!"]
    subprocess.run(command, cwd=WORK, stdout=sys.stderr, check=False)  # a failure leaves no value
    return read(WORK / "results", commit)


def resolve(revision: str) -> str:
    command = ["git", "rev-parse", "--verify", "--quiet", f"{revision}^{{commit}}"]
    commit = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout.strip()
    if commit:
        return commit
    print(f"error: {revision!r} is no commit; give BASE=<commit>", file=sys.stderr)
    sys.exit(2)


def main(base: str = "", head: str = "HEAD") -> int:
    commits = resolve(base), resolve(head)
    old = measure(commits[0], reuse=True)
    new = measure(commits[1])
    if not any(each.sound for each in old.values()):
        print(f"error: nothing could be measured on {base}; see asv's log above", file=sys.stderr)
        return 2
    for _ in range(SECOND_LOOKS):
        names = suspects(old, new)
        if not names:
            break
        # The base is measured afresh, for its stored values may be from a calmer hour.
        old |= {name: value for name, value in measure(commits[0], names).items() if name in names}
        again = measure(commits[1], names)
        new |= {name: least(new[name], again[name]) for name in names}
    words = verdicts(old, new)
    print(f"{'':8}{commits[0][:8]:>18}{commits[1][:8]:>18}")
    for name in sorted(words, key=lambda name: (words[name].isupper(), name)):
        print(f"{words[name]:8}{old.get(name, ABSENT)!s:>18}{new.get(name, ABSENT)!s:>18}  {name}")
    count = sum(word.isupper() for word in words.values())
    print(f"{count} of {len(words)} benchmarks failed or are over {RATIO} times worse")
    return int(count > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
