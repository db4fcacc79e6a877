"""One face for all that can be drawn: an estimator, or any of the geometric objects."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, as_points, unit
from nbbgeo.errors import GeometryError, InputError, InputTypeError
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.geometry.base.ambient import onto_space
from nbbgeo.geometry.bundle import NormalBundle
from nbbgeo.geometry.bundle.frames import FrameBundle
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.plot import style
from nbbgeo.plot.view import View
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.flow import SubspaceConstrainedFlow
from nbbgeo.ridge.refinement.flow import PatchFlow
from nbbgeo.ridge.refinement.ridge import RefinedRidge

_MOST_OUTLIERS = 500
_MOST_POINTS = 2_000
_LIGHT = unit(np.array([-0.3, -0.4, 0.85]))


@dataclass(frozen=True, eq=False)
class Scene:
    """A submanifold, the view in which it is drawn, and the estimator that fitted it, if any."""

    manifold: Submanifold
    view: View
    model: NormalBundleBootstrap | None = None

    @classmethod
    def of(cls, source: Any, ax: Axes | None, points: ArrayLike | None = None) -> "Scene":
        """Return the scene of a source. ``points`` set the extent if it has no sample points."""
        if isinstance(source, NormalBundleBootstrap):
            fit, ridge = source.record_, source.ridge_
            return cls(ridge, View.of_fit(ridge, fit.transform, fit.labels, ax), source)
        manifold = _manifold_of(source)
        rows = manifold.sample_points
        if rows is None and points is None:
            raise InputError(
                f"Nothing shows where the {type(manifold).__name__} runs, so it cannot be drawn. "
                "Give it sample_points=, or use its with_sample_points(X)."
            )
        if rows is None:
            rows = _table(points, manifold.ambient_dim, "points")
        return cls(manifold, View.of_points(rows, manifold.dim, ax, manifold.ambient.is_flat))

    @property
    def ridge(self) -> DensityRidge:
        """The manifold, for pictures that need its density or its flow."""
        if not isinstance(self.manifold, DensityRidge):
            raise InputTypeError(
                f"A {type(self.manifold).__name__} has no density and no flow to draw. Pass a "
                "DensityRidge, its flow, or a NormalBundleBootstrap that was fitted to a density."
            )
        return self.manifold

    def encode(self, rows: ArrayLike, name: str) -> Array:
        """Return the user's points as a table in the manifold's coordinates."""
        if self.model is not None:
            return self.model.encode(_table(rows, len(self.model.scale_), name))
        points = _table(rows, self.manifold.ambient_dim, name)
        return onto_space(self.manifold.ambient, points, name)

    def stage(self, ax: Axes | None) -> Any:
        """Return axes for a layer. New ones get the manifold, without which it would say little."""
        canvas = self.view.prepare(ax)
        if ax is None and self.manifold.sample_points is not None:
            self.draw_manifold(canvas)
        return canvas

    def draw_cloud(self, ax: Any, points: Array, label: str, is_new: bool = False) -> None:
        """Draw rows as dots, or as a histogram if they have one column. New rows lie beneath."""
        places, color = self.view.place(points), style.ORANGE if is_new else style.BLUE
        if len(self.view.axes) > 1:
            size = np.clip(75 / np.sqrt(len(places) + 1), 1.3, 3.6) + 1.2 * is_new
            zorder = style.Layer.NEW_ROWS if is_new else style.Layer.DATA
            ax.plot(*places.T, "o", ms=size, mew=0, color=color, zorder=zorder, label=label)
        elif len(places):
            bins = int(np.clip(np.sqrt(len(self.view.rows)), 5, 45))
            kind = "stepfilled" if is_new else "step"
            ax.hist(places[:, 0], bins, density=True, histtype=kind, color=color, label=label)
            ax.set_ylabel("density")

    def draw_data(self, ax: Any, most: int) -> None:
        """Draw the sample points, and cross those that miss the manifold. Each kind is thinned."""
        sample = self.manifold.projected_sample
        points, usable = sample.rows, sample.usable
        outliers = np.flatnonzero(sample.is_present & ~sample.reached)
        if len(usable):
            shown = points[style.thinned(usable, most)]
            self.draw_cloud(ax, shown, style.counted("data", len(shown), len(usable)))
        if len(outliers):
            places = self.view.place(points[style.thinned(outliers, _MOST_OUTLIERS)])
            label = style.counted(f"data off the {self._name}", len(places), len(outliers))
            look = {"ms": 5.5, "mew": 1.4, "color": style.VERMILION, "zorder": style.Layer.MARKS}
            ax.plot(*places.T, "x", **look, path_effects=style.edged(2, "white"), label=label)

    def draw_manifold(self, ax: Any) -> None:
        """Draw curves as lines, a surface on three axes as triangles, and all else as points."""
        manifold, view = self.manifold, self.view
        if not len(manifold.projected_sample.usable):
            return
        look = {"color": style.INK, "zorder": style.Layer.RIDGE}
        if manifold.dim == 1:
            paths = [
                np.concatenate([curve.points, curve.points[: int(curve.is_closed)]])
                for curve in manifold.curves()
            ]
            width = 1.7 if len(paths) < 10 else 1.1
            ax.plot(*view.polyline(paths).T, lw=width, **look, label=self._name)
        elif manifold.dim == 2 and len(view.axes) == 3 and len(faces := self._faces()):
            ax.add_collection3d(_shaded(faces, [axis.unit for axis in view.axes]))
            ax.plot([], [], "s", color="0.75", mec="0.4", label=self._name)
        elif manifold.dim == 0:
            places = view.place(manifold.projected_sample.graph.nodes)
            ax.plot(*places.T, "D", mec="white", ms=7, clip_on=False, **look, label="modes")
        else:
            places = view.place(
                style.thinned(manifold.projected_sample.usable_points, _MOST_POINTS)
            )
            ax.plot(*places.T, "+", ms=3, mew=0.5, **look, label=f"{self._name} points")

    def _faces(self) -> Array:
        try:
            mesh = self.manifold.metric_cache.mesh
        except GeometryError:  # No piece holds a triangle, so its points are drawn.
            return np.empty((0, 3, 3))
        faces = self.view.place(mesh.vertices)[mesh.faces]
        return faces[~self.view.jumps(faces - np.roll(faces, 1, axis=1)).any(axis=(1, 2))]

    @property
    def _name(self) -> str:
        return "ridge" if isinstance(self.manifold, DensityRidge) else "manifold"


def _manifold_of(source: Any) -> Submanifold:
    if isinstance(source, PatchFlow):
        return RefinedRidge.of_flow(source)
    if isinstance(source, SubspaceConstrainedFlow):
        settings = {"method": source.method, "tol": source.tol, "max_iter": source.max_iter}
        return DensityRidge(source.density, source.dim, log=source.log, **settings)  # type: ignore[arg-type]
    if isinstance(source, FrameBundle):
        base = source.bundle.base
        return base.with_sample_points(source.base_points) if base.sample_points is None else base
    if isinstance(source, NormalBundle):
        return source.base
    if isinstance(source, Submanifold):
        return source
    raise InputTypeError(
        f"A {type(source).__name__} cannot be drawn. Pass a fitted NormalBundleBootstrap, or a "
        "flow, a ridge, another submanifold or a bundle."
    )


def _table(points: Any, n_columns: int, name: str) -> Array:
    table = as_points(points, n_columns, name).reshape(-1, n_columns)
    if not len(table):
        raise InputError(f"{name} is empty. Pass one point at least.")
    return table


def _shaded(faces: Array, units: list[float]) -> Poly3DCollection:
    """Return triangles lit alike from either side, since a surface need not have two sides."""
    sides = (faces[:, 1:] - faces[:, :1]) / units
    facing = np.abs(unit(np.cross(sides[:, 0], sides[:, 1]).astype(float)) @ _LIGHT)
    greys = np.repeat(0.5 + 0.42 * facing[:, None], 3, axis=1)
    look = {"facecolors": greys, "edgecolors": 0.9 * greys, "linewidths": 0.3}
    return Poly3DCollection(faces, **look, zorder=style.Layer.SURFACE)
