"""Parts of a whole, with Aitchison's metric."""

from typing import final

import numpy as np
from scipy import linalg, special

from nbbgeo._arrays import Array, as_integer, as_positive
from nbbgeo._warnings import warn
from nbbgeo.columns.charts import Chart
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.ambient import FlatSpace

_ROUNDED = 0.03
"""The sums of rounded parts may miss their total by this share of it."""


@final
class Compositions(Chart):
    """Positive parts of which only the ratios count, in isometric log-ratio coordinates.

    The distance is Aitchison's: that between the parts' logarithms, less their mean.

    Parameters
    ----------
    n_parts : int
    total : float, optional
        What decoded parts add up to. By default a fit takes it from the rows, and else it is 1.

    Examples
    --------
    >>> shares = Compositions(3, total=100)
    >>> shares.decode(shares.encode([1.0, 1.0, 2.0])).round(10)
    array([25., 25., 50.])
    """

    defined_by = (*Chart.defined_by, "n_parts", "total")

    def __init__(self, n_parts: int, total: float | None = None) -> None:
        self.n_parts = as_integer(n_parts, "The number of parts in a composition", 2)
        self.total = None if total is None else as_positive(total, "total")
        words = f"compositions of {self.n_parts} parts, Aitchison's metric"
        super().__init__((self.n_parts,), FlatSpace(self.n_parts - 1), words)
        self._contrasts = linalg.helmert(self.n_parts)

    def gauge_of(self, rows: Array, weights: Array | None) -> Array:
        """Return the total of the rows, and warn if they do not share one.

        :meta private:
        """
        if self.total is not None:
            return np.array([self.total])
        sums = rows.sum(axis=1)
        total = float(np.quantile(sums, 0.5, weights=weights, method="inverted_cdf"))
        if np.abs(sums - total).max() > _ROUNDED * total:
            warn(
                f"The parts add up to between {sums.min():.4g} and {sums.max():.4g}. Only their "
                f"ratios count, and every row comes back with the median total, {total:.4g}. If a "
                "part is missing, add the remainder as a column; else divide each row by its sum."
            )
        elif abs(float(f"{total:.2g}") - total) <= np.ptp(sums) + 1e-12 * total:
            total = float(f"{total:.2g}")
        return np.array([total])

    def with_gauge(self, gauge: Array) -> "Compositions":
        """Return the compositions with this total.

        :meta private:
        """
        return Compositions(self.n_parts, gauge.item())

    def _forward(self, values: Array) -> Array:
        require_positive(values)
        return np.log(values) @ self._contrasts.T

    def _backward(self, points: Array) -> Array:
        return (self.total or 1.0) * special.softmax(points @ self._contrasts, axis=1)


def require_positive(parts: Array, names: list[str] | None = None) -> None:
    """Refuse parts ``[rows, count]`` that have no logarithm."""
    if (parts <= 0).any():
        row, column = np.argwhere(parts <= 0)[0]
        where = f"Part {column} of row {row}" if names is None else f"A value of {names[column]}"
        raise InputError(
            f"{where} is {parts[row, column]:g}, but Aitchison's metric takes the logarithm of "
            "every part of a composition, so each must be above zero. Replace zeros by a small "
            "share, such as 65% of the detection limit; add that part to another; or drop the rows."
        )
