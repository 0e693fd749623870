import numpy as np
import obspy
import pytest
import xarray as xr
from scipy import ndimage

import xdas_register as xdr

T, Z = np.arange(2000) * 0.001, np.arange(96) * 5.0


def make(data):
    return xr.DataArray(data, dims=("depth", "time"), coords={"depth": Z[: len(data)], "time": T[: data.shape[1]]})


def pulse(arrival):
    return make(np.exp(-(((T - arrival[:, None]) / 0.006) ** 2)) * np.sin(400 * (T - arrival[:, None])))


@pytest.mark.parametrize("width", [3, 5, 11, 15, 33, 75])
def test_median_against_scipy(width):
    data = np.random.default_rng(width).normal(size=(91, 40))
    np.testing.assert_array_equal(make(data).vsp.median_filter(width), ndimage.median_filter(data, (width, 1)))


@pytest.mark.parametrize(("flanks", "quarter"), [("cosine", 0.1464), ("ormsby", 0.25)])
def test_filter_gains(flanks, quarter):
    sines = make(np.sin(2 * np.pi * np.array([[10], [25], [60], [200]]) * T))
    out = sines.vsp.bandpass((20, 40, 100, 120), flanks=flanks)[:, 500:1500]
    np.testing.assert_allclose(out.std("time") * 2**0.5, [0, quarter, 1, 0], atol=0.01)
    np.testing.assert_allclose(sines.vsp.notch([60])[:, 500:1500].std("time") * 2**0.5, [1, 1, 0, 1], atol=0.01)


def test_shift_and_flatten():
    arrival = 0.3 + Z / 3000
    np.testing.assert_allclose(pulse(arrival).vsp.shift(0.0104)[:, :2000], pulse(arrival + 0.0104), atol=1e-4)
    np.testing.assert_allclose(pulse(arrival).vsp.flatten(arrival).vsp.unflatten(), pulse(arrival), atol=1e-4)


@pytest.mark.parametrize("way", [1, -1])
def test_fk_sign(way):
    down, up = pulse(0.3 + Z / 3000), pulse(1 - Z / 3000)
    left = (down + up)[::way].vsp.fk_filter(velocities=(2000, 5000))[::way] - up
    assert left.std() < 0.25 * down.std()


def test_hum_goes_and_clean_data_are_untouched():
    well, clean = xdr.examples.simulate_vsp(), xdr.examples.simulate_vsp(hum=0, seed=3).vertical
    left = (well.vertical.vsp.remove_hum() - well.vertical + well.truth.hum)[~well.truth.bad.values]
    assert left.std() < 0.05 * well.truth.hum.std()
    np.testing.assert_array_equal(clean.vsp.remove_hum(), clean)


def test_obspy_entry_points():
    stream = obspy.Stream([obspy.Trace(np.sin(2 * np.pi * 25 * T), {"delta": 0.001})])
    assert stream.filter("ormsby", corners=(20, 40, 100, 120))[0].data[500:1500].std() * 2**0.5 == pytest.approx(
        0.25, abs=0.01
    )
