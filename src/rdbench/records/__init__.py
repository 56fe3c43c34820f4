"""What is stored about a run: its format, its key, and the folders that hold it."""

__all__ = [
    "bound",
    "flags",
    "folders",
    "migrations",
    "new_record",
    "rows_keys",
    "run_keys",
    "schema",
    "store",
    "versions",
]
