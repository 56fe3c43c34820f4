"""Helpers that know nothing of the mathematics: for files, text, and the machine."""

__all__ = [
    "atomic_files",
    "commits",
    "downloads",
    "escaping",
    "function_ref",
    "gpus",
    "grouping",
    "machine",
    "number_types",
    "text_files",
    "units",
    "yaml_reader",
]
