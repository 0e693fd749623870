import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr


def edges(found):
    return np.column_stack([found.start, found.end])


def noise(gather, level, seed=0):
    return np.float32(level * np.random.default_rng(seed).normal(size=gather.shape))


@pytest.mark.parametrize("shots", [slice(None), 2])
@pytest.mark.parametrize("uncorrelated", [False, True])
def test_every_box_and_nothing_else(shots, uncorrelated):
    loop = xdr.examples.simulate_loop(seed=5, shots=3, uncorrelated=uncorrelated)
    found = loop.record[shots].das.locate_junctions()
    assert (found.kind == "noisy").all()
    assert found.role.values.tolist() == ["lead-in", *["junction"] * 7, "lead-out"]
    np.testing.assert_allclose(edges(found), loop.junctions, atol=4 if uncorrelated and shots == 2 else 3)


@pytest.mark.parametrize("wind", [0, 1.5, 4])
def test_a_calm_day_and_light_wind(wind):
    loop = xdr.examples.simulate_loop(seed=3, shots=3, wind=wind)
    found = loop.record.das.locate_junctions()
    np.testing.assert_allclose(edges(found), loop.junctions, atol=5)  # the waves fade towards a wellhead
    misses = ((edges(found) - loop.junctions) / np.column_stack([found.start_std, found.end_std])).ravel()
    assert np.isnan(misses[[0, -1]]).all() and 0.2 < np.sqrt(np.mean(misses[1:-1] ** 2)) < 1.5
    assert found.role[-1] == "lead-out" and (wind or (found.kind == "quiet").mean() > 0.8)


@pytest.mark.parametrize("level", [0, 0.05])
def test_a_record_with_next_to_no_noise_or_common_mode(level):
    loop = xdr.examples.simulate_loop(noise=level, shots=2)
    np.testing.assert_allclose(edges(loop.record.das.locate_junctions()), loop.junctions, atol=1)


@pytest.mark.parametrize("samples", [2, 17, 64])
@pytest.mark.parametrize("gauge_length", [0.3, 500])
@pytest.mark.parametrize("live", [1, 20])
def test_scraps_of_noise_hold_no_landmark(fibre, samples, gauge_length, live):
    scrap = fibre(noise(np.empty((20, samples)), 1) * (np.arange(20) < live)[:, None], gauge_length=gauge_length)
    assert not scrap.das.locate_junctions().sizes["junction"]
    assert samples < 16 or not scrap.das.find_folds()


@pytest.mark.parametrize("lead_out", [0, 40])
def test_channels_beyond_the_end_of_the_fibre(loop, lead_out):
    leg = loop.stretch("OBS1S-down")[:, 20:].values
    calm = np.stack([noise(leg[0, :lead_out], 0.3 * leg[:, -1].std(), seed) for seed in range(4)])
    void = noise(leg[:, :60], 100 * leg[:, -1].std())
    record = xr.DataArray(np.hstack([leg, calm, void]), {"time": loop.record.time}, loop.record.dims)
    found = record.assign_attrs(loop.record.attrs).das.locate_junctions()
    assert found.role.values.tolist() == ["lead-out"] * bool(lead_out) + ["beyond-end"]
    assert found.start.values[[0, -1]] == pytest.approx(leg.shape[1] - 0.5 + np.array([0, lead_out]), abs=1.5)


@pytest.mark.parametrize("change", ["soft soil", "stiff soil", "a corner", "fading"])
def test_cable_that_still_carries_the_waves_is_no_junction(loop, change):
    well = loop.stretch("OBS1S-down")[:, 10:].copy()
    stretch = well[:, 60:110]
    if change == "fading":
        stretch += noise(stretch, float(stretch.std()))
    else:
        stretch *= {"soft soil": 8, "stiff soil": 0.1, "a corner": -0.3}[change]
    assert not well.das.locate_junctions().sizes["junction"]


@pytest.mark.parametrize("name", ["FORGE 1", "FORGE 2", "Brady"])
def test_real_fibre_that_fades_or_zigzags_has_no_junction(real_fibre, name):
    record = real_fibre(name)
    quarter = record.sizes["time"] // 4
    for part in (record, *(record[:, start : start + quarter] for start in range(0, 4 * quarter, quarter))):
        assert not part.das.locate_junctions().sizes["junction"]


@pytest.mark.parametrize("loudness", [1, 30])
def test_a_real_lead_in_spliced_into_safod(safod, field_data, loudness):
    lead = xdr.read(field_data / "prodml_2.0.h5").transpose(..., "time").values[20:60, :1250].astype(float)
    safod[400:440] = loudness * lead / lead.std() * float(safod[380:460, :100].std("time").median())
    np.testing.assert_allclose(edges(safod.das.locate_junctions()), [[399.5, 439.5]], atol=2.5)


@pytest.mark.parametrize("summed", [False, True])
def test_loose_cable_between_three_buried_ones(three_cables, summed):
    record, _, loose = three_cables(0, summed)
    found = record.das.locate_junctions()
    np.testing.assert_allclose(edges(found)[found.end - found.start > 8], loose, atol=2)


def test_summed_velocity_is_known_without_a_gauge_length(three_cables):
    record, _, loose = three_cables(1, True)
    found = record.assign_attrs(gauge_length=np.nan).das.locate_junctions(gauge_length=4.8)
    np.testing.assert_allclose(edges(found)[found.end - found.start > 8], loose, atol=2)


def test_a_record_that_is_noisy_from_end_to_end_has_no_junction(fibre):
    level = np.r_[1, np.full(198, 30), 1][:, None]
    assert not fibre(level * noise(np.empty((200, 300)), 1)).das.locate_junctions().sizes["junction"]


def test_the_source_bad_channels_and_near_surface_noise_are_no_junctions(loop):
    trench, well = loop.stretch("TrenchH")[:, 10:-10].copy(), loop.stretch("OBS1S-down")[:, 8:]
    trench[:, [40, 200, 201]] += noise(trench[:, :3], 30 * float(trench.std()))
    fading = np.exp(-np.arange(well.sizes["channel"]) / 30)[:, None]
    for clean in (trench, trench[0], well + fading * noise(well, 5 * float(well[:, -20:].std()))):
        assert not clean.das.locate_junctions().sizes["junction"]


def test_a_quiet_stretch_is_marked_as_such(loop):
    record = loop.record.copy()
    record[:, 700:740] = noise(record[:, :40], 0.3 * float(loop.stretch("OBS2S-down")[:, -20:].std()))
    found = record.das.locate_junctions()
    np.testing.assert_allclose(edges(found.sel(junction=found.kind == "quiet")), [[700, 739]], atol=3)


def test_the_published_vote():
    quiet = xr.DataArray(np.ones((8, 600, 50)), {"shot": range(8), "channel": range(600), "time": np.arange(50) / 500})
    record = noise(quiet, 1) * quiet
    record[:, 100:120] *= 30
    record[:1, 400:420] *= 30  # clear in seven shots of eight
    np.testing.assert_allclose(edges(record.das.locate_junctions(method="published")), [[99, 120]], atol=1)
    assert record.das.locate_junctions(method="published", vote=1).sizes["junction"] == 2
    assert record.das.locate_junctions(method="published", vote=1, gap=400).sizes["junction"] == 1


def test_junctions_spliced_into_safod(safod):
    assert safod.das.locate_junctions().sizes["junction"] == 0
    safod[200:230] += noise(safod[:30], 10 * float(safod.std()))
    for method in ("coherence", "noise_floor", "published"):
        found = safod.das.locate_junctions(method=method, gap=5)
        assert (abs(found.start - 200) + abs(found.end - 229)).min() < 4


def test_muting_and_splitting(loop):
    muted, boxed = loop.record.das.mute_junctions(), loop.truth.x.isnull().values
    assert muted.dead[boxed].all() and not muted[:, boxed].any() and muted.dead[~boxed].mean() < 0.05
    spans = [part.channel.values[[0, -1]] for part in loop.record.das.split(margin=0)]
    np.testing.assert_allclose(spans, loop.junctions.ravel()[1:-1].reshape(-1, 2), atol=3)


def test_bad_channels_are_flagged(loop):
    trench = loop.stretch("TrenchH")[0, 10:-10].copy()
    before = trench.das.find_bad_traces()
    trench[30], trench[90, 7], trench[150] = 0, np.nan, noise(trench[0], 30 * float(trench.std()))
    assert np.flatnonzero(trench.das.find_bad_traces() & ~before).tolist() == [30, 90, 150] and before.mean() < 0.02


def test_sweep_correlation_against_numpy():
    loop = xdr.examples.simulate_loop(shots=1, uncorrelated=True)
    trace, sweep = loop.record[0, 300], loop.sweep.values
    expected = np.correlate(trace.values, sweep, "valid") / (sweep @ sweep)
    np.testing.assert_allclose(trace.das.correlate_sweep(loop.sweep), expected, atol=1e-4 * abs(expected).max())
