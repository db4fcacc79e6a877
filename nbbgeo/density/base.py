"""The interface of a density, which users may implement."""

from abc import ABC, abstractmethod
from typing import Any

from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, as_integer, as_positive
from nbbgeo._objects import Frozen, is_overridden_since
from nbbgeo.density.evaluator import Evaluator
from nbbgeo.errors import InputTypeError
from nbbgeo.geometry.base.ambient import AmbientSpace, as_sample
from nbbgeo.geometry.manifolds.spaces import as_ambient


class Density(Frozen, ABC):
    """A smooth, positive density, known through its logarithm. It need not be normalised.

    A subclass calls ``super().__init__(ambient_dim)``, and supplies :meth:`log_density`,
    :meth:`gradient` and :meth:`hessian` for batches of points. In a curved space the derivatives
    may be the Riemannian ones, or the plain ones of any smooth extension off the space.

    Parameters
    ----------
    ambient_dim : int
        The number of coordinates of a point.
    length_scale : float
        About the width of the density's narrowest feature. Tolerances are in this unit.
    space : geomstats space or submanifold, optional
        The space that holds the points. The default is flat.
    sample_points : array, [N, ambient_dim], optional
        Rows that show where the mass lies. A ridge needs them for its volume and its curves.
        A subclass may give them weights, by setting ``sample_weights``.

    Examples
    --------
    >>> import numpy as np
    >>> class Ellipse(Density):
    ...     precision = np.diag([1.0, 25.0])
    ...     def __init__(self):
    ...         super().__init__(2, length_scale=0.2)
    ...     def log_density(self, x):
    ...         return np.sum(x * self.gradient(x), axis=-1) / 2
    ...     def gradient(self, x):
    ...         return -x @ self.precision
    ...     def hessian(self, x):
    ...         return np.broadcast_to(-self.precision, (*x.shape, 2))
    >>> from nbbgeo import SubspaceConstrainedFlow
    >>> SubspaceConstrainedFlow(Ellipse(), 1).limit([0.5, 0.3]).points.round(6)
    array([0.5, 0. ])
    """

    ambient: AmbientSpace
    length_scale: float
    sample_points: Array | None
    sample_weights: Array | None = None
    has_log_density = True
    """Whether :meth:`log_density` has an answer, which it lacks if only the score is known."""

    def __init__(
        self,
        ambient_dim: int,
        *,
        length_scale: float = 1.0,
        space: Any = None,
        sample_points: ArrayLike | None = None,
    ) -> None:
        n_columns = as_integer(ambient_dim, "ambient_dim", low=1)
        self.ambient = as_ambient(space, n_columns).in_coordinates
        self.length_scale = as_positive(length_scale, "length_scale")
        self.sample_points = (
            None if sample_points is None else as_sample(self.ambient, sample_points)
        )

    @abstractmethod
    def log_density(self, x: Any) -> Array:
        """Return the log density ``[...]`` at points ``[..., n]``."""

    @abstractmethod
    def gradient(self, x: Any) -> Array:
        """Return the gradient ``[..., n]`` of the log density."""

    @abstractmethod
    def hessian(self, x: Any) -> Array:
        """Return the Hessian ``[..., n, n]`` of the log density."""

    def evaluator(self) -> Evaluator:
        """Return what the flow asks about this density: by default, it calls the methods above.

        Override this to give a faster way, or to say where there is no mass. A further subclass
        that replaces one of the three methods, and not this one, gets the default again.
        """
        return Evaluator(self)


def evaluator_of(density: Density) -> Evaluator:
    """Return the density's own evaluator, unless a subclass has outdated it."""
    own = density.evaluator()
    if not isinstance(own, Evaluator):
        raise InputTypeError(
            f"{type(density).__name__}.evaluator gave a {type(own).__name__}. It must return an "
            "instance of nbbgeo.density.Evaluator."
        )
    if not is_overridden_since(density, "evaluator", "log_density", "gradient", "hessian"):
        return own
    plain = Evaluator(density)
    plain.takes_mean_shift, plain.precision = own.takes_mean_shift, own.precision
    return plain
