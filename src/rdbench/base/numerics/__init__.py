"""Float64 arithmetic on atoms, for the sources, the judge and the bounds. No solver may use it."""
