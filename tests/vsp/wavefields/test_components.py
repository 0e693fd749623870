import numpy as np
import pytest
import xarray as xr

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


@pytest.mark.parametrize("minor", [0, 0.5, 0.9])
def test_the_linearity_of_an_ellipse_does_not_depend_on_how_it_lies(minor):
    """Over a whole period, the eigenvalues of the motion are as the squares of the ellipse's axes."""
    time = np.arange(200) * 0.001
    phase = 2 * np.pi * (time - 0.1) / 0.02
    angle = np.radians([5, 20, 45, 70, 135])[:, None]
    horizontal = (np.sin(phase) + 1j * minor * np.cos(phase)) * np.exp(1j * angle)
    motion = np.array([horizontal.real, horizontal.imag, np.tile(np.sin(phase), (5, 1))]) * (time > 0.0995)
    gather = xr.DataArray(motion, {"component": ["H1", "H2", "Z"], "depth": 100 + 10.0 * np.arange(5), "time": time})
    oriented = gather.vsp.assign_picks(np.full(5, 0.1)).vsp.orient(window=0.02)
    np.testing.assert_allclose(oriented.linearity, (1 - minor**2) / (1 + minor**2), atol=1e-4)


def test_spun_normetal_levels(field_data):
    raw = xdr.examples.fetch_normetal().vsp.pick_first_breaks()
    angle, spun = np.random.default_rng(0).uniform(0, 2 * np.pi, (95, 1)), raw.copy()
    one, two = raw.values[:2]
    spun[:2] = [one * np.cos(angle) + two * np.sin(angle), two * np.cos(angle) - one * np.sin(angle)]
    before, after = (gather.vsp.orient(components=(1, 2, 3)).rotation for gather in (raw, spun))
    assert after.count() == 92 and turn(before - after - np.degrees(angle[:, 0])).max() < 0.1


@pytest.fixture(scope="module")
def offset_well():
    return xdr.examples.simulate_vsp(
        source=(300, 200), depths=np.arange(300, 600, 10), hum=0, bad_traces=0, samples=500
    )


@pytest.fixture(scope="module")
def oriented(offset_well):
    return offset_well.record.vsp.orient()


def test_a_second_rotation_does_not_turn_by_the_first_ones_angles(oriented):
    radial = oriented.vsp.rotate()
    ray = oriented.vsp.rotate("ray")
    np.testing.assert_array_equal(ray.tool_azimuth, oriented.tool_azimuth)
    tolerance = 1e-4 * float(abs(radial).max())
    np.testing.assert_allclose(radial.vsp.rotate(components="RTZ"), radial, atol=tolerance)
    np.testing.assert_allclose(radial.vsp.rotate("ray", components="RTZ"), ray, atol=tolerance)


def test_angles_in_radians(oriented):
    angles = {name: np.radians(oriented[name]).assign_attrs(units="rad") for name in ("rotation", "incidence")}
    np.testing.assert_allclose(oriented.assign_coords(angles).vsp.rotate("ray"), oriented.vsp.rotate("ray"), atol=1e-5)


def test_orienting_a_flattened_or_reversed_gather(offset_well, oriented):
    picked = offset_well.record.vsp.pick_first_breaks()
    assert turn(picked.vsp.flatten().vsp.orient().tool_azimuth - offset_well.truth.tool_azimuth).max() < 3
    np.testing.assert_allclose(picked[::-1, ::-1, ::-1].vsp.orient().rotation[::-1], oriented.rotation)


def test_there_is_nothing_to_orient_by_without_the_direct_wave(offset_well, oriented):
    with pytest.raises(ValueError, match="Orient the raw one"):
        offset_well.record.vsp.pick_first_breaks().vsp.remove_event().vsp.rotate()
    assert oriented.vsp.remove_event().vsp.rotate().wavefield == "upgoing"
