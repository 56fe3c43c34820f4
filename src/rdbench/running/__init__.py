"""Where a run happens, and how planned runs become stored records."""

__all__ = ["fitting", "progress", "resources", "resuming", "schedule"]
