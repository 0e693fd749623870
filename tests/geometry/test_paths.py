import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

import xdas_register as xdr


def declared(values, unit):
    return xr.DataArray(values, attrs={"units": unit})


@pytest.mark.parametrize("seed", range(5))
def test_minimum_curvature_against_wellpathpy(seed):
    wellpathpy, rng = pytest.importorskip("wellpathpy"), np.random.default_rng(seed)
    depth = np.r_[0, np.cumsum(rng.uniform(10, 90, 25))]
    inclination, azimuth = np.r_[0, np.cumsum(rng.uniform(0, 7, 25))], np.cumsum(rng.uniform(-30, 40, 26)) % 360
    asked = np.sort(rng.uniform(0, depth[-1], 40))
    theirs = wellpathpy.deviation(depth, inclination, azimuth).minimum_curvature().resample(asked)
    ours = xdr.WellPath(depth, inclination, azimuth).at(asked[::-1]).isel(depth=slice(None, None, -1))
    np.testing.assert_allclose([ours.x, ours.y, ours.tvd], [theirs.easting, theirs.northing, theirs.depth], atol=1e-3)


def test_against_a_contractor_in_feet(field_data):
    depth, _, _, tvd, _, north, east = pd.read_csv(field_data / "well9.csv").to_numpy().T
    ours = xdr.read_deviation(
        field_data / "well9.csv",
    ).at(depth * 0.3048)
    np.testing.assert_allclose(ours.tvd, tvd * 0.3048, atol=0.002)
    np.testing.assert_allclose(
        [ours.x, ours.y], [east - east[0], north - north[0]], rtol=0, atol=0.4
    )  # a map grid's scale


def test_against_a_contractor_in_metres(field_data):
    file = field_data / "Well_Surveys_Projected_to_TD.csv"
    table = pd.read_csv(file, header=None).apply(pd.to_numeric, errors="coerce").dropna(axis=1, how="all").dropna()
    depth, _, _, tvd, north, east = table.to_numpy().T[:6]
    ours = xdr.read_deviation(file).at(depth)
    assert len(depth) > 50
    np.testing.assert_allclose([ours.tvd, ours.y, ours.x], [tvd, north, east], atol=0.06)


def test_a_depth_off_the_path_is_never_silent():
    hole = xdr.WellPath([0, 100], [0, 0], [0, 0], wellhead=(0, 0, 700), datum=4.9)
    with pytest.raises(ValueError, match="off it"):
        hole.at([50, 120])
    np.testing.assert_allclose(hole.at([4.9, 120], outside="nan").z, [700, np.nan])
    np.testing.assert_allclose(hole.at([120], outside="extend").z, [584.9])


def test_an_extended_hole_goes_on_as_it_pointed_at_its_last_station():
    """A quarter circle to the east, 100 m in radius, and then 50 m on the level."""
    hole = xdr.WellPath([0, 50 * np.pi], [0, 90], [90, 90])
    end = hole.at([50 * np.pi + 50], outside="extend").isel(depth=0)
    np.testing.assert_allclose([end.x, end.y, end.z], [150, 0, -100], atol=1e-6)


def test_gps_lengths_against_the_geodesic():
    latitude, longitude = [50.45, 50.452, 50.449], [-112.12, -112.115, -112.11]
    path = xdr.CablePath.from_gps(latitude=latitude, longitude=longitude)
    assert path.length == pytest.approx(pyproj.Geod(ellps="WGS84").line_length(longitude, latitude), rel=5e-4)


def test_degrees_are_not_metres():
    with pytest.raises(ValueError, match="degrees"):
        xdr.CablePath.from_points([(-2.4276, 52.7826), (-2.4279, 52.7825)])
    with pytest.raises(ValueError, match="longitude before latitude"):
        xdr.CablePath.from_points([(50.45, -112.12), (50.46, -112.12)], crs=4326)


def test_a_survey_in_feet_and_radians():
    """A quarter circle to the east, 1000 ft in radius."""
    hole = xdr.WellPath(
        declared([0, 500 * np.pi], "ft"),
        declared([0, np.pi / 2], "rad"),
        declared([np.pi / 2, np.pi / 2], "rad"),
        wellhead=declared([100, 200, 1000], "ft"),
        datum=declared(10, "ft"),
    )
    end = hole.at(declared([500 * np.pi], "ft")).isel(depth=0)
    assert [end.x, end.y, end.z, end.tvd] == pytest.approx([335.28, 60.96, 3.048, 304.8])
    assert end.depth == pytest.approx(152.4 * np.pi)
    assert end.depth.units == "m"


def test_the_angles_of_a_survey_are_matched_to_its_depths():
    inclination = xr.DataArray([30, 10, 0], {"depth": [900, 400, 0]})
    azimuth = xr.DataArray([70, 50, 60], {"depth": [900, 0, 400]})
    hole = xdr.WellPath(inclination.depth[::-1], inclination, azimuth)
    assert hole.inclination.tolist() == [0, 10, 30]
    assert hole.azimuth.tolist() == [50, 60, 70]


@pytest.mark.parametrize("make", [xdr.CablePath, xdr.CablePath.from_points])
def test_a_cable_in_feet(make):
    path = make(declared([(0, 0, 0), (300, 0, -400)], "ft"))
    assert path.length == pytest.approx(152.4)
    assert path.at(declared(250, "ft")).tvd.item() == pytest.approx(60.96)


@pytest.mark.parametrize(("unit", "size"), [("m", 1200 / 3937), ("usft", 1)])
def test_declared_points_on_a_map_in_feet_are_converted_once(unit, size):
    survey_feet = np.array([(2e6, 1e7, 100), (2e6 + 500, 1e7, 100)])
    east, north = pyproj.Transformer.from_crs(2277, 26914, always_xy=True).transform(2e6, 1e7)
    path = xdr.CablePath.from_points(declared(survey_feet * size, unit), crs=2277, to_crs=26914)
    np.testing.assert_allclose(path.points[0], [east, north, 30.48], rtol=0, atol=1e-3)


def test_gps_in_radians_and_feet_and_in_another_order():
    latitude = xr.DataArray([50.45, 50.46], {"stake": [1, 2]}, attrs={"units": "degrees_north"})
    longitude = xr.DataArray(np.radians([-112.11, -112.12]), {"stake": [2, 1]}, attrs={"units": "rad"})
    path = xdr.CablePath.from_gps(latitude=latitude, longitude=longitude, elevation=declared(1000, "ft"))
    east, north = pyproj.Transformer.from_crs(4326, 32612, always_xy=True).transform(-112.12, 50.45)
    np.testing.assert_allclose(path.points[0], [east, north, 304.8], rtol=0, atol=1e-3)


def test_points_in_degrees_have_elevations_in_metres():
    points = declared([(-112.12, 50.45, 780), (-112.11, 50.45, 775)], "degree")
    assert xdr.CablePath.from_points(points, crs=4326).points[:, 2].tolist() == [780, 775]
