"""Drawing a figure, in a process of its own.

vl-convert embeds V8, which aborts its whole process under `ulimit -v`. A figure that cannot be
drawn must not fail a command. This file also runs as the script of that process.
"""

import json
import logging
import subprocess
import sys
import textwrap
from contextlib import suppress
from typing import Any

log = logging.getLogger("rdbench")

PICTURE_ENDINGS = ("svg", "png", "pdf")


def draw(spec: dict[str, Any], ending: str) -> bytes | None:
    """The file, or None with a warning. The ending js gives what draws figures in a browser."""
    command = [sys.executable, "-P", __file__, ending]
    try:
        ended = subprocess.run(command, input=json.dumps(spec).encode(), capture_output=True)
    except OSError as error:
        cause = str(error)
    else:
        if not ended.returncode:
            return ended.stdout
        cause = textwrap.shorten(ended.stderr.decode(errors="replace"), 200)
        if ended.returncode != 1:
            cause = f"vl-convert was stopped, as it is under `ulimit -v`: {cause}"
    log.warning("a figure could not be drawn (%s); the numbers are saved as CSV", cause)
    return None


def drawn(spec: dict[str, Any], ending: str) -> bytes:
    import vl_convert

    if ending == "js":
        return vl_convert.javascript_bundle().encode()  # type: ignore[call-arg]
    svg = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
    if ending == "svg":
        return svg.encode()
    return vl_convert.svg_to_png(svg, scale=1.5) if ending == "png" else vl_convert.svg_to_pdf(svg)


if __name__ == "__main__":
    import resource

    with suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    sys.tracebacklimit = 0
    sys.stdout.buffer.write(drawn(json.load(sys.stdin), sys.argv[1]))
