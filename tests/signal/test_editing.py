import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr


@pytest.mark.parametrize("seed", range(3))
def test_bad_traces_are_found(seed):
    well = xdr.examples.simulate_vsp(seed=seed, bad_traces=7)
    np.testing.assert_array_equal(well.vertical.vsp.find_bad_traces(), well.truth.bad)


def test_kill_drop_and_sort(well):
    killed = well.record.vsp.kill_traces([200, 205])
    assert not killed.sel(depth=[200, 205]).any() and killed.dead.sum() == 2
    assert killed.vsp.drop_traces().sizes["depth"] == 192 - 2 - 2  # two levels were dead already
    shuffled = well.record.isel(component=[2, 0, 1], depth=np.random.default_rng(0).permutation(192))
    assert shuffled.vsp.sort_traces().equals(well.record)
    with pytest.raises(ValueError, match="no depth"):
        well.record.vsp.kill_traces([3])


def test_a_mask_is_matched_by_label_and_unit(pulses):
    gather = pulses(np.full(4, 0.5))[::-1]
    mask = xr.DataArray([True, False, False, False], {"depth": ("depth", np.arange(4) * 5 / 0.3048, {"units": "ft"})})
    assert gather.vsp.kill_traces(mask).any("time").values.tolist() == [True, True, True, False]
    assert gather.vsp.drop_traces(mask).depth.values.tolist() == [15, 10, 5]


def test_killing_adds_to_flags_along_other_dimensions(pulses):
    shots = pulses(np.full(3, 0.5)).expand_dims(shot=3).assign_coords(dead=("shot", [0, 1, np.nan]))
    killed = shots.vsp.kill_traces([5])
    expected = [[False, True, False], [True, True, True], [False, True, False]]
    np.testing.assert_array_equal(killed.dead, expected)
    np.testing.assert_array_equal(~killed.any("time"), expected)


def test_a_killed_stack_has_no_error(stack):
    killed = stack.vsp.kill_traces([False, True])
    np.testing.assert_allclose(killed.amplitude_std, abs(killed) / 10)


def test_bad_traces_do_not_depend_on_their_order(well):
    found = well.vertical[::-1].vsp.find_bad_traces()
    np.testing.assert_array_equal(found[::-1], well.truth.bad)


def test_sorting_by_clock_times(pulses):
    fired = np.array(["2024-05-03", "2024-05-01", "2024-05-02"], "datetime64[ns]")
    gather = pulses(np.full(3, 0.5)).assign_coords(fired=("depth", fired))
    assert gather.vsp.sort_traces("fired").depth.values.tolist() == [5, 10, 0]


def test_a_depth_along_time_does_not_sort_the_samples(stack):
    synthetic = stack[0].assign_coords(depth=("twt", np.where(stack.twt < 0.1, np.nan, 1000 * stack.twt)))
    np.testing.assert_array_equal(synthetic.vsp.sort_traces(), synthetic)
    with pytest.raises(ValueError, match="lies along time"):
        synthetic.vsp.sort_traces("depth")


@pytest.mark.parametrize("fault", ["spikes", "gain", "huge and clean"])
def test_loud_traces_are_bad(pulses, fault):
    rng = np.random.default_rng(0)
    clean = pulses(np.linspace(0.2, 0.4, 41))
    gather = clean + 0.02 * rng.normal(size=clean.shape)
    if fault == "spikes":
        gather[20, rng.choice(1500, 12)] = 3
    else:
        gather[20] = 5 * gather[20] if fault == "gain" else 4e5 * clean[20]
    assert np.flatnonzero(gather.vsp.find_bad_traces()).tolist() == [20]


def test_a_trace_beside_the_source_is_not_bad(pulses):
    offset = np.hypot(5.0 * np.arange(-20, 21), 0.3)
    gather = pulses(0.05 + offset / 400) / offset[:, None]
    assert not (gather + 1e-4 * np.random.default_rng(0).normal(size=gather.shape)).vsp.find_bad_traces().any()


def test_the_spiky_channels_of_safod(safod):
    rms = safod.astype(float).std("time")
    loudness = rms / rms.rolling(channel=21, center=True, min_periods=1).median()
    bad = safod.das.find_bad_traces()
    assert bad[loudness > 5].all() and not bad[loudness < 1.5].any()
