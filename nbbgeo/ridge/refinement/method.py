"""The constants of the refinement, as an argument."""

from dataclasses import dataclass

import numpy as np

from nbbgeo._arrays import as_floats, as_integer, as_positive
from nbbgeo.errors import InputError

WIDEST_WINDOW = 3


@dataclass(frozen=True)
class Refinement:
    """How a ridge is moved to the middle of the rows, by a robust local quadratic regression.

    Pass it as ``refine=`` to the estimator, or as ``method=`` to :class:`RefinedRidge`. Lengths are
    in bandwidths.

    Parameters
    ----------
    windows : float or sequence of float
        The standard deviations of the Gaussian windows to try, of at most 3. Each stretch takes
        the widest that no narrower one clearly beats at predicting a cell from the others.
    clear_gain : float
        The standard errors by which a narrower window must win, or chance would often choose it.
    stretch : float
        The standard deviation of the stretch over which windows are compared.
    cutoff : float
        Rows that lie farther from the ridge have no say, unless most rows do. They are mostly
        background, of which the outside of a bend holds more, so they would deepen chance wiggles.
    prior : float
        The pilot counts as this many rows at each node, which holds the ridge across a gap.
    n_rounds : int
        How often the regression is done, with the rows weighed anew by their distance.

    Examples
    --------
    >>> from nbbgeo import NormalBundleBootstrap
    >>> from nbbgeo.datasets import make_circle
    >>> nbb = NormalBundleBootstrap(refine=Refinement(windows=1)).fit(make_circle(random_state=0))
    >>> round(nbb.ridge_.window / nbb.bandwidth_, 6)
    1.0
    """

    windows: float | tuple[float, ...] = (0.5, 0.5**0.5, 1.0, 2**0.5, 2.0)
    clear_gain: float = 2.25
    stretch: float = 3.0
    cutoff: float = 2.2
    prior: float = 0.1
    n_rounds: int = 4

    def __post_init__(self) -> None:
        windows = np.unique(as_floats(self.windows, "windows"))
        if not len(windows) or windows[0] <= 0 or windows[-1] > WIDEST_WINDOW:
            raise InputError(
                f"windows must be above 0 and at most {WIDEST_WINDOW} bandwidths, not "
                f"{self.windows!r}. For a smoother ridge, raise the bandwidth with bw_adjust."
            )
        lengths = "clear_gain", "stretch", "cutoff", "prior"
        vars(self).update(
            {name: as_positive(getattr(self, name), name) for name in lengths},
            windows=tuple(windows.tolist()),
            n_rounds=as_integer(self.n_rounds, "n_rounds", low=1),
        )
