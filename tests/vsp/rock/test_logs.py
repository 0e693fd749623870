import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr


def test_blocking_keeps_the_travel_time(two_beds):
    logs = two_beds.assign(velocity=two_beds.velocity * np.random.default_rng(0).uniform(0.5, 1.5, 1200))
    blocked = xdr.block_logs(logs, 10)
    assert blocked.sizes["depth"] == 60
    assert (10 / blocked.velocity).sum() == pytest.approx(float((0.5 / logs.velocity).sum()))


def test_sonic_times_of_logs_in_oilfield_units(oilfield_logs):
    timed = xdr.sonic_time(oilfield_logs)
    assert timed.twt.interp(depth=[200, 450]).values == pytest.approx([0.2, 0.4], abs=1e-4)
    assert [timed[name].units for name in ("depth", "velocity", "density", "twt")] == ["m", "m/s", "kg/m3", "s"]


def test_vertical_depths_in_feet_and_a_start_in_ms(two_beds, restated):
    slanted = restated(two_beds.assign_coords(tvd=("depth", two_beds.depth.values / 2)), tvd="ft")
    timed = xdr.sonic_time(slanted, start=xr.DataArray(50, attrs={"units": "ms"}))
    assert timed.twt.sel(depth=200) == pytest.approx(0.15)


def test_blocks_are_in_metres_whatever_the_logs_are_in(oilfield_logs):
    blocked = xdr.block_logs(oilfield_logs, 10)
    np.testing.assert_allclose(blocked.depth, np.arange(4.75, 600, 10))
    np.testing.assert_allclose(blocked.velocity, np.repeat([2000, 3000], 30))
    assert blocked.depth.units == "m"


def test_results_declare_their_units_and_the_logs_given_stay_as_they_were(two_beds):
    before = two_beds.copy(deep=True)
    for result in (xdr.sonic_time(two_beds), xdr.block_logs(two_beds, 10)):
        assert (result.depth.units, result.velocity.units) == ("m", "m/s")
    assert two_beds.identical(before)


def test_a_slowness_is_not_taken_for_a_velocity(two_beds):
    two_beds.velocity.attrs["units"] = "us/ft"
    with pytest.raises(ValueError, match="velocity of the logs is in 'us/ft'"):
        xdr.sonic_time(two_beds)
