"""The whole R(D) of a source: `estimate` has `sweep` fit several slopes, and joins them."""

__all__ = ["codecs", "envelope", "estimate", "output", "result"]
