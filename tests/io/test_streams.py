import numpy as np
import obspy
import pytest
import xarray as xr

import xdas_register as xdr

START = obspy.UTCDateTime(2021, 6, 1, 12)


def trace(station, data, late=0.0, **stats):
    header = {"network": "CA", "station": station, "channel": "DPZ", "delta": 0.01, "starttime": START + late}
    return obspy.Trace(np.asarray(data, "i4"), header | stats)


@pytest.mark.parametrize(
    "arrange",
    [
        lambda g: g,
        lambda g: g.transpose()[::-1, ::-1],
        lambda g: g[0, 5],
        lambda g: g.expand_dims(shot=[7, 3]),
        lambda g: g.assign_coords(time=np.datetime64("2021-06-01T12") + np.arange(401) * np.timedelta64(500, "us")),
    ],
)
def test_round_trip(well, arrange):
    gather = arrange(well.record[:, :20, :401].vsp.pick_first_breaks())
    stream = gather.vsp.to_stream()
    assert len({t.id for t in stream}) == len(stream) == gather.size // 401
    xr.testing.assert_identical(xdr.from_stream(stream), gather)
    xr.testing.assert_identical(xdr.from_stream(stream.copy().merge().sort()), gather)


def test_what_obspy_did_to_the_stream_comes_back(well):
    stream = well.record.vsp.to_stream().select(channel="Z").trim(obspy.UTCDateTime(0.1)).decimate(2, no_filter=True)
    stream[0].stats.depth = 158.0
    back = xdr.from_stream(stream[:10])
    np.testing.assert_array_equal(back[0], well.vertical[:10, 200::2])
    assert (back.time[0], back.depth[0], back.depth[1]) == pytest.approx((0.1, 158, 165))


@pytest.mark.parametrize("kind", ["MSEED", "SAC"])
def test_files_with_their_own_starts_and_lengths(tmp_path, kind):
    for one in (trace("A", range(1, 11)), trace("B", range(1, 7), late=0.02)):
        one.write(str(tmp_path / f"{one.id}.dat"), kind)
    gather = xdr.read(tmp_path / "*.dat")
    np.testing.assert_array_equal(gather, [range(1, 11), [0, 0, 1, 2, 3, 4, 5, 6, 0, 0]])
    assert gather.time[2] == np.datetime64("2021-06-01T12:00:00.02")


def test_calibration_gaps_and_mixed_rates():
    assert xdr.from_stream(obspy.Stream([trace("A", [1, 2], calib=0.5)])).values.tolist() == [[0.5, 1]]
    gapped = obspy.Stream([trace("A", [1, 2]), trace("A", [5, 6], late=0.04)])
    with pytest.raises(ValueError, match="CA.A..DPZ has a gap"):
        xdr.from_stream(gapped)
    assert xdr.from_stream(gapped, fill_gaps=True).values.tolist() == [[1, 2, 0, 0, 5, 6]]
    with pytest.raises(ValueError, match="'CA.B..DPZ' 50 Hz"):
        xdr.from_stream(obspy.Stream([trace("A", [1, 2]), trace("B", [1, 2], delta=0.02)]))


def test_any_step_keeps_headers_and_logs_itself():
    stream = obspy.read()
    before, out = stream.copy(), xdr.stream.apply(stream, xdr.signal.trim, 1, 5)
    assert stream == before and [t.id for t in out] == [t.id for t in stream]
    np.testing.assert_array_equal(out[1].data, stream[1].data[100:501])
    assert out[1].stats.starttime == stream[1].stats.starttime + 1 and out[1].stats.back_azimuth == 100
    assert out[1].stats.processing == ["xdas_register: trim(start=1, end=5)"]


def test_helpers_agree_with_the_accessors(loop, well, upgoing):
    a, b, both = loop.stretch("OBS2H-down"), loop.stretch("OBS2S-up"), loop.record[:2, :1100]
    assert xdr.stream.estimate_pitch(a.das.to_stream(), b.das.to_stream()).pitch == a.das.estimate_pitch(b).pitch
    assert xdr.stream.register(a.das.to_stream(), b).slope == a.das.register(b.das.to_stream()).slope
    assert xdr.stream.locate_junctions(both.das.to_stream()).equals(both.das.locate_junctions())
    assert xdr.stream.find_turnaround(both.das.to_stream(), near=800).channel == both.das.find_turnaround(800).channel
    picked = xdr.stream.pick_first_breaks(well.vertical.vsp.to_stream())
    assert [t.stats.first_break for t in picked] == pytest.approx(well.truth.first_break.values, abs=0.001)
    stack = xdr.stream.corridor_stack(xdr.stream.process(picked, (30, 50, 200, 280)))
    np.testing.assert_allclose(stack[0].data, upgoing.vsp.corridor_stack(), atol=1e-5)
    assert len(stack[0].stats.processing) == 3


@pytest.mark.parametrize(
    ("name", "options", "gain"),
    [
        ("ormsby", {"corners": (20, 40, 100, 120)}, 0.25),
        ("cosine_bandpass", {"corners": (20, 40, 100, 120)}, 0.146),
        ("cosine_notch", {"notches": [30, 180]}, 0.5),
        ("agc", {"window": 0.2}, 2**0.5),
    ],
)
def test_entry_points(name, options, gain):
    stream = obspy.Stream([obspy.Trace(np.sin(2 * np.pi * 25 * np.arange(2000) / 1e3), {"delta": 0.001})])
    assert stream.filter(name, **options)[0].data[500:1500].std() * 2**0.5 == pytest.approx(gain, abs=0.01)


@pytest.mark.parametrize(("unit", "metres"), [("METERS", 1), ("FEET", 0.3048), ("INCHES", 0.0254)])
def test_seg2_locations_are_in_the_unit_that_the_header_names(unit, metres):
    shared = {"UNITS": unit, "SOURCE_LOCATION": "50 60 0"}
    headers = [shared | {"CHANNEL_NUMBER": f"{k}", "RECEIVER_LOCATION": f"10 20 {-100 * k}"} for k in (1, 2)]
    gather = xdr.from_stream(obspy.Stream([trace("", range(5), seg2=header) for header in headers]))
    np.testing.assert_allclose(gather.z, [-100 * metres, -200 * metres])
    for name, stated in {"x": 10, "y": 20, "source_x": 50, "source_y": 60}.items():
        np.testing.assert_allclose(gather[name], stated * metres)
