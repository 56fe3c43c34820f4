"""Measures that a function makes from a Gaussian latent, and the bracket on their optimum."""
