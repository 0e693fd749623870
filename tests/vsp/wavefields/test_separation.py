import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr

Z = np.arange(80) * 5.0
FIRST = 0.4 + Z / 3000
UP = 0.6 - Z / 3000


@pytest.mark.parametrize(
    ("arrival", "how"),
    [
        (0.4 + Z / 3000, {}),
        (0.4 + Z / 1700, {"along": "s_break"}),
        (0.3 + Z / 1450, {"velocity": 1450}),
        (0.55 + 0 * Z, {"along": "horizontal"}),
    ],
)
def test_an_event_goes_and_the_reflection_stays(pulses, arrival, how):
    gather = (3 * pulses(arrival) + pulses(UP))[::-1].vsp.assign_picks(0.4 + Z[::-1] / 3000)
    left = gather.vsp.assign_picks(0.4 + Z[::-1] / 1700, name="s_break").vsp.remove_event(traces=25, **how)
    assert (left - pulses(UP)).std() < 0.2 * pulses(UP).std()


def test_removal_only_in_a_window(pulses):
    first = 0.1 + Z / 3000
    left = (pulses(first) + pulses(first + 0.3)).vsp.remove_event(first, window=(-0.05, 0.1))
    np.testing.assert_allclose(left, pulses(first + 0.3), atol=1e-3)


def test_both_wavefields_and_deconvolution():
    well = xdr.examples.simulate_vsp(hum=0, slow_waves=0, noise=0, bad_traces=0)
    waves = well.vertical.vsp.pick_first_breaks().vsp.separate()
    np.testing.assert_allclose(waves.downgoing + waves.upgoing, well.vertical, atol=1e-5)
    assert (waves.downgoing - well.truth.downgoing).std() < 0.05 * well.truth.downgoing.std()
    true = {name: waves[name].copy(data=well.truth[name].values).vsp.gain(1) for name in waves}
    section = true["upgoing"].vsp.deconvolve(true["downgoing"], (20, 40, 200, 280)).vsp.to_two_way_time()
    depth, twt, size = (well.truth[name].item(4) for name in ("reflector_depth", "reflector_twt", "coefficient"))
    just_above = section.sel(depth=depth - 10, method="nearest").sel(twt=slice(twt - 0.004, twt + 0.004))
    assert (just_above * np.sign(size)).max() == pytest.approx(abs(size), rel=0.15)


def test_s_and_tube_waves_are_found_and_go():
    clean, dirty = (xdr.examples.simulate_vsp(hum=0, bad_traces=0, slow_waves=size).vertical for size in (0, 0.25))
    out = dirty.vsp.pick_first_breaks().vsp.remove_slow_waves()
    assert (out - clean).std() < 0.3 * (dirty - clean).std()
    assert "1.7" in out.history and "4.2" in out.history
    np.testing.assert_array_equal(clean.vsp.pick_first_breaks().vsp.remove_slow_waves(), clean)


@pytest.fixture(scope="module")
def picked(pulses):
    return (3 * pulses(FIRST) + pulses(UP + 0.1)).vsp.assign_picks(FIRST)


@pytest.mark.parametrize(
    ("how", "wavefield"),
    [
        ({}, "upgoing"),
        ({"window": (-0.02, np.inf)}, "upgoing"),
        ({"window": (0, 1.1)}, "upgoing"),
        ({"window": (0.01, np.inf)}, None),
        ({"window": (-0.02, 1.0)}, None),
        ({"along": "horizontal"}, None),
        ({"velocity": 1450}, None),
    ],
)
def test_a_gather_is_upgoing_only_when_the_whole_downgoing_wave_has_gone(picked, how, wavefield):
    assert picked.vsp.remove_event(**how).attrs.get("wavefield") == wavefield


def test_what_is_left_of_a_downgoing_wave_is_not_upgoing(picked):
    waves = picked.vsp.separate()
    assert waves.downgoing.vsp.remove_event().wavefield == "downgoing"
    assert waves.downgoing.vsp.separate().upgoing.wavefield == "downgoing"


def test_velocity_window_and_taper_in_other_units(pulses):
    tube = 0.3 + Z / 1450
    gather = (pulses(tube) + pulses(tube + 0.3)).assign_coords(depth=("depth", Z / 0.3048, {"units": "ft"}))
    left = gather.vsp.remove_event(
        velocity=xr.DataArray(1450 / 0.3048, attrs={"units": "ft/s"}),
        window=(np.timedelta64(250, "ms"), xr.DataArray(400, attrs={"units": "ms"})),
        taper=np.timedelta64(5, "ms"),
    )
    np.testing.assert_allclose(left, pulses(tube + 0.3), atol=1e-3)


def test_a_flattened_gather_separates_as_a_recorded_one(pulses):
    # The direct wave's coda changes down the hole, which only a median of the right width can follow.
    down = 3 * pulses(FIRST) + pulses(FIRST + 0.05) * np.cos(2 * np.pi * Z / 400)[:, None]
    flat = (down + pulses(UP + 0.2)).vsp.assign_picks(FIRST).vsp.flatten()
    up = flat.vsp.separate().upgoing.vsp.unflatten()
    assert (up.values - pulses(UP + 0.2).values).std() < 0.2 * pulses(UP).std()


@pytest.mark.parametrize(("move", "advice"), [("flatten", "unflatten"), ("to_two_way_time", "two-way time")])
def test_slow_waves_cannot_be_told_on_a_shifted_gather(picked, move, advice):
    moved = getattr(picked.vsp, move)()
    with pytest.raises(ValueError, match=advice):
        moved.vsp.remove_slow_waves()
