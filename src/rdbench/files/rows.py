"""The rows that were read, with what a message or a split needs to know of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.units import ordinal
from ..interface import Array, InputError, Layout

Shape = tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Rows:
    rows: Array
    """In float64, and flat."""
    shape: Shape
    """That of one row."""
    positions: Array
    """For each value of a row, its column in the file."""
    where: Callable[[int], str]
    """Says where a row is in the file."""
    total: int
    """The rows in the file. There are more than here if these are a sample."""
    headers: list[str] = field(default_factory=list)
    """The names of all the file's columns, if it is a table."""
    groups: Array | None = None
    """A label for each row, where rows with the same label are held out together."""
    layout: Layout | None = None
    """None if they are only stacked."""
    is_image: bool = False
    is_sample: bool = False
    remarks: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [self.headers[i] for i in self.positions] if self.headers else []

    def column(self, index: int) -> str:
        """The column of one of a row's values, for a message."""
        position = int(self.positions[index])
        name = self.headers[position] if self.headers else ""
        return f"column {name!r}" if name else f"the {ordinal(position + 1)} column"

    def noting(self, remark: str) -> "Rows":
        return replace(self, remarks=[*self.remarks, remark])

    def only_rows(self, is_kept: Array) -> "Rows":
        groups = None if self.groups is None else self.groups[is_kept]
        places = np.flatnonzero(is_kept)
        layout = self.layout and some_of(self.layout, is_kept)
        return replace(
            self,
            rows=self.rows[is_kept],
            groups=groups,
            layout=layout,
            where=lambda row: self.where(places[row]),
        )

    def only_values(self, indices: Array) -> "Rows":
        rows = self.rows.take(indices, axis=1)
        return replace(
            self, rows=rows, shape=(len(indices),), layout=None, positions=self.positions[indices]
        )


def some_of(layout: Layout, is_kept: Array) -> Layout:
    return Layout(layout.wholes[is_kept], layout.places[is_kept], layout.sides)


def stacked(parts: Sequence[Rows], names: Sequence[str]) -> Rows:
    """The rows of several files, which have these names, as one table."""
    first = parts[0]
    if len(parts) == 1:
        return first
    for part, name in zip(parts, names, strict=True):
        if (part.shape, part.names) != (first.shape, first.names):
            one, other = (each.names[:12] or each.shape for each in (first, part))
            raise InputError(
                f"{names[0]} has rows of {one}, and {name} of {other}; name the `columns` that "
                "they share, or give one file"
            )
    starts = np.cumsum([0, *(len(part.rows) for part in parts)])

    def where(row: int) -> str:
        index = int(np.searchsorted(starts, row, "right")) - 1
        return f"{names[index]}, {parts[index].where(row - starts[index])}"

    groups = [part.groups for part in parts if part.groups is not None]
    layouts = [part.layout for part in parts if part.layout]
    layout = None
    if len({each.sides for each in layouts}) == 1:
        wholes = np.repeat(np.arange(len(parts)), np.diff(starts))
        layout = Layout(wholes, np.vstack([each.places for each in layouts]), layouts[0].sides)
    return replace(
        first,
        layout=layout,
        rows=np.concatenate([part.rows for part in parts]),
        where=where,
        total=sum(part.total for part in parts),
        groups=np.concatenate(groups) if groups else None,
        remarks=list(dict.fromkeys(remark for part in parts for remark in part.remarks))[:5],
    )
