import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr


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


def test_the_order_of_the_traces_does_not_matter(well):
    np.testing.assert_array_equal(well.vertical[::-1].vsp.remove_hum()[::-1], well.vertical.vsp.remove_hum())


def test_a_long_record_follows_a_wandering_mains():
    rng = np.random.default_rng(0)
    times = np.arange(6000) * 0.001
    hum = np.sin(2 * np.pi * (49.95 * times + 0.01 * times**2 + rng.random((12, 1))))
    noise = xr.DataArray(rng.normal(0, 0.3, hum.shape), {"channel": np.arange(12), "time": times})
    assert ((noise + hum).vsp.remove_hum() - noise).std() < 0.05 * hum.std()
