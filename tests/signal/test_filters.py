import numpy as np
import obspy
import pytest
import xarray as xr

T = np.arange(2000) * 0.001
Z = np.arange(96) * 5.0


def make(data):
    return xr.DataArray(data, {"depth": Z[: len(data)], "time": T[: data.shape[1]]})


def sines(*hertz):
    return make(np.sin(2 * np.pi * np.array(hertz)[:, None] * T))


def gains(gather):
    return gather[:, 500:1500].std("time") * 2**0.5


@pytest.mark.parametrize(("flanks", "quarter"), [("cosine", 0.1464), ("ormsby", 0.25)])
def test_bandpass_gains(flanks, quarter):
    out = sines(10, 25, 60, 200).vsp.bandpass((20, 40, 100, 120), flanks=flanks)
    np.testing.assert_allclose(gains(out), [0, quarter, 1, 0], atol=0.01)


def test_many_notches_on_chosen_traces():
    out = sines(30, 60, 65, 180, 100, 60).vsp.notch([60, 180, (15, 18, 42, 47)], where=slice(0, 20))
    np.testing.assert_allclose(gains(out), [0, 0, 0.5, 0, 1, 1], atol=0.01)


def test_the_end_of_a_trace_does_not_ring_into_its_start(pulses):
    out = pulses([1.48]).vsp.bandpass((50, 60, 70, 80))
    assert abs(out[:, :100]).max() < 0.01 * abs(out).max()


def test_a_band_goes_by_either_name():
    gather = sines(10, 60)
    band = (20, 40, 100, 120)
    for out in (gather.vsp.bandpass(band=band), gather.vsp.bandpass(corners=band)):
        np.testing.assert_allclose(gains(out), [0, 1], atol=0.01)
    with pytest.warns(UserWarning, match="only corners is used"):
        np.testing.assert_allclose(gains(gather.vsp.bandpass(band, band=(0, 0, 20, 30))), [0, 1], atol=0.01)
    with pytest.raises(TypeError, match="needs a band"):
        gather.vsp.bandpass()


@pytest.mark.parametrize("name", ["ormsby", "cosine_bandpass"])
def test_obspy_filters_take_a_band(name):
    trace = obspy.Trace(sines(10, 60).values.sum(axis=0), {"delta": 0.001})
    with pytest.raises(TypeError, match="needs a band"):
        trace.filter(name)
    filtered = trace.filter(name, band=(20, 40, 100, 120)).data
    np.testing.assert_allclose(filtered[500:1500], sines(60)[0, 500:1500], atol=0.01)


def test_a_mask_in_feet_chooses_the_traces_that_it_names():
    mask = xr.DataArray([True, False, False], {"depth": ("depth", Z[:3] / 0.3048, {"units": "ft"})})
    upside_down = sines(60, 60, 60)[::-1]
    for out in (upside_down.vsp.notch(np.array(60), where=mask), upside_down.vsp.bandpass((0, 0, 9, 20), where=mask)):
        np.testing.assert_allclose(gains(out), [1, 1, 0], atol=0.01)
