"""The whole R(D) of a source: `sweep` fits several slopes, and `envelope` joins them."""

__all__ = ["envelope", "output", "sweep"]
