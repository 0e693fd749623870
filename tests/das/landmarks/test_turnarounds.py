import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import uniform_filter1d

import xdas_register as xdr


@pytest.fixture
def bottoms(loop):
    return loop.truth["last"].sel(stretch=["OBS2H-down", "OBS2S-down", "OBS1S-down"]).values


@pytest.mark.parametrize("shots", [slice(None), 0, 3])
def test_every_fold_and_no_source(loop, bottoms, shots):
    found = loop.record[shots].das.find_folds()
    assert [fold.channel for fold in found] == pytest.approx(bottoms, abs=0.1)
    assert all(0 < fold.std < 0.1 for fold in found)


@pytest.mark.parametrize(("method", "within"), [("mirror", 0.05), ("stack_power", 0.5), ("hyperbola", 2)])
def test_methods_from_a_guess(loop, bottoms, method, within):
    found = loop.record.das.find_turnaround(near=bottoms[2] + 30, method=method, reach=150)
    assert found.channel == pytest.approx(bottoms[2], abs=within) and found.per_shot.sizes["shot"] == 4


def test_without_a_guess(loop, bottoms):
    assert loop.record[:, :620].das.find_turnaround().channel == pytest.approx(bottoms[0], abs=0.05)
    with pytest.warns(UserWarning, match="near="):
        loop.record.das.find_turnaround()


@pytest.mark.parametrize("shot", range(4))
def test_one_shot_beside_a_trench_is_a_source_unless_the_user_insists(loop, shot):
    trench = loop.stretch("TrenchH")[shot]
    with pytest.raises(xdr.NoMatchError, match="waves spread from it.*near="):
        trench.das.find_turnaround()
    with pytest.warns(UserWarning, match="beside a source"):
        trench.das.find_turnaround(near=trench.das.nearest_channels().item())


@pytest.mark.parametrize(("stretch", "shots"), [("TrenchH", slice(None)), ("OBS1S-down", slice(None)), ("OBS1S-up", 1)])
def test_nothing_folds(loop, stretch, shots):
    with pytest.raises(xdr.NoMatchError):
        loop.stretch(stretch)[shots].das.find_turnaround()


def test_fold_on_safod(safod):
    folded = xr.concat([safod[::2], safod[:0:-2]], "channel")[114:]
    assert folded.das.find_turnaround().channel == pytest.approx(285.75, abs=0.2)
    with pytest.raises(xdr.NoMatchError):
        safod.das.find_turnaround()


def test_stack_and_residual():
    x, t = np.arange(81.0), np.arange(200) * 0.002
    even, odd = np.cos((x - 40.3) / 5)[:, None] * np.sin(90 * t), (x - 40.3)[:, None] / 40 * np.cos(50 * t)
    legs = xr.DataArray(even + odd, {"channel": x, "time": t}).das.fold(40.3)
    np.testing.assert_allclose(legs["stack"], even[1:41], atol=1e-3)
    np.testing.assert_allclose(legs["residual"], odd[1:41], atol=1e-3)


def test_the_channel_nearest_to_each_source(loop):
    trench = loop.stretch("TrenchH")
    distance = np.hypot(loop.truth.x - trench.source_x, loop.truth.y - trench.source_y).sel(channel=trench.channel)
    np.testing.assert_allclose(trench.das.nearest_channels(), distance.idxmin("channel"), atol=2)


@pytest.mark.parametrize("seed", range(8))
def test_noise_that_a_gauge_has_smeared_has_no_turnaround_and_no_source(fibre, seed):
    noise = fibre(uniform_filter1d(np.random.default_rng(seed).normal(size=(600, 300)), 10, axis=0))
    assert not noise.das.find_folds()
    with pytest.raises(xdr.NoMatchError):
        noise.das.nearest_channels()
    assert set(noise.das.find_mirrors().table.verdict.values) == {"rejected"}


@pytest.mark.parametrize("name", ["FORGE 1", "FORGE 2", "Brady"])
def test_real_records_have_no_turnaround_and_no_source_until_they_are_folded(real_fibre, name):
    record = real_fibre(name)
    assert not record.das.find_folds()
    with pytest.raises(xdr.NoMatchError):
        record.das.nearest_channels()
    half = record.sizes["channel"] // 2
    for legs in (record, record[::-1]):
        (found,) = xr.concat([legs[::2], legs[:0:-2]], "channel")[70:].das.find_folds()
        assert found.channel == pytest.approx(half - 70.25, abs=0.05)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("summed", [False, True])
def test_short_cables_that_turn_just_short_of_the_source(three_cables, seed, summed):
    record, turns, _ = three_cables(seed, summed)
    assert [found.channel for found in record.das.find_folds()] == pytest.approx(turns, abs=0.75)


def test_a_trench_that_runs_out_and_back_from_one_shot(loop):
    leg = loop.stretch("TrenchS2")[0, 10:-5].values  # it ends by the source, so that the waves spread from the turn
    noise = 0.05 * leg.std() * np.random.default_rng(0).normal(size=(2 * len(leg), leg.shape[1]))
    record = xr.DataArray(np.vstack([leg, leg[::-1]]) + noise, {"time": loop.record.time}, ("channel", "time"))
    assert record.das.find_turnaround().channel == pytest.approx(len(leg) - 0.5, abs=0.05)


def test_a_faint_well_between_windy_leads_and_nothing_in_them():
    site = xdr.examples.simulate_loop(seed=2, noise=2, shots=2)
    well, lead = site.record[:, 600:1030].values, site.record[:, :40].values
    record = xr.DataArray(np.hstack([lead, lead[:, ::-1], well]), {"time": site.record.time}, site.record.dims)
    (found,) = record.assign_attrs(site.record.attrs).das.find_folds()
    assert found.channel == pytest.approx(site.truth["last"].sel(stretch="OBS2S-down").item() - 520, abs=0.5)


def test_every_candidate_has_its_verdict_and_reason(loop, bottoms):
    found = loop.record[1].das.find_mirrors()
    table = found.table.swap_dims(mirror="channel")
    assert table.channel.values[table.verdict.values == "turnaround"] == pytest.approx(bottoms, abs=0.1)
    source = table.sel(channel=loop.stretch("TrenchH")[1].das.nearest_channels().item(), method="nearest")
    assert source.verdict == "source" and "waves spread" in source.reason.item()
    between_unlike_cables = table.sel(channel=loop.junctions[6].mean(), method="nearest")
    assert between_unlike_cables.verdict == "rejected" and "unlike cables" in between_unlike_cables.reason.item()
    assert ["chance" in reason for reason in table.reason.values] == (table.strength <= 1).values.tolist()
    figure = found.plot()
    assert len(figure.axes[0].lines) == len(figure.get_supxlabel().splitlines()) == table.sizes["channel"]
