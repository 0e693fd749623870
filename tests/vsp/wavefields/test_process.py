import warnings

import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr

BAND = (30, 50, 200, 280)
SEDIMENTS = {"velocity": 1900, "gradient": 0.8, "frequency": 40, "q": 60, "dt": 0.002, "samples": 900}
WELLS = {
    "hard rock": ({}, (14, 23, 180, 260)),
    "hard rock, fibre": ({"data_type": "strain_rate"}, (20, 35, 220, 310)),
    "sediments": ({**SEDIMENTS, "depths": np.arange(200, 1500, 15.0)}, (4, 7, 48, 68)),
    "0.25 m": (
        {"depths": np.arange(160, 600, 0.25), "samples": 700, "data_type": "strain", "noise": 0.05},
        (14, 23, 150, 210),
    ),
}


@pytest.mark.parametrize("name", WELLS)
def test_defaults_give_the_reflectivity(name):
    options, band = WELLS[name]
    well = xdr.examples.simulate_vsp(seed=2, **options)
    stack = well.vertical.to_dataset().vsp.process().vsp.corridor_stack()[well.record.name]
    first, model = well.truth.first_break.values, xdr.synthetic(well.logs, xdr.ormsby(band, well.record.time.item(1)))
    found = stack.vsp.tie(model, window=(2 * first[0] + 0.02, 2 * first[-1]))
    assert found.correlation > 0.9 and found.polarity == 1 and abs(found.shift) < 0.2 / band[2]


def test_stages_switches_and_history(well, upgoing):
    stages = well.vertical.vsp.process_stages((30, 50, 200, 280))
    np.testing.assert_array_equal(stages.processed, upgoing)
    good = ~well.truth.bad.values
    assert (stages.edited - well.vertical + well.truth.hum)[good].std() < 0.1 * well.truth.hum.std()
    assert xr.corr(stages.downgoing[good], well.truth.downgoing.vsp.gain(1)[good]) > 0.99
    assert all(words in upgoing.history for words in ("60.0", "4 bad traces", "band 30, 50, 200, 280 Hz", "slow waves"))
    off = dict.fromkeys(("edit", "hum", "slow_waves", "fk", "deconvolve"), False)
    for switch in off:
        assert not well.vertical.vsp.process((30, 50, 200, 280), **{switch: False}).equals(upgoing)
    plain = well.vertical.vsp.process_stages(gain=0, **off)
    np.testing.assert_array_equal(plain.edited, well.vertical)
    assert not plain.slow_waves.any() and "zero_phase" not in plain.processed.attrs


def test_one_well_of_a_calibrated_loop_agrees_with_geophones():
    loop, band = xdr.examples.simulate_loop(noise=0.05, shots=2), (10, 20, 70, 100)
    located = loop.record.das.calibrate(loop.layout).apply(loop.record)
    fibre, geophones = located.das.select_segment("OBS2S")[0], loop.geophones(np.arange(5, 230, 5.0))[0]
    stacks = [g.sel({g.dims[0]: g.depth > 100}).vsp.process(band).vsp.whole_stack() for g in (fibre, geophones)]
    assert stacks[0].vsp.tie(stacks[1], window=(0.24, 0.42), max_time_shift=0.012).polarity == 1
    for stack in stacks:  # impedance rises at 270 m and falls at 380 m, 92 ms later
        part = stack.sel(twt=slice(0.2, 0.45))
        assert (part.idxmin() - part.idxmax()).item() == pytest.approx(0.092, abs=0.005)
    with pytest.raises(ValueError, match="select_segment"):
        located.vsp.process()


@pytest.mark.parametrize("fetch", [xdr.examples.fetch_dsisoft_demo, lambda: xdr.examples.fetch_normetal()[2]])
def test_field_vsps_give_upgoing_events_that_odd_and_even_levels_share(field_data, fetch):
    """An f-k filter turns even noise into events, but not into the same ones on two sets of traces."""
    picked = fetch().vsp.pick_first_breaks()
    odd, even = (picked[k::2].vsp.process().vsp.whole_stack(delay=0.01).vsp.trim(end=0.6) for k in (0, 1))
    assert xr.corr(odd, even) > 0.5


@pytest.mark.parametrize("method", ["auto", "published"])
def test_a_raw_field_vsp_stacks_in_one_call(field_data, method):
    raw = xdr.examples.fetch_dsisoft_demo()
    stack = raw.vsp.corridor_stack(method=method)
    assert stack.fold.max() > 10 and "removed the downgoing" in stack.history
    assert raw.vsp.pick_first_breaks().vsp.remove_event().std() < 0.5 * raw.std()


@pytest.mark.parametrize(
    ("recipe", "top", "levels", "delay", "gain", "band", "corridor"),
    [
        (xdr.recipes.flin_flon_4q66w3, 161.5, 192, 0, 1.7, (50, 71, 150, 220), {"width": 0.1}),
        (xdr.recipes.flin_flon_ffm001, 330, 288, 1.2, 0, (70, 100, 200, 300), {"traces": 40}),
        (xdr.recipes.flin_flon_ffs039, 230, 176, 0, 1.7, (50, 71, 250, 400), {"traces": 28}),
    ],
)
def test_recipes_on_wells_like_the_reports(recipe, top, levels, delay, gain, band, corridor):
    well = xdr.examples.simulate_vsp(depths=top + 5.0 * np.arange(levels), dt=0.00025, samples=4000)
    stack = recipe(well.vertical.vsp.shift(delay))[1][0]
    true = well.truth.upgoing.vsp.gain(gain).vsp.bandpass(band).vsp.assign_picks(well.truth.first_break)
    expected = true.assign_attrs(wavefield="upgoing").vsp.corridor_stack(delay=stack.corridor.item(), **corridor)
    assert xr.corr(stack, expected) > 0.9


@pytest.fixture(scope="module")
def short_well():
    return xdr.examples.simulate_vsp(depths=np.arange(160, 600, 5), samples=600)


def test_picks_and_length_in_ms_on_a_reversed_gather_in_feet(short_well):
    raw = short_well.vertical
    first = short_well.truth.first_break.values
    expected = raw.vsp.assign_picks(first).vsp.process(BAND, length=0.1)
    other = raw.assign_coords(
        depth=("depth", raw.depth.values / 0.3048, {"units": "ft"}),
        first_break=("depth", 1000 * first, {"units": "ms"}),
    )
    found = other[::-1].vsp.process(BAND, length=np.timedelta64(100, "ms"))
    np.testing.assert_allclose(found[::-1], expected, atol=1e-5)


def test_new_picks_do_not_inherit_the_quality_of_dropped_ones(short_well):
    found = short_well.vertical.assign_coords(first_break_quality=0.0).vsp.process(BAND)
    np.testing.assert_array_equal(found.first_break_quality > 0.5, ~short_well.truth.bad)


def test_a_downgoing_wave_is_not_processed_to_an_upgoing_one(short_well):
    with pytest.raises(ValueError, match="has been processed"):
        short_well.vertical.vsp.pick_first_breaks().vsp.separate().downgoing.vsp.process()


def test_history_has_each_shots_own_findings_in_order(short_well):
    raw = short_well.vertical
    shots = xr.concat([raw, 0 * raw, raw.where(raw.depth != 300, 0)], "shot")
    first, second, third = shots.vsp.process(BAND).history.split(" | ")
    assert "4 bad traces" in first and "no arrival" in second and "5 bad traces" in third


def test_reflections_that_only_the_f_k_step_uncovers_are_not_called_noise(pulses):
    first = 0.2 + np.arange(120) * 0.002
    rng = np.random.default_rng(1)

    def after_the_direct_wave(arrival):
        return pulses(np.where(arrival > first + 0.03, arrival, -1))

    reflections = sum(0.01 * rng.normal() * after_the_direct_wave(twt - first) for twt in rng.uniform(0.4, 1.1, 40))
    slow = sum(0.05 * rng.normal() * after_the_direct_wave(2.5 * first - lead) for lead in rng.uniform(0, 0.9, 60))
    raw = (pulses(first) + reflections + slow).vsp.assign_picks(first).assign_attrs(data_type="strain")
    options = {"band": (15, 30, 100, 130), "slow_waves": False, "hum": False, "edit": False, "fibre_noise": False}
    with pytest.warns(UserWarning, match="no more than noise"):
        raw.vsp.process(fk=False, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        raw.vsp.process(**options)


def test_noise_that_the_f_k_step_lines_up_is_still_called_noise(pulses):
    first = 0.2 + np.arange(240) * 0.001
    noise = np.random.default_rng(0).normal(0, 0.02, (240, 1500))
    with pytest.warns(UserWarning, match="no more than noise"):
        (pulses(first) + noise).assign_attrs(data_type="strain").vsp.process((15, 30, 100, 130))
