"""netCDF files, alone and as the shots of one survey."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xdas_register as xdr


@pytest.fixture
def saved(tmp_path):
    def save(*gathers):
        for number, gather in enumerate(gathers):
            gather.to_netcdf(tmp_path / f"shot{number}.nc", engine="h5netcdf")
        return tmp_path / "shot*.nc"

    return save


@pytest.mark.parametrize("lazy", [False, True])
def test_one_file_keeps_its_units(in_other_units, saved, lazy):
    back = xdr.read(saved(in_other_units), lazy=lazy)
    assert (back.depth.units, back.time.units, back.first_break.units) == ("ft", "ms", "ms")
    assert back.gauge_length == pytest.approx(7)
    assert_allclose(back.vsp.to_two_way_time().idxmax("twt"), 0.2)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("feet_first", [False, True])
def test_files_in_different_units_and_orders(spikes, in_other_units, saved, feet_first, lazy):
    gathers = [spikes, in_other_units[:, ::-1]]
    survey = xdr.read(saved(*(gathers[::-1] if feet_first else gathers)), lazy=lazy)
    survey = survey.sortby(["depth", "time"]).transpose("shot", "depth", "time")
    assert_array_equal(survey, [spikes, spikes])
    for name in ("depth", "z", "first_break"):
        assert_allclose(survey[name], spikes[name], strict=True)
    assert survey.gauge_length == pytest.approx(7)
    assert_allclose(survey.vsp.to_two_way_time().idxmax("twt"), 0.2)


def test_picks_that_differ_between_files_are_converted(spikes, saved):
    later = spikes.assign_coords(first_break=("depth", np.full(6, 50.0), {"units": "ms"}))
    assert_allclose(xdr.read(saved(spikes, later)).first_break, [spikes.first_break, np.full(6, 0.05)])


def test_components_are_matched_by_label(spikes, saved):
    record = xr.concat([spikes, -spikes], "component").assign_coords(component=["Z", "H1"])
    assert_array_equal(xdr.read(saved(record, record[::-1])).sel(component="Z"), [spikes, spikes])


@pytest.mark.parametrize(
    "other",
    [
        lambda gather: gather.assign_coords(depth=gather.depth.assign_attrs(units="ft")),
        lambda gather: gather.assign_coords(time=gather.time.assign_attrs(units="ms")),
        lambda gather: gather.rename(time="twt"),
        lambda gather: gather[1:],
    ],
)
def test_files_of_other_places_or_times_are_refused(spikes, saved, other):
    with pytest.raises(ValueError, match="shot1.nc has other times or channels"):
        xdr.read(saved(spikes, other(spikes)))
