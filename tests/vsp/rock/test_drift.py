import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr


def test_drift_is_taken_out(two_beds):
    levels = np.arange(50, 600, 25.0)
    true = np.minimum(levels, 300) / 1000 + np.maximum(levels - 300, 0) / 1500
    fast = two_beds.assign(velocity=two_beds.velocity * 1.04)
    corrected = xdr.correct_drift(fast, xr.Dataset({"twt": ("depth", true)}, {"depth": levels}))
    assert abs(corrected.twt.interp(depth=levels) - true).max() < 5e-4
    assert abs(corrected.velocity / two_beds.velocity - 1).median() < 0.003


def test_logs_and_checkshots_in_feet_and_ms_from_the_bottom_up(oilfield_logs, restated):
    levels = np.arange(550, 0, -50.0)
    slower = 1.04 * (np.minimum(levels, 300) / 1000 + np.maximum(levels - 300, 0) / 1500)
    checkshots = restated(xr.Dataset({"twt": ("depth", slower)}, {"depth": levels}), depth="ft", twt="ms")
    corrected = xdr.correct_drift(oilfield_logs, checkshots, interval=xr.DataArray(328, attrs={"units": "ft"}))
    np.testing.assert_allclose(corrected.twt.interp(depth=levels), slower, atol=5e-4)
    assert corrected.velocity.interp(depth=[100, 500]).values * 1.04 == pytest.approx([2000, 3000], rel=0.005)
    assert "interval=99.97" in corrected.history
