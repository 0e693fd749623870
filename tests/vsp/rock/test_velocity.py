import numpy as np
import pytest
import xarray as xr


@pytest.mark.parametrize("move", ["flatten", "to_two_way_time"])
def test_a_moved_gather_with_picks_in_ms_and_places_in_feet(picked, restated, move):
    moved = getattr(picked.vsp, move)()
    found = restated(moved, first_break="ms", depth="ft", z="ft", source_x="ft").vsp.average_velocity()
    assert found.velocity == pytest.approx(6200, rel=0.005)
    assert (found.picks.distance.units, found.picks.time.units) == ("m", "s")


def test_the_error_allows_for_picks_that_are_off_in_streaks():
    """The truth is the error of a least-squares slope under the covariance that the picks were drawn from."""
    depth = 100 + 5.0 * np.arange(300)
    covariance = 5e-4**2 * 0.8 ** abs(np.arange(300) - np.arange(300)[:, None])
    noise = np.random.default_rng(0).multivariate_normal(np.zeros(300), covariance, 10, method="cholesky")
    gather = xr.DataArray(np.ones((300, 2)), {"depth": depth, "time": [0, 1.0]}).assign_coords(first_break_quality=1.0)
    gather = gather.vsp.assign_geometry(source=(0, 0, 0))
    found = [gather.assign_coords(first_break=("depth", depth / 3000 + n)).vsp.average_velocity().std for n in noise]
    to_slope = (depth - depth.mean()) / (300 * depth.var())
    assert np.mean(found) == pytest.approx(3000**2 * np.sqrt(to_slope @ covariance @ to_slope), rel=0.2)
