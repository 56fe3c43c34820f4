"""Fitting and blending mixtures of Gaussians."""
