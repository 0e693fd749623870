"""Positions of receivers and sources. The truth is the trigonometry of a straight hole."""

import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr

FOOT = 0.3048
SLANTED = xdr.WellPath([0, 2000], [30, 30], [90, 90])  # x is half the depth
DEPTH = np.array([100.0, 200.0, 300.0])


@pytest.fixture
def gather():
    """Three shots on three channels, so that only labels can tell the two apart."""
    coords = {"shot": [7, 8, 9], "channel": [10, 20, 30], "time": [0.0, 0.001]}
    return xr.DataArray(np.ones((3, 3, 2)), coords)


def test_depths_are_matched_by_label_and_converted(gather):
    depths = xr.DataArray(DEPTH / FOOT, {"channel": gather.channel}, attrs={"units": "ft"})
    placed = gather.vsp.assign_geometry(SLANTED, depths=depths[::-1])
    np.testing.assert_allclose([placed.depth, placed.x], [DEPTH, DEPTH / 2])


def test_sources_are_matched_by_label_and_converted(gather):
    rows = np.array([[10.0, 0, 1], [20, 0, 2], [30, 0, 3]])
    source = xr.DataArray(rows / FOOT, {"shot": gather.shot, "axis": list("xyz")}, attrs={"units": "ft"})
    for given in (source, source[::-1].T, source[:, ::-1]):
        placed = gather.vsp.assign_geometry(depths=DEPTH, source=given)
        assert placed.source_x.dims == ("shot",)
        np.testing.assert_allclose(placed.source_z, [1, 2, 3])
        np.testing.assert_allclose(placed.offset.sel(channel=10), [10, 20, 30])
    assert gather.vsp.assign_geometry(depths=DEPTH, source=source[1]).source_x == pytest.approx(20)


def test_positions_follow_new_depths_along_the_same_hole(gather):
    placed = gather.vsp.assign_geometry(SLANTED, depths=DEPTH, source=(0, 0, 0))
    for labelled in (placed, placed.swap_dims(channel="depth")):
        deeper = labelled.vsp.assign_geometry(depths=DEPTH + 50)
        np.testing.assert_allclose(deeper.depth, DEPTH + 50)
        np.testing.assert_allclose([deeper.x, deeper.offset], [(DEPTH + 50) / 2] * 2)
        np.testing.assert_allclose([deeper.tvd, -deeper.z], [(DEPTH + 50) * 0.75**0.5] * 2)


def test_first_depths_leave_surveyed_positions_alone(gather):
    surveyed = gather.assign_coords(x=5.0, y=6.0, z=("channel", [-1.0, -2, -3]))
    np.testing.assert_array_equal(surveyed.vsp.assign_geometry(depths=DEPTH).z, [-1, -2, -3])


def test_an_offset_is_dropped_only_if_the_receivers_move_away_from_it(gather):
    vertical = gather.assign_coords(offset=40.0).vsp.assign_geometry(depths=DEPTH)
    assert vertical.offset == 40
    assert "offset" not in vertical.vsp.assign_geometry(SLANTED).coords


def test_the_tools_azimuth_follows_the_source(gather):
    oriented = gather.assign_coords(rotation=30.0, tool_azimuth=150.0)  # as for a source to the north
    assert (oriented.vsp.assign_geometry(depths=DEPTH, source=(-100, 0, 0)).tool_azimuth == 60).all()


def test_refusals(gather):
    placed = gather.vsp.assign_geometry(depths=DEPTH)
    with pytest.raises(ValueError, match="one such row"):
        placed.vsp.assign_geometry(source=(0, 0))
    with pytest.raises(ValueError, match="labelled by depth"):
        placed.swap_dims(channel="depth").vsp.assign_geometry(depths=np.ones((3, 3)))
    with pytest.raises(ValueError, match="Give the path"):
        placed[:, :1].vsp.assign_geometry(depths=[150])
