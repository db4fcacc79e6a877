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


def example_of(cls, examples):
    """Return an object of this very class if there is one, or else of a subclass, or ``None``."""
    found = [example for example in examples if isinstance(example, cls)]
    return min(found, key=lambda example: type(example) is not cls, default=None)


def make_examples():
    """Return an object of each class that has attributes."""
    X = datasets.make_circle(200, noise=0.05, random_state=0)
    given = {"dim": 1, "bandwidth": 0.2, "n_neighbors": 8, "random_state": 0}
    model = nbbgeo.NormalBundleBootstrap(**given).fit(X)
    augmenter = nbbgeo.NormalBundleAugmenter(**given)
    augmenter.fit_resample(X[:, :1], X[:, 1])
    ridge, frames, network = model.ridge_, model.frames_, model.network()
    fork = nbbgeo.DensityRidge(nbbgeo.GaussianKDE(datasets.make_y(random_state=0), 0.08), 1)
    ball = datasets.make_sphere(300, noise=0.02, random_state=0)
    sphere = nbbgeo.ConstraintManifold(lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x, 3)
    held_out = datasets.make_circle(100, noise=0.05, random_state=1)
    return [
        *(model, augmenter, ridge, ridge.flow, frames, model.bundle_, model.sampler_),
        *(frames.charts[0], frames.transition(0, 0), model.bundle_.fiber(frames.base_points[0])),
        *(model.confidence_set(), model.project(), model.bootstrap(np.mean, 20)),
        *(ridge.curves(), model.curves()[0], fork.curves().junctions[0]),
        *(network, network.branches[0], ridge.assumptions(), nbbgeo.RefinedRidge(ridge)),
        *(sphere, sphere.with_sample_points(ball).mesh(), Line(1, 2), Bell(2)),
        nbbgeo.ParametricManifold(lambda t: np.concatenate([t, t**2], axis=-1), [(-1, 1)]),
        *(nbbgeo.GaussianKDE(X, 0.2), ridge.flow.evaluator, ridge.flow.evaluator.spectrum(X)),
        nbbgeo.GaussianMixture([1.0], [[0.0, 0.0]], [np.eye(2)]),
        nbbgeo.ScoreDensity(np.negative, 2, 1.0),
        *(nbbgeo.Compositions(3), nbbgeo.RigidMotions(2, 1.0), ridge.flow.stepper),
        nbbgeo.IsometricChart(np.log, np.exp, (2,), 2),
        distributed.DistributedBootstrap(**given).fit(da.from_array(X)),
        nbbgeo.fidelity_report(model, X, held_out, random_state=0),
        sampling.ManifoldParzen(X, dim=1),
        sampling.SmoothBootstrap(X),
        sampling.MixingSampler(model.sampler_),
        read_a_table(),
    ]
