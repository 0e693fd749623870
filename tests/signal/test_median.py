import numpy as np
import pytest
import xarray as xr
from scipy import ndimage


@pytest.mark.parametrize("width", [3, 5, 11, 15, 33, 75])
def test_median_against_scipy(width):
    data = np.random.default_rng(width).normal(size=(91, 40))
    gather = xr.DataArray(data, {"depth": np.arange(91) * 5.0, "time": np.arange(40) * 0.001})
    np.testing.assert_array_equal(gather.vsp.median_filter(width), ndimage.median_filter(data, (width, 1)))
