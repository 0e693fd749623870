import numpy as np
import pytest
import xarray as xr

T = np.arange(500) * 0.001
SWEEP = xr.DataArray(np.sin(2 * np.pi * (20 * T + 150 * T**2)), {"time": T})


@pytest.fixture
def record():
    """The sweep at three times its height, from 0.12 s."""
    return xr.DataArray(np.pad(3 * SWEEP.values, (120, 180)), {"time": np.arange(800) * 0.001})


@pytest.mark.parametrize(
    "sweep",
    [
        SWEEP[::-1],
        SWEEP.assign_coords(time=("time", T * 1000, {"units": "ms"})),
        SWEEP.drop_vars("time").assign_coords(shot=4),
    ],
    ids=["descending", "ms", "no times"],
)
def test_a_copy_of_the_sweep_becomes_a_pulse_of_its_height(record, sweep):
    out = record.vsp.correlate_sweep(sweep)
    assert float(out.idxmax()) == pytest.approx(0.12)
    assert float(out.max()) == pytest.approx(3)


@pytest.mark.parametrize("way", [1, -1])
def test_coordinates_along_time_are_cut_with_it(record, way):
    numbered = record.assign_coords(number=("time", np.arange(800)), amplitude_std=("time", np.ones(800)))
    out = numbered[::way].vsp.correlate_sweep(SWEEP)
    np.testing.assert_array_equal(out.number, np.arange(301)[::way])
    assert "amplitude_std" not in out.coords
