"""Reading users' files, and downloading published ones. `reading.read` is the way in."""

__all__ = ["text"]
