"""Deconvolution of a made-up wavefield: a pulse and its ghost, sent back by one bed."""

import numpy as np
import pytest
import xarray as xr

BAND = (15, 30, 100, 130)
FIRST = 0.2 + np.arange(60) * 0.003
REFLECTED = 0.9 - FIRST
COEFFICIENT = 0.1


@pytest.fixture(scope="module")
def waves(pulses):
    """The ghost, 15 ms late, puts a deep notch at 67 Hz."""

    def wave(arrival):
        ghosted = pulses(arrival + 0.008) - 0.9 * pulses(arrival + 0.023)
        return ghosted.vsp.assign_picks(FIRST).assign_attrs(data_type="strain")

    return xr.Dataset({"down": wave(FIRST), "up": wave(REFLECTED).copy(data=COEFFICIENT * wave(REFLECTED).values)})


def depth_of_notch(trace):
    """The amplitude at the ghost's notch over that at 45 Hz; 1 for a perfect pulse."""
    amplitude = abs(np.exp(-2j * np.pi * np.outer([1 / 0.015, 45], trace.time)) @ trace.values)
    return amplitude[0] / amplitude[1]


def test_the_water_level_decides_whether_a_notch_is_filled(waves):
    low, high = (waves.up.vsp.deconvolve(waves.down, BAND, water_level=level)[30] for level in (1e-6, 0.1))
    assert depth_of_notch(low) == pytest.approx(1, abs=0.05)
    assert depth_of_notch(high) < 0.2
    for trace in (low, high):
        assert trace.max() == pytest.approx(COEFFICIENT, rel=0.02)
        assert trace.idxmax() == pytest.approx(REFLECTED[30])


def test_the_water_level_reaches_the_deconvolution_in_process(waves):
    raw = waves.down.copy(data=waves.down.values + waves.up.values).assign_coords(first_break_quality=1.0)
    plain = {"edit": False, "hum": False, "fibre_noise": False, "slow_waves": False, "gain": 0}
    low, high = (raw.vsp.process(BAND, water_level=level, **plain)[30] for level in (1e-6, 0.1))
    assert depth_of_notch(low) == pytest.approx(1, abs=0.15)
    assert depth_of_notch(high) < 0.2


def test_the_downgoing_wave_is_matched_by_label(waves):
    strength = xr.DataArray([1.0, 5.0], {"shot": [3, 8]}) * (1 + waves.depth / 100)
    up, down = (waves[name].expand_dims(shot=[3, 8]) * strength for name in ("up", "down"))
    down = down.assign_coords(
        depth=("depth", down.depth.values / 0.3048, {"units": "ft"}),
        time=("time", down.time.values * 1000, {"units": "ms"}),
    )
    found = up.vsp.deconvolve(down[::-1, ::-1, ::-1].T, BAND, data_type="strain")
    np.testing.assert_allclose(found.max("time"), COEFFICIENT, rtol=0.02)


def test_the_default_band_does_not_depend_on_the_order_of_traces(well):
    waves = well.vertical.vsp.pick_first_breaks().vsp.separate()
    shuffled = waves.upgoing[np.random.default_rng(0).permutation(waves.sizes["depth"])]
    expected = waves.upgoing.vsp.deconvolve(waves.downgoing)
    np.testing.assert_array_equal(shuffled.vsp.deconvolve(waves.downgoing).sortby("depth"), expected)


def test_pairs_that_would_not_give_zero_phase_are_refused(waves):
    with pytest.raises(ValueError, match="is an upgoing one"):
        waves.up.vsp.deconvolve(waves.up.assign_attrs(wavefield="upgoing"))
    with pytest.raises(ValueError, match="deconvolved already"):
        waves.up.vsp.deconvolve(waves.down, BAND).vsp.deconvolve(waves.down, BAND)
