"""What the metric works out once for a manifold with sample points, and then keeps."""

from functools import cached_property

from nbbgeo._arrays import Array
from nbbgeo.errors import NbbgeoWarning
from nbbgeo.geometry.meshes.mesh import Mesh
from nbbgeo.geometry.meshes.meshing import Meshing
from nbbgeo.geometry.meshes.net import HIGHEST_FILLED, EvenNet
from nbbgeo.geometry.metric.flattening import Flattening
from nbbgeo.geometry.metric.paths import Paths
from nbbgeo.geometry.metric.polynomials import Polynomials
from nbbgeo.geometry.metric.routes import Routes
from nbbgeo.geometry.sample.projected import ProjectedSample


class MetricCache:
    """The net of a manifold above dimension 1, and all that stands on it, built on first use.

    ``ends_with_rows`` says that the manifold does not go on past its supported part, so that no
    shorter path need be sought there. ``last_paths`` holds the pairs of points that were last
    joined, with their paths and warnings: geomstats' learners ask for ``dist`` and then ``log`` of
    the same.
    """

    def __init__(self, sample: ProjectedSample, ends_with_rows: bool) -> None:
        self.sample, self.ends_with_rows = sample, ends_with_rows
        self.last_paths: tuple[Array, Paths, list[tuple[str, type[NbbgeoWarning]]]] | None = None

    @cached_property
    def net(self) -> EvenNet:
        """Evenly spaced nodes."""
        return EvenNet(self.sample)

    @cached_property
    def meshing(self) -> Meshing:
        """For dimension 2, the meshes at the default spacing. They have vertices of their own."""
        return Meshing(self.sample, self.ends_with_rows, None)

    @property
    def mesh(self) -> Mesh:
        """The mesh at the default spacing, with its holes left open."""
        return self.meshing.open

    @cached_property
    def routes(self) -> Routes:
        """The graph of long chords between the nodes."""
        return Routes(self.net)

    @cached_property
    def polynomials(self) -> Polynomials | None:
        """The polynomials at the nodes, in dimensions 2 and 3, unless they would be too large."""
        is_even = 1 < self.sample.manifold.dim <= HIGHEST_FILLED
        return Polynomials(self.net) if is_even and Polynomials.would_fit(self.net) else None

    @cached_property
    def flattening(self) -> Flattening:
        """The nodes' places in a flat space of the manifold's dimension."""
        return Flattening(self.routes)
