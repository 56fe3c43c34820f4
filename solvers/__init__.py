"""The built-in solvers, one file for each. What they have in common is in the subfolders."""
