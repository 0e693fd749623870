import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr

DEPTH = np.arange(0, 600, 0.5)
TWO_BEDS = xr.Dataset(
    {
        "velocity": ("depth", np.where(DEPTH < 300, 2000.0, 3000)),
        "density": ("depth", np.where(DEPTH < 300, 2000.0, 2500)),
    },
    {"depth": DEPTH},
)


@pytest.mark.parametrize("wavelet", [xdr.ricker(30, 0.001), xdr.ormsby((5, 10, 60, 80), 0.001), None])
def test_one_contrast_gives_one_wavelet(wavelet):
    wavelet = xr.DataArray([0, 1, -0.5, 0.2, 0], {"time": np.arange(5) / 1e3}) if wavelet is None else wavelet
    made = xdr.synthetic(xdr.sonic_time(TWO_BEDS, start=0.00029), wavelet)
    assert made.impedance[[0, -1]].values == pytest.approx([4e6, 7.5e6])
    assert made.reflectivity.sum() == pytest.approx(3.5 / 11.5, rel=0.01)
    expected = 3.5 / 11.5 * np.interp(made.twt - 0.3, wavelet.time, wavelet, 0, 0)
    np.testing.assert_allclose(made.synthetic, expected, atol=0.012)


def test_blocking_keeps_the_travel_time():
    logs = TWO_BEDS.assign(velocity=TWO_BEDS.velocity * np.random.default_rng(0).uniform(0.5, 1.5, 1200))
    blocked = xdr.block_logs(logs, 10)
    assert blocked.sizes["depth"] == 60
    assert (10 / blocked.velocity).sum() == pytest.approx(float((0.5 / logs.velocity).sum()))


def test_drift_is_taken_out():
    levels = np.arange(50, 600, 25.0)
    true = np.minimum(levels, 300) / 1000 + np.maximum(levels - 300, 0) / 1500
    fast = TWO_BEDS.assign(velocity=TWO_BEDS.velocity * 1.04)
    corrected = xdr.correct_drift(fast, xr.Dataset({"twt": ("depth", true)}, {"depth": levels}))
    assert abs(corrected.twt.interp(depth=levels) - true).max() < 5e-4
    assert abs(corrected.velocity / TWO_BEDS.velocity - 1).median() < 0.003


def test_shift_polarity_and_refusal(well):
    made = xdr.synthetic(well.logs, xdr.ricker(100, 0.0005))
    found = (-made.synthetic.assign_coords(twt=made.twt + 0.0032)).vsp.tie(made)
    assert (found.correlation, found.shift, found.polarity) == pytest.approx((1, 0.0032, -1), abs=2e-3, rel=0.03)
    with pytest.raises(xdr.NoMatchError):
        made.synthetic.copy(data=np.random.default_rng(0).normal(size=made.twt.size)).vsp.tie(made)


def test_torosa(field_data):
    trace, logs, _ = xdr.examples.fetch_torosa()
    timed = xdr.sonic_time(logs)
    assert abs(timed.twt * 1e3 - timed.TIME).max() < 0.1
    found = trace.vsp.tie(xdr.synthetic(timed, xdr.ricker(25, 0.004)), window=(2.45, 2.97))
    assert found.correlation >= 0.8 and found.shift == pytest.approx(0.008, abs=0.002) and found.polarity == 1
