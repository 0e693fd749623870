import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr


@pytest.mark.parametrize("wavelet", [xdr.ricker(30, 0.001), xdr.ormsby((5, 10, 60, 80), 0.001), None])
def test_one_contrast_gives_one_wavelet(two_beds, wavelet):
    wavelet = xr.DataArray([0, 1, -0.5, 0.2, 0], {"time": np.arange(5) / 1e3}) if wavelet is None else wavelet
    made = xdr.synthetic(xdr.sonic_time(two_beds, start=0.00029), wavelet)
    assert made.impedance[[0, -1]].values == pytest.approx([4e6, 7.5e6])
    assert made.reflectivity.sum() == pytest.approx(3.5 / 11.5, rel=0.01)
    expected = 3.5 / 11.5 * np.interp(made.twt - 0.3, wavelet.time, wavelet, 0, 0)
    np.testing.assert_allclose(made.synthetic, expected, atol=0.012)


def test_the_sample_on_a_contrast_has_half_the_impedance_of_each_bed(two_beds):
    made = xdr.synthetic(xdr.sonic_time(two_beds, start=0.00029), xdr.ricker(30, 0.001))
    around = made.impedance.sel(twt=[0.299, 0.3, 0.301], method="nearest")
    assert around.values == pytest.approx([4e6, 5.75e6, 7.5e6], rel=0.005)


def test_logs_in_oilfield_units_and_a_wavelet_in_ms(oilfield_logs, restated):
    made = xdr.synthetic(oilfield_logs, restated(xdr.ricker(30, 0.001), time="ms"))
    assert made.impedance[[0, -1]].values == pytest.approx([4e6, 7.5e6])
    assert made.synthetic.idxmax() == pytest.approx(0.3)
    assert made.depth.interp(twt=0.3) == pytest.approx(300, abs=0.5)
    assert made.depth.units == "m"


def test_the_times_of_logs_may_be_in_ms(two_beds, restated):
    timed = restated(xdr.sonic_time(two_beds, start=0.1), twt="ms")
    assert xdr.synthetic(timed, xdr.ricker(30, 0.001)).synthetic.idxmax() == pytest.approx(0.4)


def test_a_wavelet_listed_backwards_is_not_reversed(two_beds):
    spike_then_trough = xr.DataArray([-0.5, 0, 0, 0, 0, 1], {"time": np.arange(5, -1, -1) / 1e3})
    trace = xdr.synthetic(two_beds, spike_then_trough).synthetic
    assert trace.idxmin() - trace.idxmax() == pytest.approx(0.005)
