"""Running one solver in a process of its own.

`launch` starts a `warden`, which starts the `child` and outlives it, to enforce the limits and to
clear up. In the child, a `referee` keeps the clock and saves checkpoints.
"""
