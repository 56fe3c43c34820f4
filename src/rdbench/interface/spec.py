"""The base of everything that a registry defines."""

from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, model_validator

from .errors import InputError, unknown


class Spec(BaseModel):
    """A validated part of a registry."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    notes: ClassVar[frozenset[str]] = frozenset()
    """Fields that change no number, and so are left out of a record's key."""

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, entry: Any) -> Any:
        keys = {field.alias or name: field.annotation for name, field in cls.model_fields.items()}
        for key, value in entry.items() if isinstance(entry, dict) else ():
            if key not in keys:
                raise unknown("key", key, keys)
            if isinstance(value, bool) and keys[key] not in (bool, bool | None):
                raise InputError(f"{key}: should be a number or text, not {value}")
        if isinstance(entry, dict):  # a note that is left empty
            return {k: v for k, v in entry.items() if v is not None or keys[k] is not str}
        return entry

    def __getstate__(self) -> dict[Any, Any]:
        """Pickle the definition, without the data that has been cached on it."""
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return super().__getstate__() | {"__dict__": fields}
