import numpy as np
import pytest
import xarray as xr

T = np.arange(500) * 0.002


def field(x, times=T, noise=0.0):
    """Three waves, known at any place and time."""
    u = np.array([(times - start - x[:, None] / speed) * 110 for start, speed in ((0.1, 2e3), (0.3, 900), (0.8, -2e3))])
    data = ((1 - 2 * u**2) * np.exp(-(u**2))).sum(axis=0)
    data += noise * np.random.default_rng(len(x)).normal(size=data.shape)
    return xr.DataArray(data, {"channel": np.arange(len(x)), "time": times})


WOUND, STRAIGHT = 310 - 0.87 * np.arange(320), np.arange(260.0)


def test_resampling_undoes_spacing_direction_rate_time_zero_and_polarity():
    this = -field(WOUND, np.arange(1000) * 0.001 + 0.003).assign_coords(time=np.arange(1000) * 0.001)
    fit = this.das.register(field(STRAIGHT), max_time_shift=0.006)
    moved = this.das.resample_onto(field(STRAIGHT), fit)
    assert moved.channel[0] <= 36 and moved.channel[-1] >= 256
    assert abs(moved - field(STRAIGHT)).max() < 0.02


def test_stacking_halves_the_noise_and_fills_dead_traces():
    other = field(STRAIGHT, noise=0.1)
    other[100] = 0
    left = (1e-9 * field(WOUND, noise=0.1)).das.stack_with(other) - field(STRAIGHT)
    assert left.std() < 0.075 and left.sel(channel=100).std() < 0.11


def test_interleaved_traces_lie_in_order_on_the_ground():
    both = (5 * field(WOUND)).das.interleave(field(STRAIGHT))
    rows = both.original_label.values.astype(int)
    true = np.where(both.origin == "this", WOUND[rows], STRAIGHT[np.minimum(rows, 259)])
    assert both.sizes["channel"] == 580 and (np.diff(both.channel) >= 0).all()
    assert both.channel.values == pytest.approx(true, abs=0.05)
    assert abs(both.values - field(true).values).max() < 0.03


def test_geophones_are_converted_before_they_join_fibre(loop):
    fibre = loop.stretch("OBS2S-down")
    stack = loop.geophones(np.arange(60, 220, 4.0)).das.stack_with(fibre)
    assert stack.data_type == "strain_rate" and xr.corr(stack, fibre) > 0.95
