"""Where a run happens, and how planned runs become stored records."""

__all__ = ["devices", "in_process", "process", "progress", "resources", "schedule", "single_run"]
