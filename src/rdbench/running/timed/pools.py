"""Loading a solver so that a multiprocessing pool can pickle its functions by name.

A worker that is spawned must import them again. Where their own module cannot be imported, as for
a notebook or a file named v1.2.py, a small module in the run's folder stands in for it.
"""

import io
import pickle
import sys
from pathlib import Path
from types import FunctionType
from typing import Any

from ...base.function_ref import FunctionRef


def load(code: FunctionRef, folder: Path) -> Any:
    """Only for the solver's own process: it changes `__main__`."""
    if code.pickled is not None:
        main = vars(sys.modules["__main__"])
        main["__file__"] = str(_stand_in(code, folder / "notebook.py"))
        return define(code, main)
    solve = code.load()
    name = getattr(solve, "__module__", code.module)
    if code.root and name != code.module:
        _stand_in(code, folder / f"{name}.py")
        sys.path.append(str(folder))
    return solve


def define(code: FunctionRef, namespace: dict[str, Any]) -> Any:
    """The function, with the others that came with it put into `namespace`."""
    if code.pickled is None:
        namespace["__file__"] = str(code.path)
        return exec(compile(code.path.read_bytes(), code.path, "exec"), namespace)
    unpickler = pickle.Unpickler(io.BytesIO(code.pickled))
    function = unpickler.load()
    for each in unpickler.memo.copy().values():
        if isinstance(each, FunctionType | type) and each.__module__ == "__main__":
            namespace[each.__qualname__] = each
    return function


def _stand_in(code: FunctionRef, path: Path) -> Path:
    imports = f"import pickle\nfrom {__name__} import define\n"
    path.write_text(f"{imports}define(pickle.loads({pickle.dumps(code)!r}), globals())\n")
    return path
