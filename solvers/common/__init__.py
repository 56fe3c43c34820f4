"""What all methods share: their data and coordinates, their start, the budget, and validation."""
