"""The whole R(D) of a source: `tracing` has `sweep` fit several slopes, and joins them."""

__all__ = ["codecs", "envelope", "output", "tracing"]
