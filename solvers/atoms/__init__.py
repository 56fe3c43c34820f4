"""The kernel and the descent of the methods that move atoms."""
