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
    np.testing.assert_allclose(edges(found), loop.junctions, atol=3)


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
    for method in ("noise_floor", "published"):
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
