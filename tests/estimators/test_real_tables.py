"""Tables as they are: gaps, codes, rules between columns, tails, signals and fields."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from sklearn.ensemble import ExtraTreesRegressor

import nbbgeo
from nbbgeo import NormalBundleAugmenter, NormalBundleBootstrap, fidelity_report, plot
from nbbgeo.cli import main
from nbbgeo.columns.gaps import GapFiller
from nbbgeo.errors import InputError, InputTypeError, ReliabilityWarning

pytestmark = pytest.mark.filterwarnings("ignore::nbbgeo.errors.OffRidgeWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def fit(X, dim="auto", **options):
    return NormalBundleBootstrap(dim, random_state=0, **options).fit(X)


def wave(rng, n_rows=300):
    x = rng.uniform(0, 6, n_rows)
    return pd.DataFrame({"x": x, "y": np.sin(x) + rng.normal(0, 0.05, n_rows)})


def cars(rng):
    table = wave(rng)
    is_electric = rng.random(300) < table["x"] / 10
    fuel = np.where(is_electric, np.nan, 5 + table["x"] + rng.normal(0, 0.1, 300))
    return table.assign(engine=np.where(is_electric, "electric", "petrol"), fuel=fuel)


def test_gaps_keep_their_share_and_their_company(rng):
    model = fit(table := cars(rng))
    for new in (model.sample(900), model.resample(0), model.augment()):
        assert new["fuel"].isna().equals(new["engine"] == "electric")
    assert model.sample(900)["fuel"].isna().mean() == table["fuel"].isna().mean()


def test_rows_with_gaps_are_projected_and_located_where_their_other_cells_say(rng):
    model, table = fit(cars(rng), 1), cars(rng)
    moved = model.transform(table)[table["fuel"].isna()]
    assert np.sqrt(np.mean((moved["fuel"] - 5 - moved["x"]) ** 2)) < 0.15
    assert (model.locate(table)[0] >= 0).all()


@given(st.integers(0, 1000), st.floats(0.05, 0.6))
@settings(max_examples=20)
def test_a_stand_in_is_a_value_of_its_column_and_known_cells_stay(seed, share):
    rng = np.random.default_rng(seed)
    table = np.where(rng.random((40, 3)) < share, np.nan, rng.normal(size=(40, 3)))
    filled, is_known = GapFiller(table)(table), ~np.isnan(table)
    assert (filled[is_known] == table[is_known]).all()
    assert all(np.isin(filled[:, j], table[:, j]).all() for j in range(3))


def test_empty_rows_and_columns_are_named(rng):
    X = wave(rng).to_numpy(copy=True)
    X[3] = np.nan
    with pytest.warns(ReliabilityWarning, match="1 row.*no number at all"):
        fit(X, missing="keep")
    with pytest.raises(InputError, match="Column 2 has no value"):
        fit(np.column_stack([X, np.full(300, np.nan)]), missing="keep")


def coded(rng):
    days = pd.date_range("2021-01-01", periods=300).strftime("%Y%m%d").astype(int)
    codes = {"area": rng.choice(["007", "120"], 300), "day": days, "n": 10**17 + np.arange(300)}
    return cars(rng).assign(**codes)


def test_codes_days_and_long_integers_come_from_the_donor_unchanged(rng):
    table = coded(rng).assign(year=rng.integers(1990, 2020, 300))
    new, _, donor = fit(table, carry=["year"]).sample(200, return_indices=True)
    names = ["area", "day", "n", "year"]
    assert_frame_equal(new[names], table[names].iloc[donor].reset_index(drop=True))
    assert len(fit(table.drop(columns=["area", "n"]), carry=False).scale_) == 5


def test_python_and_the_command_line_give_the_same_rows_from_either_model(rng, tmp_path):
    table, path = coded(rng), lambda name: str(tmp_path / name)
    table.to_csv(path("in.csv"), index=False)
    fit(table).save(path("python.nbb"))
    new = ["--rows", "100", "--seed", "0", "-o", path("out.csv")]
    assert main(["augment", path("in.csv"), "--save-model", path("command.nbb"), *new]) == 0
    expected = fit(table).sample(100)
    for name in ("python.nbb", "command.nbb"):
        assert main(["augment", "--model", path(name), *new]) == 0
        written = pd.read_csv(path("out.csv"), dtype={"area": str})
        assert_frame_equal(written, expected, check_dtype=False)
        loaded = nbbgeo.load(path(name)).sample(100, random_state=0)
        assert_frame_equal(loaded.astype({"day": int, "n": int}), expected, check_dtype=False)


def test_the_weights_of_a_model_from_python_reach_replicates_and_reports(rng, tmp_path):
    table = wave(rng)
    weights = np.where(table["x"] > 3, 4.0, 1.0)
    model = NormalBundleBootstrap(random_state=0).fit(table, sample_weight=weights)
    model.save(path := tmp_path / "weighted.nbb")
    assert main(["resample", "--model", str(path), "--resamples", "2", "-o", f"{path}.csv"]) == 0
    written = pd.read_csv(f"{path}.csv")
    assert np.average(written["x"] > 3, weights=written["weight"]) == pytest.approx(0.8, abs=0.06)

    spoiled = pd.concat([table, table.assign(y=table["y"] + 0.3)], ignore_index=True)
    model.fit(spoiled, sample_weight=np.repeat([1.0, 0.0], 300))
    off = table.assign(y=table["y"] + 0.15)  # They lie on the ridge of the unweighted rows.
    assert fidelity_report(model, spoiled, off[:30], random_state=0).spread < 0.6


def test_input_dtypes_come_back(rng):
    table = wave(rng).astype("float32").assign(count=lambda t: (9 * t["x"]).astype("int16"))
    table["maybe"] = table["count"].astype("Int64").mask(table["y"] > 0.9)
    assert fit(table, dtypes="input").sample(50).dtypes.equals(table.dtypes)
    assert (fit(table).sample(50).dtypes == "float64").all()


@pytest.mark.filterwarnings("ignore:The data show no clear ridge")
def test_a_category_fixes_its_number_and_dummies_exclude_each_other(rng):
    table = wave(rng).assign(school=rng.choice(list("abcdef"), 300))
    years = dict(zip("abcdef", [9, 12, 10, 16, 13, 14], strict=True))
    dummies = pd.get_dummies(rng.choice(list("pqrs"), 300), drop_first=True, dtype=float)
    new = fit(table.assign(years=table["school"].map(years)).join(dummies)).sample(600)
    assert (new["years"] == new["school"].map(years)).all()
    assert set(new[list(dummies)].sum(axis=1)) == {0, 1}


def test_a_product_with_few_levels_and_a_sum_in_float32_hold(rng):
    count, price = rng.integers(1, 6, 400), rng.lognormal(2, 0.5, 400).round(2)
    new = fit(np.column_stack([count, price, (count * price).round(2)])).sample(500)
    assert new[:, 0] * new[:, 1] == pytest.approx(new[:, 2], abs=0.006)
    parts = rng.lognormal(3, 1, (400, 2)).astype(np.float32)
    new = fit(np.column_stack([parts, parts.sum(axis=1)])).sample(500)
    assert new[:, :2].sum(axis=1) == pytest.approx(new[:, 2], rel=1e-6)


def bumps(rng, n_rows=80):
    middle, width = rng.uniform(0.3, 0.7, (n_rows, 1)), rng.uniform(0.1, 0.2, (n_rows, 1))
    return np.exp(-(((np.linspace(0, 1, 40) - middle) / width) ** 2))


@pytest.mark.parametrize("size", [np.mean, np.std, np.linalg.norm])
def test_signals_of_one_size_keep_it(rng, size):
    rows = bumps(rng) + rng.normal(0, 0.02, (80, 40))
    new = fit(rows / size(rows, axis=1, keepdims=True)).sample(100)
    assert size(new, axis=1) == pytest.approx(1, abs=1e-3)


def test_a_rare_class_and_a_long_tail_keep_their_share(rng):
    table = wave(rng, 600).assign(kind=np.where(np.arange(600) < 18, "odd", "usual"))
    table.loc[:17, "y"] += rng.normal(0, 3, 18)
    assert (fit(table).sample(1200)["kind"] == "odd").mean() == 0.03
    tailed = wave(rng, 600).assign(y=rng.lognormal(0, 1.3, 600))
    assert fit(tailed).sample(3000)["y"].std() == pytest.approx(tailed["y"].std(), rel=0.15)


def test_near_strands_spray_few_rows_between_them():
    shares = []
    for rng in map(np.random.default_rng, range(8)):
        x, noise = rng.normal(size=(2, 200))
        new = fit(np.column_stack([x, x + np.arange(2).repeat(100) + 0.1 * noise])).sample(2000)
        shares.append(np.mean(np.abs(np.abs(new[:, 1] - new[:, 0] - 0.5) - 0.5) > 0.4))
    assert np.median(shares) < 0.003


def test_a_simulator_gives_new_runs_that_it_would_have_given(rng):
    def simulate(inputs):
        return np.exp(-inputs[:, :1] * (np.linspace(0, 3, 40) - inputs[:, 1:]) ** 2)

    inputs = rng.uniform(1, 2, (100, 2))
    model = fit(np.hstack([inputs, simulate(inputs)]), inputs=[0, 1])
    new = model.sample(300)
    truth = simulate(new[:, :2])
    errors = np.linalg.norm(new[:, 2:] - truth, axis=1) / np.linalg.norm(truth, axis=1)
    assert model.dim_ == 2 and new.min() >= 0 and np.median(errors) < 0.02
    assert not np.isin(new[:, 0], inputs).any()


def test_images_come_back_as_images_that_are_positive_new_and_smooth(rng):
    images = bumps(rng, 120)[:, ::4, None] * bumps(rng, 120)[:, None, ::5]
    model = fit(images[:80])
    new = model.sample(200)
    assert new.shape == (200, 10, 8) and new.min() >= 0
    assert not np.isin(new.sum(axis=(1, 2)).round(9), images.sum(axis=(1, 2)).round(9)).any()
    smooth = fidelity_report(model, images[:80], images[80:], random_state=0).roughness
    speckled = new + rng.normal(0, 0.03, new.shape)
    rough = fidelity_report(speckled, images[:80], images[80:], random_state=0).roughness
    assert 0.7 < smooth < 1.3 and rough > 1.5
    ax = plot.overview(model, new)
    assert len(ax.images) == 1 and "new rows" in ax.get_yticklabels()[1].get_text()
    ax.figure.clear()


def test_signals_are_drawn_as_curves(rng):
    model = fit(rows := bumps(rng, 25))
    ax = plot.overview(model, model.sample(100))
    assert ax.get_legend_handles_labels()[1] == ["data (25)", "new rows (30 of 100)"]
    assert np.array(ax.collections[0].get_segments())[..., 1] == pytest.approx(rows, abs=1e-9)
    ax.figure.clear()


@pytest.mark.filterwarnings("ignore:Only .* of the new rows reach")
def test_a_report_sees_gaps_that_were_filled(rng):
    train, test = cars(rng), cars(rng)
    model = fit(train)
    assert fidelity_report(model, train, test, random_state=0).column_distances["fuel"] < 0.15
    filled = model.sample(300).fillna({"fuel": 8.0})
    report = fidelity_report(filled, train, test, random_state=0)
    assert report.column_distances["fuel"] > 0.2 and np.isnan(report.roughness)


def test_replicates_are_possible_rows_and_a_share_of_zeros_is_covered(rng):
    table = wave(rng).assign(extra=lambda t: np.maximum(t["y"] + rng.normal(0, 0.3, 300), 0))
    model, share = fit(table), np.mean(table["extra"] == 0)
    assert model.resample(0)["extra"].min() == 0
    result = model.bootstrap(lambda rows: np.mean(rows["extra"] == 0), 199)
    width = 1.645 * np.sqrt(share * (1 - share) / 300)
    assert tuple(result.confidence_interval) == pytest.approx(
        (share - width, share + width), abs=0.02
    )


def test_several_outputs_at_each_real_input_help_trees(rng):
    x = np.linspace(0, 6, 40)[:, None]
    y = np.sin(x + np.arange(6)) + rng.normal(0, 0.2, (40, 6))
    more_x, more_y = NormalBundleAugmenter(random_state=0).fit_resample(x, y)
    grid = np.linspace(0, 6, 500)[:, None]
    trees = ExtraTreesRegressor(30, random_state=0)
    raw, more = (
        np.mean((trees.fit(*rows).predict(grid) - np.sin(grid + np.arange(6))) ** 2)
        for rows in ((x, y), (more_x, more_y))
    )
    assert np.isin(more_x, x).all() and more < 0.8 * raw
    assert not np.isin(NormalBundleAugmenter(fill=True).fit_resample(x, y)[0][40:], x).any()


def test_the_augmenter_keeps_long_integers(rng):
    table = wave(rng).assign(n=10**17 + np.arange(300))
    more, _ = NormalBundleAugmenter(n_samples=20).fit_resample(table[["x", "n"]], table["y"])
    assert more["n"][:300].equals(table["n"])


def test_a_pipeline_routes_groups_even_if_imblearn_is_imported_last():
    script = """
import numpy as np, sklearn
from sklearn.linear_model import Ridge
from sklearn.model_selection import LeaveOneGroupOut
from nbbgeo import NormalBundleAugmenter
sklearn.set_config(enable_metadata_routing=True)
step = NormalBundleAugmenter(estimator=Ridge(), cv=LeaveOneGroupOut(), settings=[{}])
step.set_fit_resample_request(groups=True)
from imblearn.pipeline import make_pipeline
x = np.linspace(0, 6, 60)
pipeline = make_pipeline(step, Ridge()).fit(x[:, None], np.sin(x), groups=np.arange(60) % 3)
print(pipeline[0].scores_.filter(like="split").shape[1])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "3", done.stderr


def test_lists_and_a_partial_table_for_set_output_are_named(rng):
    table = cars(rng)
    with pytest.raises(InputTypeError, match=r"'tags' holds lists.*carry=\['tags'\]"):
        fit(table.assign(tags=[["a"]] * 300))
    assert fit(table.assign(tags=[["a"]] * 300), carry=["tags"]).sample(3)["tags"][0] == ["a"]
    with pytest.raises(InputError, match="only the numeric ones"):
        fit(table).set_output(transform="pandas").transform(table[["x", "y", "fuel"]])
