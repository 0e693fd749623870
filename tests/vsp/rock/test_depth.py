import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr

BAND = (30, 50, 200, 280)


def depth_errors(stack, truth, which=slice(1, 6)):
    pairs = zip(truth.reflector_depth.values[which], truth.coefficient.values[which], strict=True)
    return np.array([(stack.sel(tvd=slice(z - 20, z + 20)) * size).idxmax().item() - z for z, size in pairs])


def test_geometry_from_a_path_and_a_source_for_each_trace(well):
    depth = well.record.depth.values
    sources = np.column_stack([depth / 2, np.full(192, -100), np.zeros(192)])
    slanted = xdr.WellPath([0, 1200], [30, 30], [90, 90])
    placed = well.record.reset_coords(drop=True).vsp.assign_geometry(slanted, source=sources)
    np.testing.assert_allclose([placed.x, placed.tvd], [depth / 2, depth * 0.75**0.5])
    np.testing.assert_allclose([placed.offset, np.cos(np.radians(placed.azimuth))], [[100] * 192, [1] * 192])


def test_the_corridor_that_a_bent_hole_allows(well, upgoing):
    """On an arc of radius r the reflected path is longer by s³/6r², which a tangent misses by a known amount."""
    bent = xdr.examples.simulate_vsp(inclination=40, source=(0, 0), samples=500).vertical
    settings = {"velocity": 6000, "frequency": 200, "reflector_depth": 1e6}
    check, radius = bent.vsp.check_deviation(**settings), 1115 / np.radians(40)
    s = bent.depth.values
    longer = s - radius * np.sin(s / radius)
    np.testing.assert_allclose(check.differences.reflected, longer - longer[0], atol=0.1)
    misses = {n: longer[n - 1 :] - (longer + 5 * (n - 1) * (1 - np.cos(s / radius)))[: 1 - n] for n in range(2, 99)}
    assert check.traces == max(n for n, miss in misses.items() if miss.max() < 7.5) and check.violations == 0
    lenient = bent.vsp.check_deviation(**settings, violations=30)
    assert lenient.traces > check.traces and 0 < lenient.violations <= 30
    assert well.vertical.vsp.check_deviation(**settings).traces == 192
    assert upgoing.vsp.corridor_stack(traces=check).equals(upgoing.vsp.corridor_stack(traces=check.traces))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("earth", [{}, {"velocity": 4500, "gradient": 1.0}])
def test_reflector_depths_in_a_deviated_offset_well(seed, earth):
    well = xdr.examples.simulate_vsp(seed=seed, source=(-200, 100), inclination=25, **earth)
    up = well.vertical.vsp.process(BAND)
    stack = up.vsp.correct_moveout().vsp.corridor_stack().vsp.to_depth(up.vsp.time_depth())
    assert abs(depth_errors(stack, well.truth)).max() < 5


def test_reflection_points_of_an_offset_shot(pulses):
    depth = np.arange(1, 101) * 5.0
    up = pulses(np.hypot(400, 1400 - depth) / 3000).assign_coords(depth=depth).vsp.assign_geometry(source=(400, 0, 0))
    image = up.vsp.assign_picks(np.hypot(400, depth) / 3000).vsp.map_to_cdp(3000, spacing=10)
    lit = image[image.fold.values[:, 467] > 0]
    # From 700 m down, the ray to depth z reflects 400 (700 - z) / (1400 - z) from the well.
    assert lit.distance[[0, -1]].values == pytest.approx([400 * 200 / 900, 400 * 695 / 1395], abs=5)
    assert xr.corr(lit[3, :1500].rename(twt="time"), pulses([1400 / 3000])[0]) > 0.98


def test_a_walkaway_stacks_both_sides():
    wells = [xdr.examples.simulate_vsp(source=(x, 0), samples=900) for x in (-250, -100, 150, 300)]
    up = xr.concat([well.vertical for well in wells], "shot", coords="different", compat="equals").vsp.process(BAND)
    table = up.vsp.time_depth()
    image = up.vsp.map_to_cdp(table, spacing=20).vsp.to_depth(table)
    assert image.dims == ("distance", "tvd")
    for distance in (-60, 20, 80):
        assert abs(depth_errors(image.sel(distance=distance), wells[0].truth, slice(3, 7))).max() < 6


def test_from_a_calibrated_loop_to_a_stack_with_both_legs_and_every_shot():
    loop = xdr.examples.simulate_loop(noise=0.05, shots=3)
    well = loop.record.das.calibrate(loop.layout).apply(loop.record).das.select_segment("OBS2S")
    stack = well.vsp.process((10, 20, 70, 100)).vsp.correct_moveout().vsp.whole_stack().mean("shot")
    part = stack.sel(twt=slice(0.2, 0.45))  # impedance rises at 270 m and falls at 380 m, 92 ms later
    assert (part.idxmin() - part.idxmax()).item() == pytest.approx(0.092, abs=0.005)
