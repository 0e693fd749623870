"""From any survey to a stack that ties the logs, with an error that holds and a warning where one is due."""

import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr

simulate = xdr.examples.simulate_survey
BAND = (8, 14, 60, 80)
FIBRE = {"sensor": "fibre", "spacing": 2, "bottom": 1100, "samples": 700}
NOISY_FIBRE = {**FIBRE, "noise": 0.2, "common_mode": 0.3, "fading": 0.02, "spikes": 20, "loose": [(500, 540)]}
JOBS = {
    "impulse": ({}, 0.96),
    "vibroseis": ({"source": "vibroseis"}, 0.96),
    "sweeps on noisy fibre": ({"source": "vibroseis", "shots": 6, **NOISY_FIBRE}, 0.94),
    "wireline": ({"tool": 4, "shots": 5}, 0.95),
    "strong tube waves": ({"tube_waves": 3, "s_wave": 1, "source": "vibroseis", **FIBRE}, 0.94),
    "tube waves on geophones": ({"tube_waves": 1}, 0.94),
}


def tie(stack, survey):
    first = survey.truth.first_break.values
    model = xdr.synthetic(survey.logs, xdr.ormsby(BAND, 0.002))
    return stack.vsp.tie(model, window=(2 * first[0] + 0.05, 2 * first[-1]))


@pytest.mark.parametrize("name", JOBS)
def test_the_main_job(name):
    options, least = JOBS[name]
    survey = simulate(seed=1, **options)
    raw = survey.record
    if "shots" in options:
        raw = raw.vsp.stack_shots(monitor=survey.monitor, monitor_delay=0 if survey.monitor is None else 0.004)
    upgoing = raw.vsp.process(BAND)
    found = tie(upgoing.vsp.corridor_stack(), survey)
    assert found.correlation > least and found.polarity == 1 and abs(found.shift) < 0.0025
    depth = survey.truth.depth.values
    assert abs(upgoing.vsp.time_depth().time_at(depth) - 2 * survey.truth.first_break).max() < 0.003


@pytest.mark.filterwarnings("ignore:The corridor stack is no more")
def test_process_removes_the_noise_of_fibre():
    survey = simulate(source="vibroseis", **NOISY_FIBRE | {"noise": 0.05, "spikes": 200})
    with_it, without = (
        tie(survey.record.vsp.process(BAND, fibre_noise=on).vsp.corridor_stack(), survey) for on in (True, False)
    )
    assert with_it.correlation > 0.93 and with_it.correlation > without.correlation + 0.03


@pytest.mark.parametrize("options", [{"noise": 0.05}, {"noise": 0.2, "source": "vibroseis", **FIBRE}])
def test_the_error_is_what_other_noise_would_change(options):
    survey = simulate(shots=4, **options)
    stacks = survey.record.vsp.process(BAND).vsp.corridor_stack().sel(twt=slice(0.6, 2 * survey.truth.first_break[-1]))
    ratio = np.sqrt(stacks.var("shot", ddof=1).mean() / (stacks.amplitude_std**2).mean())
    assert 0.7 < ratio < 1.4


def test_the_error_of_a_mean_of_independent_traces(pulses):
    first, rng = 0.1 + np.arange(200) / 1000, np.random.default_rng(0)
    signal = sum(
        pulses(twt - first) * size for twt, size in zip(np.arange(0.3, 1.2, 0.04), rng.normal(size=23), strict=False)
    )
    noisy = (signal + rng.normal(0, 0.1, signal.shape)).vsp.assign_picks(first).assign_attrs(wavefield="upgoing")
    stack = noisy.vsp.whole_stack(delay=0, taper=0).sel(twt=slice(0.65, 1.2))
    assert float(stack.amplitude_std.mean()) == pytest.approx(0.1 / np.sqrt(200), rel=0.15)
    in_depth = noisy.vsp.whole_stack(delay=0, taper=0).vsp.to_depth(2000)
    assert float(in_depth.amplitude_std.sel(tvd=slice(650, 1200)).mean()) == pytest.approx(0.1 / np.sqrt(200), rel=0.2)
    assert "amplitude_std" in in_depth.vsp.to_time(2000, dt=0.002).coords


def test_unreliable_traces_count_for_little():
    survey = simulate()
    upgoing = survey.record.vsp.process(BAND)
    spoilt = upgoing.copy()
    spoilt[20::9] += np.random.default_rng(0).normal(0, 2, spoilt[20::9].shape)
    assert xr.corr(spoilt.vsp.corridor_stack(), upgoing.vsp.corridor_stack()) > 0.98
    assert xr.corr(spoilt.vsp.corridor_stack(method="published"), upgoing.vsp.corridor_stack()) < 0.6


@pytest.mark.filterwarnings("ignore:The arrival is lost", "ignore:The source is far")
def test_a_weak_direct_wave_broadside_to_the_source_does_not_swamp_the_stack():
    depths = np.arange(5.0, 900, 5)
    options = {"velocity": 2200, "gradient": 0.5, "frequency": 45, "dt": 0.002, "samples": 700, "hum": 0}
    well = xdr.examples.simulate_vsp(depths=depths, source=(200, 0), data_type="strain_rate", slow_waves=1, **options)
    stack = well.vertical.vsp.process(BAND).vsp.correct_moveout().vsp.corridor_stack()
    assert abs(stack).max() < 0.12  # the strongest bed reflects 0.06
    model = xdr.synthetic(well.logs, xdr.ormsby(BAND, 0.002))
    assert stack.vsp.tie(model, window=(0.1, 0.75)).correlation > 0.8


@pytest.mark.filterwarnings("ignore:The corridor stack is no more", "ignore:On .* traces the direct wave")
def test_noise_at_depth_is_not_passed_off_as_reflections():
    stack = simulate(noise=2.5, **FIBRE).record.vsp.process().vsp.corridor_stack()
    assert abs(stack).max() < 0.2


def test_a_stack_that_is_only_noise_says_so(pulses):
    first = 0.1 + np.arange(120) * 0.004
    noise = np.random.default_rng(0).normal(0, 0.02, (120, 1500))
    with pytest.warns(UserWarning, match="no more than noise.*plot_corridors"):
        (pulses(first) + noise).assign_attrs(data_type="velocity").vsp.process()
    with pytest.warns(UserWarning, match="no more than noise"):
        pulses(first).copy(data=noise).vsp.assign_picks(first).assign_attrs(wavefield="upgoing").vsp.corridor_stack()


@pytest.mark.parametrize("error", [-0.03, 0.012, 0.03])
def test_picks_off_the_direct_wave_are_named_and_left_out(error):
    survey = simulate(q=50)
    depth, first = survey.truth.depth, survey.truth.first_break
    astray = (depth >= 600) & (depth <= 900)
    picked = survey.record.vsp.assign_picks((first + error * astray).values)
    message = "from depth 600 to 900, do not follow the direct wave. They are left out"
    with pytest.warns(UserWarning, match=message):
        np.testing.assert_array_equal(picked.vsp.process(BAND).dead, astray)
    with pytest.warns(UserWarning, match=message):
        table = picked.vsp.time_depth().table
    assert abs(table.twt - 2 * first).max() < 0.001 and len(table.depth) == (~astray).sum()
    with pytest.warns(UserWarning, match=message):
        assert picked.vsp.estimate_q().q == pytest.approx(survey.record.vsp.estimate_q().q, rel=0.15)


def test_picks_on_another_wave_warn_and_picks_on_a_peak_do_not():
    survey = simulate(s_wave=1)
    first = survey.truth.first_break.values
    assert not survey.record.vsp.assign_picks(first + 0.006).vsp.process(BAND).dead.any()
    with pytest.warns(UserWarning) as caught:
        survey.record.vsp.assign_picks(first + 0.06).vsp.process(BAND)
    assert any("used as given" in str(warning.message) for warning in caught)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(6))
def test_the_default_band_is_in_order_whatever_the_record(pulses, seed):
    rng = np.random.default_rng(seed)
    first, hertz = 0.1 + np.arange(40) * 0.004, rng.uniform(30, 480)
    since = np.maximum(np.arange(1500) * 0.001 - first[:, None], 0)
    data = np.exp(-rng.uniform(5, 60) * since) * np.sin(2 * np.pi * hertz * since) + rng.normal(0, 0.02, since.shape)
    history = pulses(first).copy(data=data).vsp.assign_picks(first).vsp.process(deconvolve=False).history
    corners = [float(corner) for corner in history.split("band ")[1].split(" Hz")[0].split(", ")]
    assert 0 < corners[0] < corners[1] < corners[2] < corners[3] <= 450


def test_the_plot_shows_the_error(upgoing):
    stack, ax = upgoing.vsp.corridor_stack(), upgoing.vsp.plot_corridors().axes[-1]
    (band,) = ax.collections
    assert band.get_paths()[0].vertices[:, 0].max() == pytest.approx(float((stack + 2 * stack.amplitude_std).max()))
