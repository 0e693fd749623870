import numpy as np
import pytest
import xarray as xr

WAVES = [(0.1, 2000), (0.3, 900), (0.8, -2000)]  # seconds at which each passes 0 m, and its speed in m/s


@pytest.fixture(scope="session")
def waves_at():
    """Make a gather of three waves that are known at any place (metres) and time, labelled by channel."""

    def make(places, times=None, noise=0.0, seed=None):
        times = np.arange(500) * 0.002 if times is None else times
        phases = np.array([(times - start - places[:, None] / speed) * 110 for start, speed in WAVES])
        data = ((1 - 2 * phases**2) * np.exp(-(phases**2))).sum(axis=0)
        data += noise * np.random.default_rng(len(places) if seed is None else seed).normal(size=data.shape)
        return xr.DataArray(data, {"channel": np.arange(len(places)), "time": times})

    return make
