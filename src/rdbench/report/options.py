"""What makes a site its owner's, and which sources it may picture."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..base.downloads import WEB_ADDRESS
from ..base.function_ref import FunctionRef
from ..identity.sources import source_key
from ..interface import InputError, Source, Spec
from ..registry.lookup import Registry

TITLE = "Rate-distortion leaderboard"


@dataclass(frozen=True)
class SiteOptions:
    """Those of `report`.

    Attributes:
        title: of the site.
        repository: where entries go. Without it, the site invites none.
        show_rows: whether to picture the rows and the atoms of the user's own data.
        registry: the file that was given, which the site's commands then name.
    """

    title: str | None = None
    repository: str | None = None
    show_rows: bool = False
    registry: Path | None = None

    def __post_init__(self) -> None:
        if self.repository is not None and not re.fullmatch(WEB_ADDRESS, self.repository):
            raise InputError(f"--repository must start with https://, not be {self.repository!r}")

    def may_picture(self, source: Source | None) -> bool:
        """A source that the registry lacks is taken to be private."""
        return self.show_rows or not (source is None or _has_own_data(source))


def _has_own_data(value: Any) -> bool:
    """Whether a definition, or a part of one, holds rows that are not built in, or leads to any."""
    if isinstance(value, Source) and Registry().recorded_source(value.name, source_key(value)):
        return False
    if isinstance(value, Spec):
        parts = [getattr(value, name) for name in type(value).model_fields]
        is_whole = not any(isinstance(part, Source) for part in parts)
        if isinstance(value, Source) and value.is_dataset and is_whole:
            return True
        return bool(getattr(value, "points", None) is not None or any(map(_has_own_data, parts)))
    if isinstance(value, list | tuple):
        return any(map(_has_own_data, value))
    return isinstance(value, Path | FunctionRef | np.ndarray)
