"""Moveout and CDP mapping in uniform rock, where rays are straight."""

import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr

FOOT = 0.3048
VELOCITY = 3000
OFFSET = 900


def constant_traces(depth):
    """Samples that are all one, so that a corrected trace shows just where it is muted."""
    gather = xr.DataArray(np.ones((len(depth), 1200)), {"depth": depth, "time": np.arange(1200) * 0.001})
    return gather.vsp.assign_geometry(source=(OFFSET, 0, 0)).vsp.assign_picks(np.hypot(OFFSET, depth) / VELOCITY)


def in_feet_and_ms(gather):
    lengths = [
        name for name in ("depth", "x", "y", "z", "tvd", "offset", "source_x", "source_y") if name in gather.coords
    ]
    times = [name for name in ("time", "first_break") if name in gather.coords]
    coords = {name: (gather[name].dims, gather[name].values / FOOT, {"units": "ft"}) for name in lengths}
    coords |= {name: (gather[name].dims, gather[name].values * 1000, {"units": "ms"}) for name in times}
    return gather.assign_coords(coords)


def quantity(value, unit):
    return xr.DataArray(value, attrs={"units": unit})


@pytest.mark.parametrize("stretch", [1.3, 2.0, 3.0])
def test_the_stretch_mute_ends_where_rays_are_steep_enough(stretch):
    """The stretch is one over the cosine of a ray's angle. From a reflector at h, a ray to z falls 2h - z in all."""
    gather = constant_traces(np.array([100.0]))
    fall = OFFSET / np.sqrt(stretch**2 - 1)
    expected = (fall + 100) / VELOCITY
    trace = gather.vsp.correct_moveout(VELOCITY, stretch=stretch)[0]
    image = gather.vsp.map_to_cdp(VELOCITY, stretch=stretch)
    for live in (trace > 0.5, image.fold.sum("distance") > 0):
        assert float(live.twt[live][0]) == pytest.approx(expected, abs=0.025)  # rays are traced about so far apart


def test_feet_and_ms_give_the_same_section_and_image(pulses):
    depth = np.arange(20, 60) * 10.0
    gather = constant_traces(depth).copy(data=pulses(np.hypot(OFFSET, 1800 - depth) / VELOCITY).values[:, :1200])
    restated = in_feet_and_ms(gather)[::-1, ::-1].T
    section = restated.vsp.correct_moveout(quantity(VELOCITY / FOOT, "ft/s"))
    # The pulse is odd, so the reflector at 900 m lies midway between its trough and its peak.
    np.testing.assert_allclose((section.idxmin("twt") + section.idxmax("twt")) / 2, 0.6, atol=0.001)
    np.testing.assert_allclose(section.T[::-1], gather.vsp.correct_moveout(VELOCITY), atol=1e-6)
    np.testing.assert_allclose(section.first_break_twt, 2 * depth[::-1] / VELOCITY)
    image = restated.vsp.map_to_cdp(VELOCITY, spacing=quantity(100, "ft"), azimuth=quantity(np.pi / 2, "rad"))
    xr.testing.assert_allclose(
        image.reset_coords(drop=True),
        gather.vsp.map_to_cdp(VELOCITY, spacing=100 * FOOT).reset_coords(drop=True),
        atol=1e-6,
    )


@pytest.mark.parametrize(("azimuth", "source_along"), [(0, 600), (90, 300), (180, -600), (315, 300 / np.sqrt(2))])
def test_a_sections_azimuth_is_clockwise_from_north(azimuth, source_along):
    """From a reflector at h, a ray to z turns (h - z) / (2h - z) of the way to the source: 3/7, for 800 and 200 m."""
    gather = xr.DataArray(np.ones((1, 1200)), {"depth": [200.0], "time": np.arange(1200) * 0.001})
    gather = gather.vsp.assign_geometry(source=(300, 600, 0)).vsp.assign_picks([700 / VELOCITY])
    image = gather.vsp.map_to_cdp(VELOCITY, spacing=2, azimuth=azimuth)
    reflector = image.fold.sel(twt=2 * 800 / VELOCITY, method="nearest")
    assert reflector.idxmax("distance") == pytest.approx(3 / 7 * source_along, abs=2)
    assert image.section_azimuth == pytest.approx(azimuth)


def test_close_channels_share_rays_whichever_way_they_are_stored():
    gather = constant_traces(300 + 0.5 * np.arange(12)) * np.sin(np.arange(1200) / 3)
    np.testing.assert_array_equal(
        gather[::-1].vsp.correct_moveout(VELOCITY)[::-1], gather.vsp.correct_moveout(VELOCITY)
    )


def test_a_flattened_gather_is_refused():
    flat = constant_traces(np.array([100.0, 200])).vsp.flatten()
    for call in (flat.vsp.correct_moveout, flat.vsp.map_to_cdp):
        with pytest.raises(ValueError, match="unflatten"):
            call()


@pytest.fixture(scope="module")
def bent():
    return xdr.examples.simulate_vsp(depths=np.arange(100.0, 1100, 20), inclination=40, samples=500).record


def test_the_deviation_check_converts_units(bent):
    expected = bent.vsp.check_deviation(velocity=6000, frequency=200, reflector_depth=1500, dip=10)
    found = in_feet_and_ms(bent)[:, ::-1].vsp.check_deviation(
        velocity=quantity(6, "km/s"),
        frequency=200,
        reflector_depth=quantity(1.5, "km"),
        dip=quantity(np.radians(10), "rad"),
    )
    assert found.traces == expected.traces and found.tolerance == pytest.approx(7.5)
    xr.testing.assert_allclose(found.differences, expected.differences)
    assert found.differences.depth.units == "m"


def test_the_hole_is_drawn_in_metres_with_its_reflector(bent):
    section = in_feet_and_ms(bent).vsp.plot_hole(reflector_depth=quantity(4000, "ft")).axes[1]
    np.testing.assert_allclose(section.lines[0].get_data(), [bent.x, bent.z])
    assert section.dataLim.y0 == pytest.approx(-4000 * FOOT)


def test_a_hodogram_finds_a_level_given_in_another_unit(bent):
    picked = bent.vsp.assign_picks(np.hypot(bent.x - 20, bent.z).values / 6200)
    found = in_feet_and_ms(picked).vsp.plot_hodogram(quantity(500, "m"), window=quantity(10, "ms"))
    expected = picked.vsp.plot_hodogram(500, window=0.01)
    assert found.get_suptitle() == "depth 1640.42 ft" and expected.get_suptitle() == "depth 500 m"
    np.testing.assert_allclose(found.axes[1].lines[0].get_data(), expected.axes[1].lines[0].get_data(), atol=1e-6)


def test_corridors_are_drawn_in_metres_and_seconds(upgoing):
    figure = in_feet_and_ms(upgoing).vsp.plot_corridors(quantity([50], "ms"), width=quantity(100, "ms"), taper=0)
    depth, twt = figure.axes[0].collections[0].get_paths()[0].vertices.T
    assert depth.max() == pytest.approx(1115) and twt.max() == pytest.approx(2 * 1115 / 6200 + 0.15, abs=0.003)
    assert figure.axes[1].get_xticklabels()[0].get_text() == "0.05"
