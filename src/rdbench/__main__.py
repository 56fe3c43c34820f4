"""The program `rdbench`. It imports the commands only when it is ready for Ctrl-C."""

import gc
import os
import signal
import sys
from typing import NoReturn

INTERRUPTED = 130
YOUNG_OBJECTS = 100_000  # between collections: imports make many objects and next to no garbage


def main() -> None:
    gc.set_threshold(YOUNG_OBJECTS)
    # Or each thread of numpy's and of scipy's BLAS spins for a tenth of a second as it starts.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    was_pressed = False

    def on_interrupt(*_: object) -> NoReturn:
        nonlocal was_pressed
        was_pressed = True
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, on_interrupt)
    try:
        from .cli import invoke

        status = invoke(sys.argv[1:])
    except BaseException:
        if not was_pressed:  # a library that is being imported may turn it into any error
            raise
        status = INTERRUPTED
    if status == INTERRUPTED:
        _stop()
    sys.exit(status)


def _stop() -> NoReturn:
    message = "interrupted"
    if sys.argv[1:2] == ["run"]:
        message += "; finished runs are kept, and the same command resumes"
    print(message, file=sys.stderr)
    os._exit(INTERRUPTED)  # without waiting for a judge whose score nobody will store


if __name__ == "__main__":
    main()
