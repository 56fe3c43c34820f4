"""Reading users' files, and downloading published ones. `reading.read` is the way in.

It reads what a file says. Where two readings give different numbers, it stops and names the option
that settles it.
"""

__all__ = [
    "download",
    "errors",
    "fields",
    "folders",
    "formats",
    "images",
    "matrices",
    "matrix_files",
    "options",
    "reading",
    "rows",
    "tables",
]
