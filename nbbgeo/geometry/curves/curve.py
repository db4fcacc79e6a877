"""One ordered curve."""

from dataclasses import dataclass, field

from nbbgeo._arrays import Array


@dataclass(frozen=True, eq=False)
class Curve:
    """One connected piece of a ridge, or of another submanifold of dimension 1.

    Attributes
    ----------
    points : array, shape [count, n]
        Points in order. A closed curve does not repeat its first point.
    arc_lengths : array, shape [count]
        The distance along the curve to each of them.
    length : float
        An open curve ends at the outermost sample points.
    is_closed : bool
    n_rows : int
        The number of sample points on this curve.
    """

    points: Array = field(repr=False)
    arc_lengths: Array = field(repr=False)
    length: float
    is_closed: bool
    n_rows: int

    @property
    def ends(self) -> Array:
        """The first and last points, or none if the curve is closed."""
        return self.points[:0] if self.is_closed else self.points[[0, -1]]
