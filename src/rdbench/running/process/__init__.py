"""One solver in a process of its own.

`parent` starts a `supervisor`, which starts the `child` and outlives it, to enforce the limits and
to clear up. In the child, `clock` times the solver and saves its checkpoints.
"""
