import numpy as np
import pytest

import xdas_register as xdr

INDICES = {"refractive_index": 1.468, "other_refractive_index": 1.5}


@pytest.mark.parametrize(
    ("wound", "straight", "degrees"), [("OBS2H-down", "OBS2S-up", 0.2), ("TrenchH", "TrenchS2", 0.05)]
)
def test_pitch_and_spacing_from_either_side(loop, wound, straight, degrees):
    truth, a, b = loop.truth.sel(stretch=wound), loop.stretch(wound), loop.stretch(straight)
    found = a.das.estimate_pitch(b, **INDICES)
    swapped = b.das.estimate_pitch(a, refractive_index=1.5, other_refractive_index=1.468)
    assert (found.wound, swapped.wound) == ("this", "other")
    for one in (found, swapped):
        assert one.pitch == pytest.approx(float(truth.pitch), abs=degrees)
        assert one.spacing == pytest.approx(float(truth.spacing), abs=0.002)
        assert one.pseudo_pitch == pytest.approx(np.degrees(np.arccos(float(truth.spacing))), abs=1.2 * degrees)


@pytest.mark.parametrize("by", ["depth", "channel"])
def test_true_pitch_from_uneven_geophones(loop, by):
    geophones = loop.geophones(50 + np.cumsum(np.random.default_rng(1).uniform(3, 7, 33)))
    if by == "channel":
        geophones = geophones.swap_dims(depth="channel")
        with pytest.warns(UserWarning, match="swap_dims"):
            geophones.das.register(loop.stretch("OBS2H-down"), model="piecewise")
    found = loop.stretch("OBS2H-down").das.estimate_pitch(geophones, refractive_index=1.468)
    assert found.pitch == pytest.approx(29.6, abs=0.4)


def test_an_unknown_spacing_from_a_known_one(loop):
    fibre = loop.stretch("OBS2H-down").drop_attrs().assign_attrs(data_type="strain_rate")
    with pytest.warns(UserWarning, match="no channel_spacing"):
        found = fibre.das.estimate_pitch(loop.geophones(np.arange(60, 220, 5.0)))
    assert found.spacing == pytest.approx(float(loop.truth.spacing.sel(stretch="OBS2H-down")), abs=0.005)


def test_equal_spacings_give_zero_with_an_error(loop):
    found = loop.stretch("OBS2S-down").das.estimate_pitch(loop.stretch("OBS2S-up"))
    assert 0 <= found.pitch < 2 * found.pitch_std + 0.1 < 3


@pytest.mark.parametrize("method", ["pooled", "published"])
def test_spacing_ratio_on_safod(safod, method):
    found = safod[100:700:4].das.estimate_pitch(safod[1::6], method=method)
    assert np.cos(np.radians(found.pseudo_pitch)) == pytest.approx(4 / 6, abs=0.002)


def test_published_values():
    indices = {"refractive_index": 1.468, "software_index": 1.5}
    spacings = [xdr.trace_spacing(2 / 3, pitch=30, **given) for given in (indices, {})] + [0.888 * 2 / 3, 0.897 * 2 / 3]
    np.testing.assert_allclose(spacings, [0.590, 0.577, 0.592, 0.598], atol=5e-4)
    assert [xdr.trace_count(300, s) for s in spacings] == [509, 520, 507, 502]
    assert xdr.trace_spacing(1000, **indices) == pytest.approx(1021.8, abs=0.05)
    assert xdr.pitch_from_lay(10.68, 1) == pytest.approx(30.5, abs=0.05)
    for ratio, pseudo, pitch in ((0.888, 27.4, 29.6), (0.897, 26.2, 28.6)):
        assert xdr.pseudo_pitch(ratio) == pytest.approx(pseudo, abs=0.1)
        assert xdr.pitch_from_ratio(1 / ratio, wound_index=1.468, straight_index=1.5) == pytest.approx(pitch, abs=0.1)
