"""Bounds on a source's optimum F from both sides.

For any positive v, F ≥ E log v(X) − log sup_y c(y), with c(y) = E[v(X) exp(−λρ(X, y))] (Csiszár
1974). `dual` takes v = exp(φ) from atoms, and `neural` takes it from a network. docs/bounds.md says
what is certified and what is estimated.
"""

__all__ = ["dual", "sandwich"]
