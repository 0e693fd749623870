import numpy as np
import pytest
import xarray as xr

T = np.arange(2000) * 0.001


def test_gain_agc_and_balance():
    steady = xr.DataArray(np.sin(2 * np.pi * 50 * T) * np.ones((2, 1)), {"depth": [0.0, 5.0], "time": T})
    fading = steady * np.exp(-3 * T) * [[1], [1e-6]]
    np.testing.assert_allclose(fading.vsp.gain(1.7), fading * T**1.7)
    np.testing.assert_allclose(fading.vsp.agc(0.1)[:, 100:-100], steady[:, 100:-100] * 2**0.5, atol=0.04)
    np.testing.assert_allclose((fading.vsp.balance() ** 2).mean("time"), 1)


@pytest.mark.parametrize("scale", [1, 1e-9])
@pytest.mark.parametrize("step", ["gain", "agc", "balance"])
def test_the_error_of_a_stack_is_scaled_with_its_samples(stack, step, scale):
    scaled = (stack * scale).assign_coords(amplitude_std=stack.amplitude_std.variable * scale)
    for given in (scaled, scaled[0], scaled.T[::-1]):
        out = getattr(given.vsp, step)()
        np.testing.assert_allclose(out.amplitude_std, abs(out) / 10)
        np.testing.assert_array_equal(out.fold, given.fold)


def test_the_error_of_a_chunked_stack_stays_lazy(stack):
    dask = pytest.importorskip("dask")
    with dask.config.set(scheduler=lambda *args, **kwargs: pytest.fail("computed too early")):
        out = stack.chunk(shot=1, twt=300).vsp.gain().vsp.agc().vsp.balance().vsp.mute(along=0.3)
    np.testing.assert_allclose(out.amplitude_std, abs(out) / 10, rtol=1e-6)


def test_gain_on_a_flattened_gather_uses_recorded_time(pulses):
    arrival = np.array([0.2, 0.5, 0.9])
    gather = pulses(arrival)
    out = gather.vsp.flatten(arrival).vsp.gain(2).vsp.unflatten()
    np.testing.assert_allclose(out, gather * gather.time**2, atol=1e-9)
