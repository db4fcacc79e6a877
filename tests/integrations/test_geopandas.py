"""Real GeoDataFrames go in and come out, and GeoJSON has its coordinates in their places."""

import sys

import geopandas
import numpy as np
import pandas as pd
import pytest
from webs import quiet_fit

import nbbgeo
from nbbgeo import NormalBundleBootstrap
from nbbgeo.cli import main
from nbbgeo.errors import GeometryError, InputError, MissingDependencyError, ReliabilityWarning

UTM, FORK = 32632, (500_000, 5_200_000)


@pytest.fixture(scope="module")
def roads(star):
    """Three roads of a kilometre each, on the meridian of 9 degrees east."""
    rows, arm, radius = star
    points = geopandas.points_from_xy(*(FORK + 1000 * rows).T)
    table = {"route": arm + 11, "where": points, "speed": 50 * radius}
    return geopandas.GeoDataFrame(table, np.arange(450) + 1000, geometry="where", crs=UTM)


@pytest.fixture(scope="module", params=[UTM, 4258])
def model(request, roads, tmp_path_factory):
    path = tmp_path_factory.mktemp("maps") / "model.nbb"
    NormalBundleBootstrap(random_state=0).fit(roads.to_crs(request.param)).save(path)
    return nbbgeo.load(path), request.param


def off_the_roads(frame):
    """Return the distance in metres from each shape to the true roads."""
    ends = (FORK + np.array([[0, -1000], [-800, 600], [800, 600]])).tolist()
    lines = ", ".join(f"({FORK[0]} {FORK[1]}, {x} {y})" for x, y in ends)
    return frame.to_crs(UTM).distance(
        geopandas.GeoSeries.from_wkt([f"MULTILINESTRING ({lines})"])[0]
    )


def test_the_network_is_the_same_in_any_reference_system(model):
    nbb, crs = model
    lines = nbb.network("km").to_geodataframe()
    assert lines.crs == crs and lines["n_rows"].sum() > 440
    assert np.allclose(lines["length"], 1, atol=0.12) and len(lines) == 3
    assert np.allclose(lines.to_crs(UTM).length, 1000 * lines["length"], rtol=0.005)
    assert nbb.network().unit == ("m" if crs == UTM else "degrees")
    from_json = geopandas.GeoDataFrame.from_features(nbb.network().to_geojson(), 4326)
    assert from_json.to_crs(UTM).hausdorff_distance(lines.to_crs(UTM)).max() < 1
    assert off_the_roads(lines.to_crs(UTM).centroid).max() < 20


def test_new_rows_are_points_in_that_system_with_the_other_columns(model, roads):
    nbb, crs = model
    new = nbb.sample(200)
    assert new.crs == crs and list(new) == list(roads) and new.geometry.name == "where"
    assert set(new["route"]) == {11, 12, 13} and 15 < off_the_roads(new).mean() < 35


@pytest.mark.filterwarnings("ignore:Conversion of an array")  # pyproj's, on a single point.
def test_rows_in_another_system_are_converted_and_come_back_in_their_own(model, roads):
    nbb, other = model[0], roads[::9].to_crs(3857)
    moved = nbb.transform(other)
    assert moved.crs == 3857 and moved.drop(columns="where").equals(other.drop(columns="where"))
    assert off_the_roads(moved).mean() < 0.5 * off_the_roads(other).mean()
    net = nbb.network()
    pd.testing.assert_frame_equal(
        net.locate(other.geometry.to_frame()), net.locate()[::9], atol=1e-3
    )
    own, times = roads.to_crs(model[1]), net.pseudotime(0)
    for root in ({"roots": other[:1]}, {"root": own.iloc[0]}, {"root": own.geometry[1000]}):
        assert np.allclose(net.pseudotime(**root), times, atol=1e-4)


def test_columns_that_repeat_the_coordinates_move_with_them(roads):
    frame = roads.assign(north=roads.geometry.y, x=7)
    new = NormalBundleBootstrap(1, bandwidth=100).fit(frame).sample(20, random_state=0)
    assert new["north"].equals(new.geometry.y) and (new["x"] == 7).all()


def test_a_height_that_never_varies_is_kept_and_changes_nothing(roads):
    places = roads.geometry.to_crs(4326)[:150]
    flat, high = (quiet_fit(X, dim=1, bandwidth=1e-3) for X in (places, places.force_3d(9)))
    new, same = (model.sample(9, random_state=0).geometry for model in (flat, high))
    assert same.x.equals(new.x) and (same.z == 9).all()


def test_heights_on_the_globe_are_metres(roads):
    places = roads.to_crs(4326).geometry
    points = geopandas.points_from_xy(places.x, places.y, 20 * roads["speed"], crs=4326)
    net = quiet_fit(geopandas.GeoSeries(points), dim=1).network("km")
    assert net.length == pytest.approx(3 * np.sqrt(2), rel=0.1)
    assert net.to_geodataframe().get_coordinates(include_z=True)["z"].max() > 900


def test_a_row_without_a_point_is_a_gap(roads):
    frame = roads.set_geometry(roads.geometry.where(roads.index != 1003))
    with pytest.warns(ReliabilityWarning, match="1 of 450 rows are dropped"):
        moved = NormalBundleBootstrap(1, bandwidth=100, missing="drop").fit_transform(frame)
    assert moved.geometry.isna().equals(frame.geometry.isna())


def test_doubtful_maps_get_a_warning_or_a_refusal(roads):
    nbb = NormalBundleBootstrap(1, bandwidth=10)
    with pytest.raises(InputError, match="Polygon.*centroid"):
        nbb.fit(roads.buffer(5))
    with pytest.raises(InputError, match=r"to_crs\(4326\)"):
        nbb.fit(roads.to_crs(4807))
    with pytest.raises(ReliabilityWarning, match=r"set_crs\(4326\)"):
        nbb.fit(roads.to_crs(4326).set_crs(None, allow_override=True))
    with pytest.raises(ReliabilityWarning, match="Only the other columns.*centroid"):
        nbb.fit(roads.set_geometry(roads.buffer(5)))


def test_carrying_the_geometry_fits_the_other_columns(roads):
    assert quiet_fit(roads[:90], dim=1, bandwidth=9, carry="where").record_.labels == [
        "route",
        "speed",
    ]


def network(star, names):
    rows, arm, _ = star
    columns = {"east": rows[:, 0], "north": rows[:, 1] + 40, "code": arm}
    table = pd.DataFrame({name: columns[kind] for kind, name in names.items()})
    return table, quiet_fit(table, dim=1, bandwidth=0.1).network()


@pytest.mark.parametrize(
    ("names", "remedy"),
    [
        ({"north": "Latitude", "east": "Longitude"}, r"lonlat=\('Longitude', 'Latitude'\)"),
        ({"east": "gpsLng", "north": "gpsLat", "code": "route"}, r"lonlat=\('gpsLng', 'gpsLat'\)"),
        ({"east": "X", "north": "Y", "code": "route"}, r"carry=\['route'\]"),
        ({"east": "a", "north": "b", "code": "route"}, r"carry=\['route'\]"),
    ],
)
def test_geojson_never_has_the_latitude_first_or_a_code_as_the_altitude(star, names, remedy):
    with pytest.raises(GeometryError, match=remedy):
        network(star, names)[1].to_geojson()


def test_plain_columns_go_east_and_then_north(star):
    lines = network(star, {"north": "y", "east": "x"})[1].to_geodataframe()
    assert lines.crs is None and np.allclose(lines.total_bounds, [-0.8, 39, 0.8, 40.6], atol=0.1)


def test_the_command_refuses_before_the_fit_with_a_flag_that_works(star, tmp_path, capsys):
    pd.DataFrame({"lat": star[0][:, 1] + 40, "lon": star[0][:, 0]}).to_csv(tmp_path / "in.csv")
    command = ["curves", str(tmp_path / "in.csv"), "-o", str(tmp_path / "net.geojson")]
    assert main(command) == 2
    assert '--lonlat "lon,lat"' in (said := capsys.readouterr().err) and "bandwidth" not in said
    assert main([*command, "--lonlat", "lon,lat"]) == 0
    bounds = geopandas.read_file(tmp_path / "net.geojson").total_bounds
    assert np.allclose(bounds, [-0.8, 39, 0.8, 40.6], atol=0.1)


def test_without_geopandas_the_extra_is_named(star, monkeypatch):
    net = network(star, {"east": "x", "north": "y"})[1]
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(MissingDependencyError, match=r"nbbgeo\[geopandas\]"):
        net.to_geodataframe()
