"""Real records in which nothing is to be found, and a small site in which much is."""

import h5py
import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import gaussian_filter1d, uniform_filter1d


@pytest.fixture(scope="session")
def fibre():
    def make(data, dt=0.002, **attrs):
        attrs = {"data_type": "strain_rate", "channel_spacing": 1.0, "gauge_length": 10.0} | attrs
        return xr.DataArray(data, {"time": np.arange(data.shape[1]) * dt}, ("channel", "time"), attrs=attrs)

    return make


@pytest.fixture
def real_fibre(field_data, fibre):
    """Microseisms on one leg in the FORGE well, which fades; an earthquake on the Brady trench, which zigzags."""

    def read(name):
        if name == "Brady":
            return fibre(pytest.importorskip("daspy").read().data, 0.01)
        with h5py.File(field_data / f"{'first' if name == 'FORGE 1' else 'second'}_FORGE_DAS.mat") as file:
            data = max((item[()] for item in file.values() if isinstance(item, h5py.Dataset)), key=np.size)
        return fibre(data, 0.0005, channel_spacing=1.02)

    return read


@pytest.fixture(scope="session")
def three_cables(fibre):
    """A hammer shot just beyond the turns of three cables, each 30 channels out and back in uneven ground.

    Gives the record, the channels of the turns, and the edges of the loose cable before, between and after them.
    """
    frequencies = np.fft.rfftfreq(1000, 0.0005)
    offsets = 3 + 1.6 * np.arange(30)[::-1, None]

    def leg(statics):
        spectra = 0
        for velocity, peak, size in ((900, 60, 0.3), (330, 45, 0.5), (220, 30, 1.0)):
            wavelet = (frequencies / peak) ** 2 * np.exp(-((frequencies / peak) ** 2))
            arrival = 0.04 + offsets / velocity + statics[:, None]
            spectra = spectra + size / np.sqrt(offsets) * wavelet * np.exp(-2j * np.pi * frequencies * arrival)
        return np.fft.irfft(spectra)

    def make(seed, summed):
        rng = np.random.default_rng(seed)

        def uneven(seconds):
            values = gaussian_filter1d(rng.normal(size=30), 3)
            return seconds * values / values.std()

        parts = [np.zeros((16, 1000))]
        for _ in range(3):
            ground = uneven(0.002)
            out, back = (leg(ground + uneven(0.0002)) for _ in range(2))
            parts += [out, np.zeros((3, 1000)), back[::-1], np.zeros((16, 1000))]
        data = np.vstack(parts)
        data = uniform_filter1d(data + 0.05 * parts[1][0].std() * rng.normal(size=data.shape), 3, axis=0)
        starts = 79 * np.arange(4)
        loose = np.clip(np.column_stack([starts - 0.5, starts + 15.5]), 0, len(data) - 1)
        record = fibre(data, 0.0005, channel_spacing=1.6, gauge_length=4.8)
        if summed:
            record = record.copy(data=1.6 * np.cumsum(data, axis=0)).assign_attrs(data_type="velocity")
        return record, starts[:3] + 47, loose

    return make
