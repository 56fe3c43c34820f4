"""Reading users' files, and downloading published ones."""
