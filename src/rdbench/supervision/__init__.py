"""Work in a process of its own, with limits on time and memory. Every solver runs in this way.

`parent` has the `fork_server` start a `supervisor`. That starts the `child` and outlives it, to
enforce the limits and to clear up.
"""

__all__ = ["child", "contention", "parent"]
