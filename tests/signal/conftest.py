import numpy as np
import pytest
import xarray as xr


@pytest.fixture
def stack():
    """Two stacks of noise, with a fold from 0.2 to 0.6 s, whose standard error is a tenth of each sample's size."""
    twt = np.arange(1000) * 0.001
    data = np.random.default_rng(0).normal(size=(2, 1000))
    fold = np.zeros((2, 1000))
    fold[:, 200:601] = 7
    dims = ("shot", "twt")
    return xr.DataArray(data, {"twt": twt, "fold": (dims, fold), "amplitude_std": (dims, abs(data) / 10)}, dims)
