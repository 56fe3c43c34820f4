"""Helpers that know nothing of the mathematics: for files, text, and the machine."""

__all__ = [
    "atomic_files",
    "commits",
    "decoding",
    "downloads",
    "escaping",
    "function_ref",
    "gpus",
    "grouping",
    "machine",
    "number_types",
    "units",
    "yaml_reader",
]
