"""The whole curve R(D) of a source, and how far above it a codec lies.

A budget is spent like this. Closed forms, which cost next to nothing, give a first curve. Each
wanted point then gets an equal share of the time for a fit, or for a signal one fit serves them
all. Last, the solutions are scored again at the slopes of the wanted points.
"""

__all__ = ["envelope", "estimate", "output", "result", "verdict"]
