"""The parts of `tree`. All work in a frame, where λ = 1. docs/tree.md describes the method."""
