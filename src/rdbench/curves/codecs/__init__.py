"""A codec's points: read from a table, or measured by running a function or a real codec."""
