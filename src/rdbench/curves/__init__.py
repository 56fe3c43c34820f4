"""Whole curves: `sweep` fits solutions at several slopes, and `envelope` turns them into R(D)."""
