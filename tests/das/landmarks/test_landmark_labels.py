"""Landmarks of a fibre that is labelled in feet, in metres, or not at all."""

import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr

FOOT = 0.3048
SIZES = {"m": 1.0, "ft": FOOT}
CROSSED = [("m", "ft"), ("ft", "m")]


def length(metres, unit):
    return xr.DataArray(metres / SIZES[unit], attrs={"units": unit})


def by_distance(record, unit):
    """A simulated record, whose channels are reported 1 m apart, labelled by distance."""
    distance = ("distance", record.channel.values / SIZES[unit], {"units": unit})
    return record.rename(channel="distance").assign_coords(distance=distance)


@pytest.fixture(scope="module")
def first_well(loop):
    return loop.record[:2, :620]


@pytest.fixture(scope="module")
def bottom(channel_at):
    return channel_at("OBS2H-down", 230)


@pytest.mark.parametrize(("made", "used"), CROSSED)
def test_junctions_found_in_one_unit_cut_a_gather_in_another(loop, made, used):
    junctions = by_distance(loop.record[0], made).das.locate_junctions()
    parts = by_distance(loop.record[0], used).das.split(junctions, margin=length(10.0, made))
    spans = [part.distance.values[[0, -1]] * SIZES[used] for part in parts]
    buried = loop.junctions.ravel()[1:-1].reshape(-1, 2)
    np.testing.assert_allclose(spans, buried + np.array([10, -10]), atol=4)


def test_junctions_by_length_and_by_channel_do_not_mix(first_well):
    in_metres = by_distance(first_well, "m")
    with pytest.raises(ValueError, match="Label both alike"):
        first_well.das.mute_junctions(in_metres.das.locate_junctions())
    with pytest.raises(ValueError, match="Label both alike"):
        in_metres.das.mute_junctions(first_well.das.locate_junctions())


@pytest.mark.parametrize(("made", "used"), CROSSED)
def test_a_turnaround_found_in_one_unit_folds_a_gather_in_another(first_well, bottom, made, used, tmp_path):
    found = by_distance(first_well, made).das.find_turnaround(near=length(bottom + 20, used))
    assert found.channel * SIZES[made] == pytest.approx(bottom, abs=0.1)
    record, shots = found.plot().axes
    assert record.get_xlabel() == shots.get_ylabel() == f"Distance ({made})"
    found.save(tmp_path / "t.nc")
    for at in (xdr.Turnaround.from_netcdf(tmp_path / "t.nc"), length(bottom, made)):
        legs = by_distance(first_well, used).das.fold(at)
        assert legs.distance.max() * SIZES[used] == pytest.approx(np.floor(bottom))
    with pytest.raises(ValueError, match="Label both alike"):
        first_well.das.fold(found)


def test_a_guess_in_metres_on_labels_in_feet(first_well, bottom):
    found = by_distance(first_well, "ft").das.find_turnaround(length(bottom + 20, "m"), method="stack_power", reach=150)
    assert found.channel * FOOT == pytest.approx(bottom, abs=0.5)


def test_nearest_channels_declare_their_unit(loop):
    trench = loop.stretch("TrenchH")[:1]
    apart = np.hypot(loop.truth.x - trench.source_x, loop.truth.y - trench.source_y).sel(channel=trench.channel)
    found = by_distance(trench, "ft").das.nearest_channels()
    assert found.units == "ft"
    np.testing.assert_allclose(found * FOOT, apart.idxmin("channel"), atol=2)


@pytest.mark.parametrize("method", ["mirror", "stack_power"])
def test_without_labels_a_fold_is_counted_from_the_first_trace(loop, channel_at, method):
    found = loop.record[:2].drop_vars("channel").das.find_turnaround(near=850, method=method, reach=150)
    assert found.channel == pytest.approx(channel_at("OBS2S-down", 230), abs=0.5)


def test_a_hyperbola_is_not_fitted_to_flattened_first_breaks(first_well):
    flat = first_well.vsp.pick_first_breaks().vsp.flatten()
    with pytest.raises(ValueError, match="unflatten"):
        flat.das.find_turnaround(near=340, method="hyperbola", reach=150)


def test_folded_legs_keep_their_places(loop, calibration, first_well, bottom):
    legs = calibration.apply(first_well[:, ::-1]).das.fold(bottom)
    assert abs(legs.depth - loop.truth.depth).max() < 0.3
