import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr


@pytest.fixture
def stack():
    """One reflection at 0.3 s, which is 600 m at 4000 m/s; the fold doubles there."""
    twt = np.arange(501) * 0.001
    coords = {"twt": twt, "fold": ("twt", np.where(twt < 0.3, 5, 10))}
    return xr.DataArray(np.exp(-(((twt - 0.3) / 0.01) ** 2)), coords, "twt", "stack")


def test_to_depth_and_back(upgoing):
    stack, table = upgoing.vsp.corridor_stack(), upgoing.vsp.time_depth()
    back = stack.vsp.to_depth(table).vsp.to_time(table, dt=0.0005)
    np.testing.assert_allclose(back, stack[: back.size], atol=0.01 * float(abs(stack).max()))


@pytest.mark.parametrize("form", ["ms", "descending", "timedelta", "chunked"])
def test_any_form_of_the_time_axis_goes_to_depth_with_its_fold(stack, restated, form):
    given = {
        "ms": restated(stack, twt="ms"),
        "descending": stack[::-1],
        "timedelta": stack.assign_coords(twt=np.arange(501).astype("m8[ms]")),
        "chunked": stack.chunk(twt=100),
    }[form]
    found = given.vsp.to_depth(4000).compute()
    np.testing.assert_allclose(found.tvd, np.arange(0, 1000, 2))
    assert found.idxmax() == pytest.approx(600)
    assert found.fold.interp(tvd=[590, 610]).values == pytest.approx([5, 10])


def test_checkshots_in_feet_and_ms_from_the_bottom_up(stack, restated):
    slanted = xr.Dataset({"twt": ("depth", [0.5, 0.1])}, {"depth": [1500, 400], "tvd": ("depth", [1000, 200])})
    found = stack.vsp.to_depth(restated(slanted, depth="ft", tvd="ft", twt="ms"))
    assert found.idxmax() == pytest.approx(600)


@pytest.mark.parametrize("form", ["descending", "chunked", "dataset"])
def test_depths_in_feet_go_to_time_with_their_fold(stack, restated, form):
    in_feet = restated(stack.vsp.to_depth(4000), tvd="ft")
    given = {"descending": in_feet[::-1], "chunked": in_feet.chunk(tvd=100), "dataset": in_feet.to_dataset()}[form]
    found = given.vsp.to_time(4000, dt=np.timedelta64(2, "ms")).compute()
    assert found.history.endswith("to_time(dt=0.002)")
    found = found["stack"] if form == "dataset" else found
    assert found.idxmax() == pytest.approx(0.3)
    assert found.fold.interp(twt=[0.29, 0.31]).values == pytest.approx([5, 10])
    assert found.twt.units == "s"


def test_the_measured_depths_of_a_synthetic_go_along(two_beds):
    timed = xdr.sonic_time(two_beds.assign_coords(tvd=("depth", two_beds.depth.values / 2)))
    in_depth = xdr.synthetic(timed, xdr.ricker(30, 0.001)).synthetic.vsp.to_depth(timed)
    assert in_depth.depth.interp(tvd=100) == pytest.approx(200)
    assert in_depth.vsp.to_time(timed, dt=0.001).depth.interp(twt=0.1) == pytest.approx(200)


def test_a_flattened_section_has_no_depths(upgoing):
    with pytest.raises(ValueError, match="unflatten"):
        upgoing[::20].vsp.to_two_way_time().vsp.flatten().vsp.to_depth(6200)


def test_sample_numbers_are_not_depths(stack):
    with pytest.raises(ValueError, match="has no depths"):
        stack.vsp.to_depth(4000).drop_vars("tvd").vsp.to_time(4000, dt=0.001)
