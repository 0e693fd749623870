import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import xdas_register as xdr

T, Z = np.arange(2000) * 0.001, np.arange(96) * 5.0


def make(data):
    return xr.DataArray(data, {"depth": Z[: len(data)], "time": T[: data.shape[1]]})


def sines(*hertz):
    return make(np.sin(2 * np.pi * np.array(hertz)[:, None] * T))


def gains(gather):
    return gather[:, 500:1500].std("time") * 2**0.5


@pytest.mark.parametrize("width", [3, 5, 11, 15, 33, 75])
def test_median_against_scipy(width):
    data = np.random.default_rng(width).normal(size=(91, 40))
    np.testing.assert_array_equal(make(data).vsp.median_filter(width), ndimage.median_filter(data, (width, 1)))


@pytest.mark.parametrize(("flanks", "quarter"), [("cosine", 0.1464), ("ormsby", 0.25)])
def test_bandpass_gains(flanks, quarter):
    out = sines(10, 25, 60, 200).vsp.bandpass((20, 40, 100, 120), flanks=flanks)
    np.testing.assert_allclose(gains(out), [0, quarter, 1, 0], atol=0.01)


def test_many_notches_on_chosen_traces():
    out = sines(30, 60, 65, 180, 100, 60).vsp.notch([60, 180, (15, 18, 42, 47)], where=slice(0, 20))
    np.testing.assert_allclose(gains(out), [0, 0, 0.5, 0, 1, 1], atol=0.01)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    "zone", [{"velocities": (2000, 5000)}, {"polygons": [(0, 0), (0.1, 200), (0.1, 250), (0.05, 250)], "taper": 0.03}]
)
def test_fk_takes_the_downgoing_wave_however_it_is_stored(pulses, way, zone):
    down, up = pulses(0.3 + Z / 3000), pulses(1 - Z / 3000)
    assert ((down + up)[::way].vsp.fk_filter(**zone)[::way] - up).std() < 0.25 * down.std()


def test_fk_refuses_uneven_spacing(pulses):
    with pytest.raises(ValueError, match="evenly spaced"):
        pulses(Z * 0 + 0.5).drop_isel(depth=40).vsp.fk_filter(velocities=(2000, 5000))


def test_gain_agc_and_balance():
    fading = sines(50, 50) * np.exp(-3 * T) * [[1], [1e-6]]
    np.testing.assert_allclose(fading.vsp.gain(1.7), fading * T**1.7)
    np.testing.assert_allclose(fading.vsp.agc(0.1)[:, 100:-100], sines(50, 50)[:, 100:-100] * 2**0.5, atol=0.04)
    np.testing.assert_allclose((fading.vsp.balance() ** 2).mean("time"), 1)


@pytest.mark.parametrize("mains", [49.93, 60.07])
def test_hum_goes_without_notching_the_signal(mains):
    clean, rng = xdr.examples.simulate_vsp(hum=0, bad_traces=0, seed=3).vertical, np.random.default_rng(0)
    hum = sum(0.03 / n * np.sin(2 * np.pi * (n * mains * clean.time.values + rng.random((192, 1)))) for n in (1, 2, 5))
    out = (clean + hum).vsp.remove_hum()
    assert (out - clean).std() < 0.05 * hum.std() and f"{mains:.2f}" in f"{float(out.history.split()[1]):.2f}"
    np.testing.assert_array_equal(clean.vsp.remove_hum(), clean)


def test_field_hum(field_data):
    raw = xdr.examples.fetch_dsisoft_demo()
    before, after = (
        np.median(abs(np.fft.rfft(g[:, 1001:] * np.hanning(1000))), 0) for g in (raw, raw.vsp.remove_hum())
    )
    lines = np.array([60, 180, 300, 540]) // 2
    assert (before[lines] > 2 * before[lines + 5]).all() and (after[lines] < 1.4 * after[lines + 5]).all()
