"""Bounds on a source's optimum F from both sides.

For any positive v, F ≥ E log v(X) − log sup_y c(y), with c(y) = E[v(X) exp(−λρ(X, y))] (Csiszár
1974). `dual` takes v = exp(φ) from atoms, `neural` takes it from a network, and both find the
supremum with `peaks`. docs/bounds.md says what is certified and what is estimated.
"""
