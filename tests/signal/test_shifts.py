import numpy as np
import pytest
import xarray as xr

ARRIVAL = 0.3 + np.arange(20) / 600


@pytest.mark.parametrize("seed", range(4))
def test_shifts_lose_nothing(pulses, seed):
    delay = np.random.default_rng(seed).uniform(-0.6, 1.4, 20)
    moved = pulses(ARRIVAL).vsp.assign_picks(ARRIVAL).vsp.shift(delay)
    late = moved.time.values - (ARRIVAL + delay)[:, None]
    np.testing.assert_allclose(moved, np.exp(-((late / 0.006) ** 2)) * np.sin(400 * late), atol=1e-4)
    np.testing.assert_allclose(moved.first_break, ARRIVAL + delay)


def test_flatten_and_back(pulses):
    flat = pulses(ARRIVAL).vsp.flatten(ARRIVAL)
    assert abs(flat - flat[0]).max() < 1e-4 and abs(flat[0].interp(time=0)) < 1e-4
    np.testing.assert_allclose(flat.vsp.unflatten(), pulses(ARRIVAL), atol=1e-4)


def test_trigger_delay_and_trim(pulses):
    out = pulses(ARRIVAL + 0.2004).vsp.assign_picks(ARRIVAL + 0.2004).vsp.remove_delay(0.2004).vsp.trim(0.1, 1)
    xr.testing.assert_allclose(out.drop_vars("first_break"), pulses(ARRIVAL)[:, 100:1001], atol=1e-4)
    np.testing.assert_allclose(out.first_break, ARRIVAL)


@pytest.mark.parametrize(
    ("side", "options", "expected"),
    [
        ("top", {}, [0, 0, 0, 0.5, 1, 1, 1, 1]),
        ("bottom", {}, [1, 0.5, 0, 0, 0, 0, 0, 0]),
        ("inside", {"width": 0.04}, [1, 0.5, 0, 0, 0, 0, 0.5, 1]),
        ("outside", {"until": ARRIVAL + 0.05}, [0, 0, 0, 0.5, 1, 0, 0, 0]),
    ],
)
def test_mutes(pulses, side, options, expected):
    ones = (pulses(ARRIVAL) * 0 + 1).vsp.assign_picks(ARRIVAL)
    muted = ones.vsp.mute(side, delay=0.01, taper=0.01, **options)
    after_the_line = np.array([-0.02, -0.005, 0, 0.005, 0.02, 0.04, 0.045, 0.06])
    np.testing.assert_allclose(muted[6].interp(time=ARRIVAL[6] + 0.01 + after_the_line), expected, atol=1e-3)
