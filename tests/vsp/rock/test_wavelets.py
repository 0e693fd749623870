import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr

BAND = (30, 50, 200, 280)


def test_the_spectrum_of_an_ormsby_wavelet_is_its_band():
    spectrum = np.abs(np.fft.rfft(xdr.ormsby(band=BAND, dt=0.001).values, 1000))  # a value for each Hz
    assert spectrum[[10, 40, 60, 190, 240, 300]] / spectrum[120] == pytest.approx([0, 0.5, 1, 1, 0.5, 0], abs=0.02)


def test_the_band_may_come_first_or_as_corners():
    named = xdr.ormsby(band=BAND, dt=0.001)
    assert named.identical(xdr.ormsby(BAND, 0.001))
    assert named.identical(xdr.ormsby(corners=BAND, dt=0.001))
    with pytest.warns(UserWarning, match="only corners is used"):
        assert named.identical(xdr.ormsby(BAND, 0.001, band=(5, 10, 60, 80)))


@pytest.mark.parametrize(("given", "missing"), [({"dt": 0.001}, "band"), ({"band": BAND}, "dt")])
def test_a_missing_argument_is_named(given, missing):
    with pytest.raises(TypeError, match=f"needs {missing}"):
        xdr.ormsby(**given)


@pytest.mark.parametrize("dt", [xr.DataArray(2, attrs={"units": "ms"}), np.timedelta64(2, "ms")])
def test_a_step_in_ms(dt):
    for wavelet in (xdr.ricker(30, dt), xdr.ormsby((5, 10, 60, 80), dt)):
        np.testing.assert_allclose(np.diff(wavelet.time), 0.002)
