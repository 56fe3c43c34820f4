"""Drawing figures, in processes of their own.

vl-convert embeds V8, which aborts its whole process under `ulimit -v`. A figure that cannot be
drawn must not fail a command. This file also runs as the script of those processes.
"""

import logging
import pickle
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

log = logging.getLogger("rdbench")

Job = tuple[dict[str, Any], tuple[str, ...]]  # a specification, and the endings that are wanted
Files = dict[str, bytes]
SCRIPT: Job = ({}, ("js",))  # what draws the figures in a browser
JOBS_PER_PROCESS = 8  # at least, because starting a process takes as long as drawing a few figures


def draw(jobs: list[Job], cores: int = 1) -> list[Files]:
    """Each job's files by their endings. Those that fail have none, and there is a warning."""
    count = max(1, min(cores, len(jobs) // JOBS_PER_PROCESS))
    with ThreadPoolExecutor(count) as pool:
        shares = list(pool.map(_in_a_process, (jobs[i::count] for i in range(count))))
    found = [shares[i % count][i // count] for i in range(len(jobs))]
    causes = [each for each in found if isinstance(each, str)]
    if causes:
        what = "a figure" if len(causes) == 1 else f"{len(causes)} figures"
        log.warning("%s could not be drawn (%s); the numbers are saved as CSV", what, causes[0])
    return [{} if isinstance(each, str) else each for each in found]


def _in_a_process(jobs: list[Job]) -> list[Files | str]:
    command = [sys.executable, "-P", __file__]
    try:
        ended = subprocess.run(command, input=pickle.dumps(jobs), capture_output=True)
    except OSError as error:
        return [str(error)] * len(jobs)
    if not ended.returncode:
        return list(pickle.loads(ended.stdout))
    said = textwrap.shorten(ended.stderr.decode(errors="replace"), 120)
    cause = f"vl-convert ended with status {ended.returncode}, as it does under `ulimit -v`: {said}"
    return [cause] * len(jobs)


def _drawn(spec: dict[str, Any], endings: tuple[str, ...]) -> Files | str:
    try:
        import vl_convert

        if (spec, endings) == SCRIPT:
            return {"js": vl_convert.javascript_bundle().encode()}  # type: ignore[call-arg]
        svg = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
        makers = {
            "svg": svg.encode,
            "png": lambda: vl_convert.svg_to_png(svg, scale=1.5),
            "pdf": lambda: vl_convert.svg_to_pdf(svg),
        }
        return {ending: makers[ending]() for ending in endings}  # type: ignore[no-untyped-call]
    except (ImportError, ValueError) as error:
        return " ".join(str(error).split())[:200]


if __name__ == "__main__":
    import resource

    with suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    pickle.dump([_drawn(*job) for job in pickle.load(sys.stdin.buffer)], sys.stdout.buffer)
