"""Picks that the user brings. The truth is a wave at 2000 m/s."""

import numpy as np
import pytest
import xarray as xr

FOOT = 0.3048
DEPTH = np.arange(12) * 5.0
FIRST = 0.1 + DEPTH / 2000
ENDS = np.array([-10.0, 100.0])  # metres
AT_ENDS = 0.1 + ENDS / 2000


@pytest.fixture
def gather(pulses):
    return pulses(FIRST)


def along(name, metres, unit):
    return {name: (name, metres / {"m": 1, "ft": FOOT}[unit], {"units": unit})}


@pytest.mark.parametrize("name", ["depth", "distance"])
@pytest.mark.parametrize(("table_unit", "gather_unit"), [("ft", "m"), ("m", "ft"), ("ft", "ft")])
def test_table_and_gather_may_each_be_in_feet(gather, name, table_unit, gather_unit):
    labelled = gather.rename(depth=name).assign_coords(along(name, DEPTH, gather_unit))
    table = xr.DataArray(AT_ENDS, along(name, ENDS, table_unit))
    np.testing.assert_allclose(labelled[::-1].vsp.assign_picks(table).first_break, FIRST[::-1])


def test_depths_without_a_unit_are_metres_unless_they_are_the_gathers_own(gather):
    in_feet = gather.assign_coords(along("depth", DEPTH, "ft"))
    for table in (xr.DataArray(AT_ENDS, {"depth": ENDS}), xr.DataArray(FIRST, {"depth": DEPTH / FOOT})):
        np.testing.assert_allclose(in_feet.vsp.assign_picks(table).first_break, FIRST)


def test_picks_in_ms_or_as_durations_or_clock_times(gather):
    start = np.datetime64("2020-01-01", "ns")
    clocked = gather.assign_coords(time=start + np.arange(1500) * np.timedelta64(1, "ms"))
    in_ms = xr.DataArray(1000 * AT_ENDS, {"depth": ENDS}, attrs={"units": "ms"})
    durations = xr.DataArray(np.array([95, 150], "timedelta64[ms]"), {"depth": ENDS})
    for table in (in_ms, durations, start + durations):
        for given in (table, table.to_dataset(name="first_break")):
            picks = clocked.vsp.assign_picks(given).first_break
            np.testing.assert_allclose(picks, FIRST)
            assert picks.units == "s"


def test_a_table_by_channel_goes_by_channel(gather):
    table = xr.DataArray(FIRST[[0, -1]], {"channel": [31, 20]})
    numbered = gather.assign_coords(channel=("depth", 31 - np.arange(12)))
    np.testing.assert_allclose(numbered.vsp.assign_picks(table).first_break, FIRST)
    with pytest.raises(ValueError, match="needs the coordinate 'channel'"):
        gather.vsp.assign_picks(table)


def test_picks_of_each_shot_are_matched_by_label(gather):
    shots = gather.expand_dims(shot=[4, 9])
    delay = xr.DataArray([0.0, 0.02], {"shot": [4, 9]})
    picks = delay + xr.DataArray(FIRST, {"depth": DEPTH})
    found = shots.vsp.assign_picks(picks[::-1, ::-1].T).first_break
    np.testing.assert_allclose(found.transpose("shot", "depth"), picks)
    one_a_shot = shots.vsp.assign_picks(delay[::-1]).first_break
    assert one_a_shot.dims == ("shot",) and one_a_shot.values.tolist() == [0, 0.02]


def test_a_table_reaches_a_tool_that_moves_from_shot_to_shot(gather):
    depth = np.array([DEPTH, DEPTH + 20])
    moving = gather.drop_vars("depth").rename(depth="channel").expand_dims(shot=2)
    moving = moving.assign_coords(depth=(("shot", "channel"), depth))
    found = moving.vsp.assign_picks(xr.DataArray(AT_ENDS, {"depth": ENDS})).first_break
    np.testing.assert_allclose(found, 0.1 + depth / 2000)


def test_traces_at_one_depth_keep_their_own_picks(gather):
    both_legs = gather.assign_coords(depth=np.abs(DEPTH - 27.5))
    picks = xr.DataArray(FIRST, {"depth": both_legs.depth})
    np.testing.assert_allclose(both_legs.vsp.assign_picks(picks).first_break, FIRST)


@pytest.mark.parametrize("move", ["flatten", "to_two_way_time"])
def test_picks_on_a_shifted_gather_are_recorded_times(gather, move):
    roughly_picked = gather.vsp.assign_picks(FIRST - 0.03)
    repicked = getattr(roughly_picked.vsp, move)().vsp.assign_picks(FIRST)
    np.testing.assert_allclose(repicked.first_break, FIRST)
    # Each pulse is centred on its pick, so a mute from there takes half its energy.
    muted = repicked.vsp.mute("top", taper=0)
    assert float((muted**2).sum() / (repicked**2).sum()) == pytest.approx(0.5, abs=0.03)


def test_picks_fit_a_flattened_gather_that_was_cut_to_its_arrival(gather):
    narrow = gather.vsp.assign_picks(FIRST).vsp.flatten().vsp.trim(-0.01, 0.01)
    np.testing.assert_allclose(narrow.vsp.assign_picks(FIRST + 0.002).first_break, FIRST + 0.002)
    np.testing.assert_allclose(narrow.vsp.assign_picks("first_break", name="s_break").s_break, FIRST)
    with pytest.raises(ValueError, match="recorded times"):
        narrow.vsp.assign_picks(0.002)
