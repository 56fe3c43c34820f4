"""Gaussian convolutions, and the measures that they blur."""
