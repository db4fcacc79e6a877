"""An object of each public class, made through released names alone."""

import tempfile
from pathlib import Path

import dask.array as da
import numpy as np

import nbbgeo
from nbbgeo import datasets, distributed, io, sampling


class Line(nbbgeo.Submanifold):
    def projection(self, point):
        return point * [1.0, 0.0]

    def tangent_basis(self, point):
        return np.broadcast_to([[1.0, 0.0]], (*np.shape(point)[:-1], 1, 2))


class Bell(nbbgeo.Density):
    def log_density(self, point):
        return -np.square(point).sum(-1) / 2

    def gradient(self, point):
        return -np.asarray(point)

    def hessian(self, point):
        return np.broadcast_to(-np.eye(2), (*np.shape(point), 2))


def read_a_table():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "table.csv").write_text("x,y\n0.5,1.5\n2.5,3.5\n")
        return io.read_table(Path(folder, "table.csv"))


def make_examples():
    """Return one object for each class that has attributes, by the name of the class."""
    X = datasets.make_circle(200, noise=0.05, random_state=0)
    given = {"dim": 1, "bandwidth": 0.2, "n_neighbors": 8, "random_state": 0}
    model = nbbgeo.NormalBundleBootstrap(**given).fit(X)
    augmenter = nbbgeo.NormalBundleAugmenter(**given)
    augmenter.fit_resample(X[:, :1], X[:, 1])
    ridge, frames = model.ridge_, model.frames_
    fork = nbbgeo.DensityRidge(nbbgeo.GaussianKDE(datasets.make_y(random_state=0), 0.08), 1)
    return {
        "Chart": frames.charts[0],
        "ConfidenceSet": model.confidence_set(),
        "ConstraintManifold": nbbgeo.ConstraintManifold(
            lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x, 2
        ),
        "Curve": model.curves()[0],
        "Curves": ridge.curves(),
        "Density": Bell(2),
        "DensityRidge": ridge,
        "DistributedBootstrap": distributed.DistributedBootstrap(**given).fit(da.from_array(X)),
        "Fiber": model.bundle_.fiber(frames.base_points[0]),
        "FidelityReport": nbbgeo.fidelity_report(
            model, X, datasets.make_circle(100, noise=0.05, random_state=1), random_state=0
        ),
        "FlowResult": model.project(),
        "FrameBundle": frames,
        "GaussianKDE": nbbgeo.GaussianKDE(X, 0.2),
        "GaussianMixture": nbbgeo.GaussianMixture([1.0], [[0.0, 0.0]], [np.eye(2)]),
        "Junction": fork.curves().junctions[0],
        "ManifoldParzen": sampling.ManifoldParzen(X, dim=1),
        "NormalBundle": model.bundle_,
        "NormalBundleAugmenter": augmenter,
        "NormalBundleBootstrap": model,
        "NormalBundleSampler": model.sampler_,
        "SmoothBootstrap": sampling.SmoothBootstrap(X),
        "Submanifold": Line(1, 2),
        "SubspaceConstrainedFlow": ridge.flow,
        "Table": read_a_table(),
        "Transition": frames.transition(0, 0),
    }
