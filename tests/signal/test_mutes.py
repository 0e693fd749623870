import numpy as np
import pytest
import xarray as xr

ARRIVAL = 0.3 + np.arange(20) / 600


@pytest.mark.parametrize(
    ("side", "options", "expected"),
    [
        ("top", {}, [0, 0, 0, 0.5, 1, 1, 1, 1]),
        ("bottom", {}, [1, 0.5, 0, 0, 0, 0, 0, 0]),
        ("inside", {"width": 0.04}, [1, 0.5, 0, 0, 0, 0, 0.5, 1]),
        ("outside", {"until": ARRIVAL + 0.05}, [0, 0, 0, 0.5, 1, 0, 0, 0]),
    ],
)
def test_mutes(pulses, side, options, expected):
    ones = (pulses(ARRIVAL) * 0 + 1).vsp.assign_picks(ARRIVAL)
    muted = ones.vsp.mute(side, delay=0.01, taper=0.01, **options)
    after_the_line = np.array([-0.02, -0.005, 0, 0.005, 0.02, 0.04, 0.045, 0.06])
    np.testing.assert_allclose(muted[6].interp(time=ARRIVAL[6] + 0.01 + after_the_line), expected, atol=1e-3)


@pytest.mark.parametrize("side", ["inside", "outside"])
@pytest.mark.parametrize("taper", [0, 0.01])
def test_a_trace_whose_window_has_no_end_is_left_as_it_is(pulses, side, taper):
    end = ARRIVAL + 0.05
    end[6] = np.nan
    muted = xr.ones_like(pulses(ARRIVAL)).vsp.mute(side, along=ARRIVAL, until=end, taper=taper)
    np.testing.assert_array_equal(muted.min("time"), np.arange(20) == 6)


def test_lines_in_ms_are_matched_by_label(pulses):
    ones = xr.ones_like(pulses(ARRIVAL))[::-1]
    start = xr.DataArray(100.0 + np.arange(20), {"depth": np.arange(20) * 5.0}, attrs={"units": "ms"})
    end = start.copy(data=(300 + 2 * np.arange(20)).astype("timedelta64[ms]")).drop_attrs()
    kept = ones.vsp.mute("outside", along=start, until=end, delay=np.timedelta64(10, "ms"), taper=0).sortby("depth")
    np.testing.assert_array_equal(kept.argmax("time"), 110 + np.arange(20))
    np.testing.assert_array_equal(kept.sum("time"), 191 + np.arange(20))


def test_a_muted_stack_has_no_error_where_it_is_zero(stack):
    muted = stack.vsp.mute(along=0.4, taper=0.05)
    assert not muted.amplitude_std[:, :400].any()
    np.testing.assert_allclose(muted.amplitude_std, abs(muted) / 10)
    np.testing.assert_array_equal(muted.fold, stack.fold)
