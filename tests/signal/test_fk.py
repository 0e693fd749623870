import numpy as np
import pytest
import xarray as xr

Z = np.arange(96) * 5.0
FOOT = 0.3048


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    "zone", [{"velocities": (2000, 5000)}, {"polygons": [(0, 0), (0.1, 200), (0.1, 250), (0.05, 250)], "taper": 0.03}]
)
def test_fk_takes_the_downgoing_wave_however_it_is_stored(pulses, way, zone):
    down, up = pulses(0.3 + Z / 3000), pulses(1 - Z / 3000)
    assert ((down + up)[::way].vsp.fk_filter(**zone)[::way] - up).std() < 0.25 * down.std()


def test_fk_refuses_uneven_spacing(pulses):
    with pytest.raises(ValueError, match="evenly spaced"):
        pulses(Z * 0 + 0.5).drop_isel(depth=40).vsp.fk_filter(velocities=(2000, 5000))


def test_bad_traces_leave_no_ghosts_of_a_rejected_wave(pulses):
    down = pulses(0.3 + Z / 6000)
    whole = down.vsp.fk_filter(velocities=(3000, 12000))
    gapped = down.vsp.kill_traces(Z[[30, 48, 66]]).vsp.fk_filter(velocities=(3000, 12000))
    assert abs(gapped - whole)[~gapped.dead].max() < 0.03 * abs(down).max()


def test_depths_and_velocities_in_feet(pulses):
    up = pulses(1 - Z / 3000)
    both = (pulses(0.3 + Z / 3000) + up).assign_coords(depth=("depth", Z / FOOT, {"units": "ft"}))
    for fan in ((2000, 5000), xr.DataArray([2000 / FOOT, 5000 / FOOT], attrs={"units": "ft/s"})):
        assert (both.vsp.fk_filter(velocities=fan).values - up).std() < 0.25 * up.std()
