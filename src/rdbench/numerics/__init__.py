"""Float64 arithmetic for the sources, the judge and the bounds. No solver may use it."""

__all__ = ["bd_rate", "distortions", "finite", "peaks", "potential", "rows", "subspace", "weights"]
