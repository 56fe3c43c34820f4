"""What every step needs: files, digests, decoding, escaping, units and float64 arithmetic."""

__all__ = [
    "atomic_files",
    "code_digests",
    "decoding",
    "digests",
    "escaping",
    "function_ref",
    "grouping",
    "machine",
    "numerics",
    "source_keys",
    "units",
    "yaml_reader",
]
