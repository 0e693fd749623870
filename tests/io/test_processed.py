"""What refers to the time axis stays true in a Stream, through our steps and ObsPy's."""

import numpy as np
import obspy
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xdas_register as xdr
from xdas_register.stream import apply

NOON = obspy.UTCDateTime(2021, 6, 1, 12)
CLOCK = np.datetime64("2021-06-01T12", "ns") + np.arange(300) * np.timedelta64(1, "ms")


@pytest.fixture(params=["from seconds", "from a clock", "from a recorder", "from SEG-Y"])
def stream(request, spikes, tmp_path):
    """The same traces and picks, in each kind of Stream."""
    if request.param == "from seconds":
        return spikes.vsp.to_stream()
    if request.param == "from a clock":
        return spikes.assign_coords(time=CLOCK).vsp.to_stream()
    if request.param == "from a recorder":
        header = {"network": "CA", "channel": "DPZ", "delta": 0.001, "starttime": NOON}
        traces = obspy.Stream([obspy.Trace(row, {**header, "station": f"L{k}"}) for k, row in enumerate(spikes.values)])
    else:
        spikes.vsp.to_segy(tmp_path / "a.sgy")
        traces = obspy.read(tmp_path / "a.sgy", "SEGY")
    for trace, pick in zip(traces, spikes.first_break.values, strict=True):
        trace.stats.first_break = pick
    return traces


def seconds(gather):
    """The time axis as picks count it."""
    times = gather.time.values
    if times.dtype.kind == "M":
        times = times - times.min()
    return times / np.timedelta64(1, "s") if times.dtype.kind == "m" else times


def assert_picks_fit(stream):
    """A reflection's time and its trace's pick add up to its two-way time."""
    assert_allclose(xdr.from_stream(stream).vsp.to_two_way_time().idxmax("twt"), 0.2)


def test_flatten_and_unflatten(stream, spikes):
    flat = apply(stream, xdr.signal.flatten)
    assert_allclose([trace.stats.flattened_by for trace in flat], spikes.first_break)
    gather = xdr.from_stream(flat)
    assert_allclose(seconds(gather)[gather.argmax("time")], 0.2 - 2 * spikes.first_break)
    back = apply(flat, xdr.signal.unflatten)
    assert [trace.stats.starttime for trace in back] == [trace.stats.starttime for trace in stream]
    assert "flattened_by" not in back[0].stats
    assert "flattened_by" not in xdr.from_stream(back).coords
    assert_allclose(xdr.from_stream(back), spikes, atol=1e-6)
    assert_picks_fit(back)


def test_picks_follow_repeated_trims(stream, spikes):
    start = stream[0].stats.starttime
    trimmed = apply(apply(stream, xdr.signal.trim, 0.005), xdr.signal.trim, 0.007).trim(start + 0.015)
    assert trimmed[0].stats.starttime == start + 0.015
    assert_array_equal(trimmed[0].data, spikes[0, 15:])
    gather = xdr.from_stream(trimmed)
    assert_allclose(seconds(gather)[gather.argmax("time")] - gather.first_break, 0.2 - 2 * spikes.first_break)


def test_a_shifted_two_way_section(stream, spikes):
    section = apply(apply(stream, xdr.vsp.to_two_way_time), xdr.signal.shift, 0.03)
    assert_allclose([trace.stats.first_break_twt for trace in section], 2 * spikes.first_break + 0.03)
    gather = xdr.from_stream(section)
    assert_allclose(gather.first_break_twt, 2 * spikes.first_break + 0.03)
    assert_allclose(gather.first_break, spikes.first_break)
    assert_allclose(gather.idxmax("twt"), 0.23)


def test_two_way_sections_joined_from_separate_streams(spikes):
    section = spikes.vsp.to_two_way_time()
    gather = xdr.from_stream(section.vsp.to_stream()[:3] + section.vsp.to_stream()[3:])
    assert_allclose(gather.idxmax("twt"), 0.2)
    assert_allclose(gather.first_break_twt, 2 * spikes.first_break)


@pytest.mark.parametrize(
    ("change", "delay"),
    [
        (lambda stack: stack, 0),
        (lambda stack: apply(stack, xdr.signal.shift, 0.02), 0.02),
        (lambda stack: apply(stack, xdr.signal.trim, 0.03), 0),
        (lambda stack: stack.trim(obspy.UTCDateTime(0.03)), 0),
        (lambda stack: stack.slice(obspy.UTCDateTime(0.03)), 0),
        (lambda stack: stack.decimate(2, no_filter=True), 0),
    ],
)
def test_the_fold_of_a_stack(spikes, change, delay):
    stream = xdr.stream.corridor_stack(spikes.vsp.to_stream(), delay=0, width=0.2, taper=0, method="published")
    fold = xdr.from_stream(change(stream)).fold
    # The corridor of each trace opens at twice its pick: 40 ms, 48 ms and so on.
    assert_allclose(fold.sel(twt=np.array([0.036, 0.044, 0.052, 0.1]) + delay, method="nearest"), [0, 1, 2, 6])


def test_a_stack_moved_by_hand_loses_its_fold(spikes):
    stream = spikes.vsp.whole_stack(method="published").vsp.to_stream()
    stream[0].stats.starttime += 0.02
    assert "fold" not in xdr.from_stream(stream).coords


def test_parts_processed_apart_go_together_again(spikes):
    stream = spikes.vsp.to_stream()
    joined = apply(stream[3:], xdr.signal.trim, 0.01) + apply(stream[:3], xdr.signal.trim, 0.01)
    xr.testing.assert_allclose(xdr.from_stream(joined), spikes[:, 10:])


def test_a_renamed_copy_does_not_take_the_place_of_its_original(spikes):
    stream = spikes.vsp.to_stream()
    stream += stream[0].copy()
    stream[-1].stats.station = "00006"
    assert_array_equal(xdr.from_stream(stream), spikes[[0, 1, 2, 3, 4, 5, 0]])


def test_stats_are_in_metres_and_seconds_whatever_the_gather_declares(spikes, in_other_units):
    stream = in_other_units.vsp.to_stream()
    stats = stream[1].stats
    assert (stats.depth, stats.z, stats.first_break, stats.delta) == pytest.approx((110, -80, 0.024, 0.001))
    assert_array_equal(stream[1].data, spikes[1])
    xr.testing.assert_equal(xdr.from_stream(stream), in_other_units)
    assert xdr.from_stream(stream).gauge_length == pytest.approx(7)
    stream[1].stats.z = -81.0
    trimmed = xdr.from_stream(stream.trim(obspy.UTCDateTime(0.01)))
    assert_array_equal(trimmed, in_other_units[:-10])
    assert (trimmed.z.values[:2].tolist(), trimmed.z.units) == (pytest.approx([-70, -81]), "m")
    assert_picks_fit(stream)
