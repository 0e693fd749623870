import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

DATA = np.random.default_rng(0).normal(size=(12, 200)).astype("f4")
EXPECTED = ndimage.median_filter(DATA, (3, 1))
STEPS = np.arange(200) * np.timedelta64(2, "ms")


def make(data=DATA, time=None):
    return xr.DataArray(
        data, dims=("channel", "time"), coords={"time": np.arange(200) * 0.002 if time is None else time}, name="g"
    )


@pytest.mark.parametrize("trace", ["channel", "distance", "depth", "trace", "station"])
@pytest.mark.parametrize("time", ["time", "twt", "samples"])
@pytest.mark.parametrize("way", [1, -1])
def test_axis_names_order_and_direction(trace, time, way):
    gather = make()[::way, ::way].rename(channel=trace, time=time).transpose(*(trace, time)[::way])
    out = gather.vsp.median_filter(3)
    assert (out.dims, out.name, out.dtype) == (gather.dims, "g", np.float32)
    np.testing.assert_array_equal(out.transpose(trace, time)[::way, ::way], EXPECTED)


@pytest.mark.parametrize(
    "time",
    [
        STEPS,
        np.datetime64("2020-01-01") + STEPS,
        STEPS + np.arange(200) % 2 * np.timedelta64(1, "ns"),
        ("time", np.arange(200) * 2, {"units": "ms"}),
    ],
)
def test_kinds_of_time_axis(time):
    np.testing.assert_allclose(make(time=time).das.gain(1), DATA * np.arange(200) * 0.002, atol=1e-5)


@pytest.mark.parametrize("scale", [1e-25, 1e9])
def test_scale_and_read_only(scale):
    data = DATA * np.float32(scale)
    data.flags.writeable = False
    np.testing.assert_allclose(make(data).vsp.agc(0.05), make().vsp.agc(0.05), atol=1e-4)


def test_bad_traces_do_not_spread_and_integers_become_floats():
    data = DATA.copy()
    data[3, 5], data[7] = np.nan, 0
    out = make(data).assign_coords(dead=("channel", np.arange(12) == 9)).vsp.median_filter(3)
    np.testing.assert_array_equal(
        np.delete(out.values, [3, 7, 9], 0), ndimage.median_filter(np.delete(DATA, [3, 7, 9], 0), (3, 1))
    )
    assert make((DATA * 99).astype("i2")).vsp.gain().dtype == np.float32


def test_one_trace_no_traces_and_a_gap():
    assert make()[0].vsp.bandpass((5, 10, 50, 60)).dims == ("time",)
    with pytest.raises(ValueError, match="no traces"):
        make()[:0].vsp.gain()
    with pytest.raises(ValueError, match="gap"):
        make().drop_isel(time=50).vsp.gain()


def test_dataset():
    dataset = xr.Dataset({"a": make(), "b": make(-DATA), "note": ("channel", np.arange(12))})
    out = dataset.vsp.median_filter(3)
    np.testing.assert_array_equal(out["b"], -EXPECTED)
    assert out["note"].equals(dataset["note"])
    with pytest.raises(ValueError, match="'a', 'b'"):
        dataset.das.locate_junctions()
