"""Sparse matrices: libsvm, Matrix Market and scipy's own. Their rows are made dense."""

import io
import re
from pathlib import Path
from typing import Any

from ..base.text_files import chunks, read_text
from .arrays import Stored, check_size
from .errors import Damaged


def dense(path: Path, matrix: Any, remark: str | None = None) -> Stored:
    check_size(path, matrix.shape)
    rows = matrix.tocsr()
    rows.check_format()
    return Stored(rows.shape, rows.dtype, lambda box: rows[box].toarray(), remark)


def libsvm(path: Path) -> Stored:
    """The size is checked from each chunk's first lines, so a huge file is refused at once."""
    text = io.BytesIO()
    rows = 0
    width = 0
    for chunk in chunks(path):
        last_indices = re.findall(r"\s(\d+):[^\s:]+$", chunk[: 1 << 16], re.M)
        rows = rows + chunk.count("\n")
        width = max([width, *map(int, last_indices)])
        check_size(path, (rows, width))
        text.write(chunk.encode())
    from sklearn.datasets import load_svmlight_file

    text.seek(0)
    matrix, _ = load_svmlight_file(text, multilabel=True)
    return dense(path, matrix, "read as libsvm, without its labels")


def matrix_market(path: Path) -> Stored:
    from scipy.io import mminfo, mmread

    rows, columns, entries, layout, *_ = mminfo(io.StringIO(next(chunks(path))))
    check_size(path, (rows, columns))
    if entries > path.stat().st_size:
        raise Damaged(f"its header promises {entries:,} entries, which it is too small to hold")
    matrix = mmread(io.BytesIO(read_text(path).encode()))
    return Stored.of(matrix) if layout == "array" else dense(path, matrix)
