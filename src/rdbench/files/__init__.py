"""Reading users' files, and downloading published ones. `reading.read` is the way in."""

__all__ = [
    "columns",
    "download",
    "fields",
    "formats",
    "images",
    "matrices",
    "matrix_files",
    "options",
    "reading",
    "suspects",
    "text",
]
