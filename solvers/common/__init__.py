"""The coordinates, the start and the tiles of rows that the methods work with."""
