import functools

import numpy as np
import pandas as pd
import pytest
import sklearn
from geomstats.geometry.hypersphere import Hypersphere
from geomstats.geometry.special_orthogonal import SpecialOrthogonal
from geomstats.geometry.stiefel import Stiefel
from loops import LOOPS, kendall

import nbbgeo
from nbbgeo import IsometricChart, NormalBundleAugmenter, NormalBundleBootstrap
from nbbgeo.columns.table import TableTransform
from nbbgeo.errors import InputError, InputTypeError, ReliabilityWarning


@functools.cache
def fitted(name):
    X = LOOPS[name].draw(500, 0)
    return X, NormalBundleBootstrap(space=LOOPS[name].space, random_state=0).fit(X)


def soil(count=300):
    X = 100 * LOOPS["compositions"].draw(count, 0)
    return pd.DataFrame(X, columns=["sand", "silt", "clay", "loam"])


@pytest.mark.parametrize("name", LOOPS)
def test_a_noisy_loop_keeps_its_length_its_space_and_its_spread(name):
    loop, (X, model) = LOOPS[name], fitted(name)
    (curve,) = model.curves()
    assert curve.is_closed
    assert curve.length == pytest.approx(loop.length(), rel=0.03)
    new = model.sample(2000)
    assert new.shape[1:] == X.shape[1:]
    assert loop.belongs(new[:200]).all()
    assert loop.spread(model, new) == pytest.approx(loop.spread(model, X), rel=0.05)


@pytest.mark.parametrize("name", LOOPS)
def test_a_model_in_each_space_is_saved_whole(name, tmp_path):
    X, model = fitted(name)
    model.save(tmp_path / "model.nbb")
    twin = nbbgeo.load(tmp_path / "model.nbb")
    assert np.array_equal(twin.sample(20), model.sample(20))
    assert np.array_equal(twin.transform(X[:5]), model.transform(X[:5]))
    assert twin.summary() == model.summary()


@pytest.mark.parametrize("name", ["matrices", "SPD", "SE(2)", "Kendall"])
def test_a_model_is_saved_with_the_chart_of_a_geomstats_space(name, tmp_path):
    chart = nbbgeo.as_chart(LOOPS[name].space)
    model = NormalBundleBootstrap(
        1, space=chart, bandwidth=fitted(name)[1].bandwidth_, random_state=0
    )
    model.fit(fitted(name)[0][:100]).save(tmp_path / "model.nbb")
    assert repr(nbbgeo.load(tmp_path / "model.nbb").space) == repr(chart)


@pytest.mark.parametrize("name", ["SPD", "compositions", "SE(2)", "Kendall"])
def test_a_confidence_set_holds_the_true_loop_and_not_one_beside_it(name):
    band = fitted(name)[1].confidence_set(0.99)
    assert band.contains(LOOPS[name].truth(50)).mean() > 0.8
    t = np.linspace(0, 6, 50)
    assert not band.contains(LOOPS[name].rows(t, 0.3 * np.tile(np.eye(12)[2], (50, 1)))).any()
    assert LOOPS[name].belongs(band.center).all()
    assert np.isfinite(band.to_frame().select_dtypes("number")).all(axis=None)


def test_turning_moving_and_scaling_each_shape_changes_nothing():
    (X, model), rng = fitted("Kendall"), np.random.default_rng(1)
    factors = np.exp(rng.normal(size=500) + 1j * rng.uniform(0, 7, 500))[:, None]
    moved = (X @ [1, 1j]) * factors + rng.normal(0, 5, (500, 1, 2)) @ [1, 1j]
    Y = np.stack([moved.real, moved.imag], axis=-1)
    other = NormalBundleBootstrap(space=kendall(4).quotient, random_state=0).fit(Y)
    assert other.bandwidth_ == pytest.approx(model.bandwidth_, rel=1e-6)
    assert np.allclose(model.transform(Y), model.transform(X), atol=1e-9)
    assert np.allclose(other.transform(Y), model.transform(X), atol=1e-5)
    assert np.allclose(other.sample(50), model.sample(50), atol=1e-5)


def test_shapes_come_back_turned_to_fit_their_weighted_mean():
    X, weights = fitted("Kendall")[0][:150], np.arange(150) % 3
    model = NormalBundleBootstrap(1, space=kendall(4), bandwidth=0.1)
    weighted = model.fit(X, sample_weight=weights).transform(X)
    repeated = model.fit(np.repeat(X, weights, axis=0)).transform(X)
    assert np.allclose(weighted, repeated, atol=1e-6)
    shapes = model.decode(model.encode(np.repeat(X, weights, axis=0))).reshape(-1, 4, 2) @ [1, 1j]
    mean = np.linalg.eigh(shapes.T @ shapes.conj())[1][:, -1]
    assert np.ptp(np.sin(np.angle(shapes @ mean.conj()))) < 1e-9


@pytest.mark.parametrize("space", [LOOPS["SE(3)"].space, SpecialOrthogonal(3)])
def test_matrices_may_come_in_a_list_and_leave_in_a_frame(space):
    size = space.shape[0]
    X = fitted("SE(3)")[0][:120, :size, :size]
    model = NormalBundleBootstrap(1, space=space, bandwidth=0.4)
    expected = model.fit_transform(X)
    assert np.array_equal(model.fit_transform(X.tolist()), expected)
    assert model.sample(3).shape == (3, size, size)
    assert ("√2 times the angles" if size == 3 else "radian has length 1.414") in model.summary()
    with sklearn.config_context(transform_output="pandas"):
        assert model.transform(X[:3]).shape == (3, size**2)
    model.set_output(transform="pandas")
    for frame in model.fit_transform(list(X)), model.transform(X):
        assert np.allclose(frame.to_numpy(), expected.reshape(120, -1))


def test_fidelity_is_judged_on_matrices_in_their_own_metric():
    X, model = fitted("SPD")
    report = nbbgeo.fidelity_report(model, X, LOOPS["SPD"].draw(500, 1), random_state=0)
    assert report.spread == pytest.approx(1, abs=0.15)


def test_landmarks_in_the_wrong_layout_are_refused():
    with pytest.raises(InputError, match=r"shape \[N, 4, 2\]"):
        NormalBundleBootstrap(space=kendall(4)).fit(fitted("Kendall")[0].swapaxes(1, 2))


def test_the_entries_of_a_matrix_are_never_scaled_apart():
    X = fitted("matrices")[0][:100] * [100, 1, 1]
    model = NormalBundleBootstrap(1, space=LOOPS["matrices"].space, scale=True, bandwidth=20)
    assert np.array_equal(model.fit(X).encode(X), X.reshape(100, 6))


def test_a_composition_keeps_its_total_beside_other_columns(tmp_path):
    table = soil().round(1)
    parts = list(table)
    table.insert(1, "depth", 1000 * np.log(table["sand"] / table["silt"]))
    model = NormalBundleBootstrap(composition=parts, random_state=0).fit(table)
    new = model.sample(500)
    assert list(new) == list(table)
    assert np.allclose(new[parts].sum(axis=1), 100)
    assert (model.scale_ != 1).tolist() == [False, True, False, False, False]
    assert np.corrcoef(new["depth"], np.log(new["sand"] / new["silt"]))[0, 1] > 0.99
    model.save(tmp_path / "model.nbb")
    assert nbbgeo.load(tmp_path / "model.nbb").sample(500).equals(new)


def test_the_augmenter_keeps_compositions_whole():
    table = soil(150)
    augmenter = NormalBundleAugmenter(1, composition=list(table), n_samples=50, random_state=0)
    X, _ = augmenter.fit_resample(table, np.log(table["sand"]))
    assert len(X) == 200
    assert np.allclose(X.sum(axis=1), 100, rtol=1e-12)


def test_a_zero_part_is_refused_by_its_column():
    table = soil()
    table.loc[7, "clay"] = 0
    with pytest.raises(InputError, match=r"column 'clay' is 0.*Replace zeros"):
        NormalBundleBootstrap(composition=list(table)).fit(table)


def test_parts_with_no_common_total_give_a_warning():
    with pytest.warns(ReliabilityWarning, match="add up to between"):
        NormalBundleBootstrap(1, composition=[0, 1, 2], bandwidth=0.3).fit(soil().iloc[:, :3])


def test_a_chart_of_ones_own_is_served_but_not_saved(tmp_path):
    X = LOOPS["compositions"].draw(200, 0)
    model = NormalBundleBootstrap(space=IsometricChart(np.sqrt, np.square, 4, Hypersphere(3)))
    direct = NormalBundleBootstrap(space=Hypersphere(3)).fit_transform(np.sqrt(X))
    assert np.allclose(model.fit_transform(X), direct**2, atol=1e-6)
    with pytest.raises(InputTypeError, match="IsometricChart, is defined by code"):
        model.save(tmp_path / "model.nbb")
    with pytest.raises(InputError, match="does not undo"):
        NormalBundleBootstrap(space=IsometricChart(np.log, np.square, 4, 4)).fit(X)


def test_a_stiefel_manifold_warns_once_that_its_metric_is_not_the_canonical_one():
    X = LOOPS["SE(3)"].draw(30, 0)[:, :3, :2]
    with pytest.warns(ReliabilityWarning, match="canonical") as caught:
        TableTransform.of(X.reshape(30, 6), None, Stiefel(3, 2), None, None).encode(
            X.reshape(30, 6)
        )
    assert len(caught) == 1
    for space in Stiefel(3, 2, equip=False), nbbgeo.as_submanifold(Stiefel(3, 2)):
        nbbgeo.GaussianKDE(X.reshape(30, 6), 0.3, space=space)


def test_a_set_takes_values_of_any_shape_that_its_chart_has():
    chart = IsometricChart(lambda x: x[:, :, 0, 0], lambda x: x, (2, 1, 1), 2)
    X = nbbgeo.datasets.make_circle(300, noise=0.05, random_state=0)[..., None, None]
    found = NormalBundleBootstrap(1, bandwidth=0.2, space=chart).fit(X).confidence_set()
    assert found.contains(found.center).mean() > 0.95
