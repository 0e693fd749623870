import numpy as np
import pandas as pd
import pyproj
import pytest

import xdas_register as xdr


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


def test_gps_lengths_against_the_geodesic():
    latitude, longitude = [50.45, 50.452, 50.449], [-112.12, -112.115, -112.11]
    path = xdr.CablePath.from_gps(latitude=latitude, longitude=longitude)
    assert path.length == pytest.approx(pyproj.Geod(ellps="WGS84").line_length(longitude, latitude), rel=5e-4)


def test_degrees_are_not_metres():
    with pytest.raises(ValueError, match="degrees"):
        xdr.CablePath.from_points([(-2.4276, 52.7826), (-2.4279, 52.7825)])
    with pytest.raises(ValueError, match="longitude before latitude"):
        xdr.CablePath.from_points([(50.45, -112.12), (50.46, -112.12)], crs=4326)
