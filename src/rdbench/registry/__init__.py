"""From names to sources, solvers and suites, and from a request to planned runs."""

__all__ = ["entries", "lookup", "plan", "reported"]
