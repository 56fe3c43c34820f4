"""What is stored about a run: its format, and the folders that hold it."""

__all__ = [
    "credit",
    "folders",
    "latest",
    "migrations",
    "new_record",
    "provenance",
    "schema",
    "store",
]
