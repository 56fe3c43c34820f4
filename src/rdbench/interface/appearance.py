"""How a source's rows are pictured."""

from .solutions import Array


class Appearance:
    """The part of a source that the site draws. By default, it is the first two coordinates."""

    @property
    def image_side(self) -> int | None:
        """The pixels along a side, if a row is a square image with values from 0 to 1."""
        return None

    def portrait(self, x: Array) -> tuple[Array, str]:
        """A view of m rows, and the words that describe it in a caption.

        The view is images, m × height × width, or points in a plane, m × 2.
        """
        side = self.image_side
        if side:
            return x.reshape(-1, side, side), "as images"
        return x[:, :2], "in the first two coordinates"
