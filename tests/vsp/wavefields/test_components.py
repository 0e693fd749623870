import numpy as np
import pytest

import xdas_register as xdr


def turn(degrees):
    return abs((degrees + 180) % 360 - 180)


@pytest.mark.parametrize("source", [(300, 200), (-250, 100), (50, -400)])
def test_orientation_and_rotation(source):
    well = xdr.examples.simulate_vsp(source=source, hum=0, samples=700)
    oriented, good = well.record.vsp.orient(), ~well.truth.bad
    assert turn(oriented.tool_azimuth - well.truth.tool_azimuth)[good].max() < 3
    assert abs(oriented.incidence - np.degrees(np.arctan2(np.hypot(*source), oriented.depth)))[good].median() < 1
    direct = (abs(oriented.time - oriented.first_break - 0.004) < 0.004) & good
    for to, empty in (("radial", ["T"]), ("ray", ["Q", "T"])):
        power = (oriented.vsp.rotate(to).where(direct) ** 2).sum(["depth", "time"])
        assert power.sel(component=empty).sum() < 0.005 * power.sum()


def test_spun_normetal_levels(field_data):
    raw = xdr.examples.fetch_normetal().vsp.pick_first_breaks()
    angle, spun = np.random.default_rng(0).uniform(0, 2 * np.pi, (95, 1)), raw.copy()
    one, two = raw.values[:2]
    spun[:2] = [one * np.cos(angle) + two * np.sin(angle), two * np.cos(angle) - one * np.sin(angle)]
    before, after = (gather.vsp.orient(components=(1, 2, 3)).rotation for gather in (raw, spun))
    assert after.count() == 92 and turn(before - after - np.degrees(angle[:, 0])).max() < 0.1
