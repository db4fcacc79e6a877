"""A loaded model is the saved one, and a bad file gets a clear error."""

import contextlib
import copy
import dataclasses
import datetime
import io
import json
import pickle
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import nbbgeo
from nbbgeo import NormalBundleBootstrap, _memory
from nbbgeo import _geomstats as gs
from nbbgeo.datasets import make_circle, make_sphere
from nbbgeo.errors import InputTypeError, ModelFileError, NbbgeoError, TooLargeError
from nbbgeo.model import encoding, spaces
from nbbgeo.ridge.flow import SubspaceConstrainedFlow

pytestmark = pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")

VERSION_1 = Path(__file__).with_name("version_1.nbb")
CIRCLE = make_circle(60, noise=0.08, random_state=0)
_turn, _noise = np.linspace(0, 360, 60, endpoint=False), np.random.default_rng(0).normal(size=60)
PLACES = pd.DataFrame({"lon": _turn, "lat": 20 * np.sin(np.radians(_turn)) + 2 * _noise})


def on_sphere():
    rows = np.column_stack([CIRCLE, np.ones(60)])
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def rotations():
    return Rotation.from_rotvec(np.column_stack([CIRCLE, 0.05 * _noise])).as_matrix()


CASES = {
    "defaults": lambda: ({}, CIRCLE),
    "a frame with far units": lambda: ({}, pd.DataFrame(CIRCLE * [1, 1e4], columns=["é", "b"])),
    "numbers as labels": lambda: ({}, pd.DataFrame(CIRCLE, columns=[400, 410.5])),
    "pairs as labels": lambda: ({}, pd.DataFrame(CIRCLE, columns=[("a", 1), ("a", 2)])),
    "dates as labels": lambda: ({}, pd.DataFrame(CIRCLE, columns=pd.date_range("2024", periods=2))),
    "a huge constant": lambda: ({}, np.column_stack([CIRCLE, np.full(60, 1e15)])),
    "an outlier": lambda: ({}, np.vstack([CIRCLE, [1e4, 0]])),
    "a count for each row": lambda: ({"n_neighbors": np.arange(60) % 5}, CIRCLE),
    "unimodal": lambda: ({"n_neighbors": "unimodal", "transport": "raw"}, CIRCLE),
    "a surface": lambda: ({"dim": np.int64(2), "bandwidth": 0.4}, make_sphere(90, random_state=0)),
    "a subframe": lambda: ({"dim": 1, "n_leading": 1}, np.column_stack([CIRCLE, 0.05 * _noise])),
    "lonlat": lambda: ({"lonlat": ("lon", "lat")}, PLACES),
    "periodic": lambda: ({"periodic": {0: 360}, "scale": True}, PLACES.to_numpy()),
    "a sphere": lambda: ({"space": gs.Hypersphere(2)}, on_sphere()),
    "rotations": lambda: ({"space": gs.SpecialOrthogonalMatrices(3), "dim": 1}, rotations()),
    "a generator": lambda: ({"random_state": np.random.default_rng(5)}, CIRCLE),
    "a random state": lambda: ({"random_state": np.random.RandomState(5)}, CIRCLE),
}


def fitted(case):
    arguments, X = CASES[case]()
    return NormalBundleBootstrap(**{"random_state": 0, **arguments}).fit(X), X


def plain(value):
    """Return every field of nested records, so that one the format lacks cannot go unseen."""
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    if isinstance(value, pd.Index):
        return value.tolist()
    if isinstance(value, nbbgeo.GaussianKDE):
        return [value.sample_points, value.weights, value.bandwidth, value.algorithm]
    return (type(value), value.shape) if isinstance(value, gs.Manifold) else value


@pytest.mark.parametrize("case", CASES)
def test_a_loaded_model_gives_the_same_results(tmp_path, case):
    model, X = fitted(case)
    model.save(tmp_path / "m")
    loaded = nbbgeo.load(tmp_path / "m")
    np.testing.assert_equal(plain(loaded.record_), plain(model.record_))
    assert vars(loaded).keys() == vars(model).keys()
    assert loaded.summary() == model.summary()
    for result in (lambda m: m.augment(), lambda m: m.sample(50, fill=True)):
        ours, theirs = result(loaded), result(model)
        np.testing.assert_array_equal(ours, theirs, strict=True)
        assert list(getattr(ours, "columns", [])) == list(getattr(theirs, "columns", []))
    np.testing.assert_array_equal(loaded.transform(X[:9]), model.transform(X[:9]))


def test_loading_does_not_run_the_flow(tmp_path, monkeypatch):
    model, _ = fitted("defaults")
    model.save(tmp_path / "m")
    monkeypatch.delattr(SubspaceConstrainedFlow, "limit")
    np.testing.assert_array_equal(nbbgeo.load(tmp_path / "m").status_, model.status_)


def test_arguments_and_the_output_setting_are_kept(tmp_path):
    model = NormalBundleBootstrap(1, lonlat=["lon", "lat"], n_jobs=1, random_state=2**70)
    model.set_output(transform="pandas").fit(PLACES).save(tmp_path / "m")
    loaded = nbbgeo.load(tmp_path / "m")
    assert loaded.get_params() == model.get_params()
    pd.testing.assert_frame_equal(loaded.transform(PLACES), model.transform(PLACES))


def test_an_argument_changed_after_the_fit_does_not_change_the_results(tmp_path):
    model, _ = fitted("defaults")
    model.set_params(transport="raw", distance="euclidean", bandwidth=9.0).save(tmp_path / "m")
    np.testing.assert_array_equal(nbbgeo.load(tmp_path / "m").augment(), model.augment())


def test_saving_a_loaded_model_gives_the_same_bytes(tmp_path):
    fitted("lonlat")[0].save(tmp_path / "a")
    nbbgeo.load(tmp_path / "a").save(tmp_path / "b")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


@pytest.mark.parametrize(
    "make",
    [
        lambda: gs.Euclidean(3),
        lambda: gs.Stiefel(4, 2),
        lambda: gs.Grassmannian(4, 2),
        lambda: gs.PreShapeSpace(3, 2),
        lambda: gs.NFoldManifold(gs.Hypersphere(1), 3),
        lambda: gs.ProductManifold([gs.Hypersphere(1), gs.Hypersphere(1)]),
        lambda: gs.ProductManifold([gs.Hypersphere(1), gs.Hypersphere(1)], point_ndim=2),
        lambda: gs.ProductManifold([gs.Hypersphere(2), gs.Euclidean(1)]),
        lambda: nbbgeo.as_submanifold(gs.Hypersphere(2)),
    ],
)
def test_a_geomstats_space_comes_back_as_the_same_space(make):
    space = make()
    size = int(np.prod(space.shape))
    back = spaces.decode_space(json.loads(json.dumps(spaces.encode_space(space))), size)
    assert (type(back), back.shape, back.dim) == (type(space), space.shape, space.dim)
    points = np.random.default_rng(0).normal(size=(3, size))
    np.testing.assert_array_equal(
        *(nbbgeo.as_submanifold(s).projection(points) for s in (back, space))
    )


@pytest.mark.parametrize(
    "column",
    [
        pd.Series(["a", "", "1", "a", None], dtype=object),
        pd.Series([1, "1", 1.0, True], dtype=object),
        pd.Series([2**60 + 1, None, 3], dtype="Int64"),
        pd.Series([datetime.date(2024, 1, 31), datetime.time(5, 6), None]),
        pd.Series(pd.date_range("2024", periods=2, tz="UTC")),
        pd.Series(pd.date_range("2024", periods=2)),
        pd.Series(map(str, range(300)), dtype="category"),
    ],
)
def test_a_carried_column_comes_back_with_the_same_cells(column):
    back = encoding.decode_column(encoding.encode_column(column, "it"))
    assert list(map(str, back.tolist())) == list(map(str, column.tolist()))


def test_what_cannot_be_saved_is_refused_and_the_old_file_is_kept(tmp_path):
    class Custom(NormalBundleBootstrap):
        pass

    sphere = nbbgeo.ConstraintManifold(lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x, 3)
    by_code = NormalBundleBootstrap(1, bandwidth=0.3, space=sphere).fit(on_sphere()[:12])
    odd_labels = pd.DataFrame(CIRCLE, columns=[b"x", b"y"])
    (tmp_path / "m").write_text("old")
    for model, message in [
        (by_code, "ConstraintManifold, is defined by code"),
        (Custom().fit(CIRCLE), "not a Custom"),
        (NormalBundleBootstrap().fit(odd_labels), "name holds a bytes"),
    ]:
        with pytest.raises(InputTypeError, match=message):
            model.save(tmp_path / "m")
    with pytest.raises(NbbgeoError, match="not fitted"):
        NormalBundleBootstrap().save(tmp_path / "m")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_version_1_file_still_opens():
    """The file must never be written again: it stands for those that users hold."""
    model = nbbgeo.load(VERSION_1)
    heading = np.arange(0.0, 360, 10)
    rows = pd.DataFrame({"heading": heading, "speed": 50 + 3 * (-1) ** np.arange(36)})
    assert (model.dim_, model.bandwidth_, model.n_neighbors_) == (1, 20.0, 2)
    assert model.periodic == {"heading": 360}
    assert list(model.feature_names_in_) == ["heading", "speed"]
    # By symmetry the ridge is the circle of speed 50, and both donors lie on its other side.
    for points in (model.project().points, model.transform(rows)):
        np.testing.assert_allclose(points[1:], rows.assign(speed=50)[1:], atol=1e-3)
    np.testing.assert_allclose(model.augment().speed, 100 - rows.speed.repeat(2), atol=1e-3)


def members(path=VERSION_1):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(parts, compression=zipfile.ZIP_STORED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", compression) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def changed(**keys):
    document = json.loads(members()["model.json"]) | keys
    return zipped(members() | {"model.json": json.dumps(document)})


def vast_header():
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 10**3)}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue()


BAD_FILES = {
    "empty": (lambda: b"", "not an nbbgeo model"),
    "a table": (lambda: b"x,y\n1,2\n", "not an nbbgeo model"),
    "a pickle": (lambda: pickle.dumps(NormalBundleBootstrap()), "Pickles are never opened"),
    "another zip": (lambda: zipped({"a.npy": npy(CIRCLE)}), "not an nbbgeo model"),
    "another format": (lambda: changed(format="keras"), "not an nbbgeo model"),
    "newer": (lambda: changed(version=4, model=None), "version 4.*Upgrade"),
    "cut off": (lambda: VERSION_1.read_bytes()[:-40], "cut off"),
    "one byte changed": (lambda: VERSION_1.read_bytes().replace(b"speed", b"spied"), "damaged"),
    "an array gone": (lambda: zipped(dict(list(members().items())[:2])), "damaged"),
    "a vast array": (lambda: zipped(members() | {"0.npy": vast_header()}), "1000000000"),
    "objects": (lambda: zipped(members() | {"0.npy": npy(np.array([{}]))}), "type object"),
    "too few rows": (lambda: zipped(members() | {"0.npy": npy(np.ones((3, 3)))}), "shape"),
    "packed": (
        lambda: zipped(members() | {"0.npy": bytes(10**6)}, zipfile.ZIP_DEFLATED),
        "oversized",
    ),
}


@pytest.mark.parametrize("case", BAD_FILES)
def test_a_bad_file_gets_an_error_that_says_what_it_is(tmp_path, case):
    content, message = BAD_FILES[case]
    (tmp_path / "m").write_bytes(content())
    with pytest.raises(ModelFileError, match=message):
        nbbgeo.load(tmp_path / "m")


def test_a_path_that_is_no_file_gets_an_error(tmp_path):
    for path in (tmp_path, tmp_path / "absent"):
        with pytest.raises(ModelFileError, match="Cannot read"):
            nbbgeo.load(path)


def test_a_model_too_large_for_the_memory_is_refused(monkeypatch):
    monkeypatch.setattr(_memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(_memory, "_free_bytes", lambda: 1000)
    with pytest.raises(TooLargeError, match="The model in"):
        nbbgeo.load(VERSION_1)


def check_model_or_our_error(folder, content):
    (folder / "m").write_bytes(content)
    with contextlib.suppress(NbbgeoError), warnings.catch_warnings():
        warnings.simplefilter("ignore", nbbgeo.NbbgeoWarning)
        model = nbbgeo.load(folder / "m")
        assert model.summary()
        assert np.asarray(model.sample(5)).size == 5 * model.n_features_in_


def places(node, path=()):
    """Yield the path to every value of a JSON document."""
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield (*path, key)
            yield from places(node[key], (*path, key))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@settings(max_examples=50)
@given(st.floats(0, 1), st.integers(0, 9), st.binary(max_size=6))
def test_damaged_bytes_give_a_model_or_our_error(folder, place, lost, inserted):
    data = VERSION_1.read_bytes()
    start = int(place * len(data))
    check_model_or_our_error(folder, data[:start] + inserted + data[start + lost :])


ODD_VALUES = [None, True, -1, 0, 1, 3, 10**30, 0.5, "", "auto", [], [0, 1], [[1, 2.0]], {}]
ODD_VALUES += [{"float": "nan"}, {"hypersphere": [1]}, {"stiefel": [10**9, 2]}, {"generator": 1}]


@settings(max_examples=50)
@given(st.data(), st.sampled_from(ODD_VALUES))
def test_an_edited_document_gives_a_model_or_our_error(folder, data, value):
    document = node = json.loads(members()["model.json"])
    *parents, key = data.draw(st.sampled_from(list(places(document))))
    for parent in parents:
        node = node[parent]
    node[key] = copy.deepcopy(value)
    check_model_or_our_error(folder, zipped(members() | {"model.json": json.dumps(document)}))


EDITS = [
    *(lambda a, value=value: np.full(a.shape, value) for value in (0, -1, 7, 0.0, np.nan, 1e300)),
    *(lambda a, kind=kind: a.astype(kind) for kind in ("?", "f2", ">f8", "c16", "U3")),
    *(np.ravel, np.transpose, np.flip, np.asfortranarray, np.negative),
    lambda a: np.atleast_1d(a)[1:],
    lambda a: a[None],
]


@settings(max_examples=50)
@given(st.data(), st.integers(0, len(EDITS) - 1))
def test_an_edited_array_gives_a_model_or_our_error(folder, data, edit):
    name = data.draw(st.sampled_from(list(members())[1:]))
    array = EDITS[edit](np.load(io.BytesIO(members()[name])))
    check_model_or_our_error(folder, zipped(members() | {name: npy(array)}))
