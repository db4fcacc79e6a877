import numpy as np
import pytest
from shapes import Plane, fitted, grid, length, normalize, ridge_of, round_sphere

from nbbgeo import ParametricManifold, datasets
from nbbgeo.errors import GeometryError, InputError, NbbgeoWarning, OffRidgeWarning
from nbbgeo.geometry.sample import volume


def test_a_fitted_sphere_has_the_spherical_harmonics():
    ridge = fitted("sphere").ridge_
    values, functions = ridge.laplacian_spectrum(9)
    points = ridge.projected_sample.usable_points
    assert values * length(points).mean() ** 2 == pytest.approx([0] + [2] * 3 + [6] * 5, 0.03, 1e-8)
    first = functions(points)[:, 1:4]
    linear = normalize(points) @ np.linalg.lstsq(normalize(points), first)[0]
    assert np.abs(first - linear).max() < 0.02
    assert np.allclose(length(first), np.sqrt(3 / (4 * np.pi)), rtol=0.05)
    assert functions(1.1 * points[:6].reshape(2, 3, 3)).shape == (2, 3, 9)
    with pytest.warns(OffRidgeWarning, match="1 of 2"):
        assert np.isnan(functions([[9.0, 9, 9], points[0]])).all(axis=1).tolist() == [True, False]


def test_a_circle_has_orthonormal_sines_and_cosines():
    values, functions = round_sphere(2, 2.0, n_samples=200).laplacian_spectrum(5)
    assert values == pytest.approx(np.array([0, 1, 1, 4, 4]) / 4, rel=1e-3)
    turns = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    waves = functions(2 * np.column_stack([np.cos(turns), np.sin(turns)]))
    assert np.allclose(waves.T @ waves * 4 * np.pi / 64, np.eye(5), atol=5e-3)


def test_an_open_curve_has_free_ends():
    line = ParametricManifold(lambda t: t * [0.6, 0.8], [(0, 2)])
    values, functions = line.laplacian_spectrum(3)
    assert values == pytest.approx((np.pi / 2 * np.arange(3)) ** 2, rel=1e-3)
    assert np.abs(functions([1.2, 1.6])) == pytest.approx([0.5**0.5, 1, 1], rel=1e-3)


def test_each_piece_has_a_zero_and_its_own_free_vibrations():
    sheets = Plane(np.concatenate([grid(2, 1.1), grid(0.8, 0.6) + 4]), 0.25)
    values, functions = sheets.laplacian_spectrum(7)
    squares = [0, 0, 1 / 4, 1 / 1.21, 1, 1 / 4 + 1 / 1.21, 1 / 0.64]
    assert values == pytest.approx(np.pi**2 * np.array(squares), rel=0.03, abs=1e-6)
    x = np.linspace(0, 2, 9)
    wave = functions(np.column_stack([x, 0.5 + 0 * x, 0 * x]))[:, 2]
    assert np.allclose(wave / wave[0], np.cos(np.pi * x / 2), atol=0.02)


def test_a_sphere_of_dimension_three_has_its_eigenvalues(monkeypatch):
    monkeypatch.setattr(volume, "_RULE_SIZE", 2**17)
    values, _ = round_sphere(4, n_samples=300).laplacian_spectrum(6)
    assert values == pytest.approx([0, 3, 3, 3, 3, 8], rel=0.05, abs=1e-6)


def test_the_spectrum_does_not_follow_the_density_of_the_rows():
    X = datasets.make_sphere(2000, noise=0, random_state=0)
    values, _ = round_sphere(3).with_sample_points(X + [0, 0, 0.5]).laplacian_spectrum(4)
    assert values[1:] == pytest.approx([2, 2, 2], rel=0.005)


def test_too_many_eigenvalues_get_a_warning_and_then_an_error():
    small = Plane(grid(1, 1), 0.4)
    with pytest.warns(NbbgeoWarning, match="resolved"):
        small.laplacian_spectrum(12)
    with pytest.raises(InputError, match="fewer"):
        small.laplacian_spectrum(500)
    with pytest.raises(InputError, match="k"):
        small.laplacian_spectrum(0)


def test_modes_have_no_spectrum():
    with pytest.raises(GeometryError, match="dim=1"):
        ridge_of("circle", 0, 0.35).laplacian_spectrum(2)
