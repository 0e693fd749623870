import numpy as np
import pytest
import xarray as xr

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


def test_one_shot_beside_a_trench_is_doubted(loop):
    with pytest.warns(UserWarning, match="beside a source"):
        loop.stretch("TrenchH")[1].das.find_turnaround()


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
