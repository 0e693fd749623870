import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr


def test_p_and_s_picks_and_their_velocities(well):
    picked = well.record.vsp.pick_s_breaks()
    assert abs(picked.first_break - well.truth.first_break).max() < 0.001
    assert abs(picked.s_break - well.truth.s_break).max() < 0.002
    assert ((picked.first_break_quality > 0.5) == ~well.truth.bad).all()
    for wave, speed in (("P", 6200), ("S", 6200 / 1.7)):
        assert picked.vsp.average_velocity(wave).velocity == pytest.approx(speed, rel=0.007)


def test_velocity_errors_cover_the_truth(well):
    noise = np.random.default_rng(0).normal(0, 5e-4, (100, 192))
    found = [well.vertical.vsp.assign_picks(well.truth.first_break.values + n).vsp.average_velocity() for n in noise]
    assert 0.85 <= np.mean([abs(one.velocity - 6200) < 1.96 * one.std for one in found]) <= 0.99


def test_a_weak_first_arrival_a_guide_and_an_outlier(pulses):
    first, rng = 0.2 + np.arange(60) / 700, np.random.default_rng(0)
    late = first + 0.1
    late[30] += 0.02
    gather = 0.05 * pulses(first) + pulses(late) + rng.normal(0, 0.001, (60, 1500))
    assert abs(gather.vsp.pick_first_breaks().first_break - first).max() < 0.001
    guided = gather.vsp.pick_first_breaks(guide=first + 0.09, window=0.025)
    assert abs(guided.first_break - (first + 0.1)).max() < 0.001 and guided.first_break_quality[30] == 0


def test_own_picks_are_interpolated_and_checked(well):
    table = xr.Dataset(
        {"first_break": ("depth", [0.02, 0.211]), "s_break": ("depth", [0.04, 0.4])}, {"depth": [160, 1115]}
    )
    assert well.vertical.vsp.assign_picks(table).first_break[1] == pytest.approx(0.021)
    with pytest.raises(ValueError, match="not ms"):
        well.vertical.vsp.assign_picks(table * 1000)


@pytest.mark.parametrize("fetch", [xdr.examples.fetch_dsisoft_demo, xdr.examples.fetch_normetal])
def test_against_published_picks(field_data, fetch):
    raw = fetch()
    error = raw.vsp.pick_first_breaks().first_break - raw.published_pick
    assert -0.004 < error.median() < 0 and (abs(error - error.median()) < 0.001).mean() > 0.9


@pytest.mark.parametrize("name", ["Shot_01001.sg2", "real_gather.sgy"])
def test_surface_shots_are_picked_where_quiet_ends(field_data, name):
    picked = xdr.read(field_data / name).vsp.pick_first_breaks()
    since = picked.time - picked.first_break
    before, after = (
        picked.where(abs(since - middle) < width).std("time") for middle, width in ((-0.005, 0.004), (0.012, 0.012))
    )
    assert (after > 3 * before).mean() > 0.85
    assert (abs(np.diff(picked.first_break, 2)) > 0.005).sum() <= 7  # a skipped lobe is 8 ms


def test_a_guide_in_ms_is_matched_by_label(pulses):
    first = 0.2 + np.arange(40) / 200
    gather = pulses(first) + pulses(first + 0.1) + np.random.default_rng(0).normal(0, 0.001, (40, 1500))
    guide = xr.DataArray(1000 * (first + 0.09), {"depth": gather.depth}, attrs={"units": "ms"})
    picked = gather.vsp.pick_first_breaks(guide=guide[::-1], window=np.timedelta64(25, "ms"))
    np.testing.assert_allclose(picked.first_break, first + 0.1, atol=0.001)


def test_s_breaks_from_first_breaks_in_ms_in_either_order(well):
    in_ms = well.vertical.assign_coords(first_break=(1000 * well.truth.first_break).assign_attrs(units="ms"))
    found = in_ms.vsp.pick_s_breaks().s_break
    assert abs(found - well.truth.s_break).median() < 0.002
    np.testing.assert_array_equal(in_ms[::-1].vsp.pick_s_breaks().s_break[::-1], found)
