import numpy as np
import xarray as xr

import xdas_register as xdr

FEET = xr.DataArray([400.0, 500, 600], attrs={"units": "ft"})


def test_a_vsp_is_simulated_at_depths_given_in_feet():
    well = xdr.examples.simulate_vsp(depths=FEET, source=(0, 0), velocity=3048, samples=200, bad_traces=0)
    np.testing.assert_allclose(well.truth.first_break, [0.04, 0.05, 0.06])


def test_geophones_are_placed_at_depths_given_in_feet(loop):
    found = loop.geophones(FEET, late=np.timedelta64(10, "ms"))
    xr.testing.assert_allclose(found, loop.geophones([121.92, 152.4, 182.88], late=0.01), atol=1e-6)
