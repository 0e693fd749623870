"""A registration made on labels in one unit serves the same sensors labelled in another."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr
from xdas_register._core.gather import Gather
from xdas_register.das._registration.combining import registration_of

SIZES = {"m": 1.0, "ft": 0.3048}
# The wound fibre reports 1000 m at the wellhead, and 0.87 m of depth for each metre. The straight one is in depth.
REPORTED = 1000 + np.arange(50.0, 280)
DEPTHS = np.arange(260.0)


def in_unit(metres, unit):
    return xr.DataArray(np.divide(metres, SIZES[unit]), attrs={"units": unit})


def labelled(gather, dim, metres, unit):
    return gather.rename(channel=dim).assign_coords({dim: (dim, metres / SIZES[unit], {"units": unit})})


@pytest.fixture(scope="module")
def wound(waves_at):
    gather = waves_at(0.87 * (REPORTED - 1000), noise=0.002)
    return lambda unit: labelled(gather, "distance", REPORTED, unit)


@pytest.fixture(scope="module")
def straight(waves_at):
    gather = waves_at(DEPTHS, noise=0.002)
    return lambda unit: labelled(gather, "depth", DEPTHS, unit)


@pytest.fixture(scope="module")
def fit(wound, straight):
    return wound("m").das.register(straight("m"))


@pytest.mark.parametrize("units", [("ft", "ft"), ("ft", "m"), ("m", "ft")])
@pytest.mark.parametrize("step", ["resample_onto", "stack_with", "interleave"])
def test_gathers_in_feet_are_combined_by_a_registration_in_metres(waves_at, wound, straight, fit, units, step):
    result = getattr(wound(units[0]).das, step)(straight(units[1]), fit)
    metres = result.depth.values * SIZES[result.depth.units]
    assert result.depth.units == units[1] and metres.min() < 50 and metres.max() > 235
    assert abs(result.values - waves_at(metres).values).max() < 0.03


def test_places_that_declare_a_unit_are_converted(wound, straight, fit):
    assert fit.to_other(in_unit([1100, 1200], "ft")) == pytest.approx([87, 174], abs=0.05)
    assert fit.from_other([in_unit(87, "ft"), 174]) == pytest.approx([1100, 1200], abs=0.05)
    assert fit.std_at(in_unit(1100, "ft")) == pytest.approx(fit.std_at(1100))
    in_feet = wound("ft").das.register(straight("ft"))
    assert in_feet.to_other(in_unit(1100, "m")) == pytest.approx(87 / SIZES["ft"], abs=0.2)
    with pytest.raises(ValueError, match="'ms'"):
        fit.to_other(xr.DataArray(1100, attrs={"units": "ms"}))


def test_every_field_is_converted(waves_at, wound, straight):
    places = np.r_[0:120, [120] * 14, 120:246].astype(float)
    coiled = waves_at(places, noise=0.01)
    direct, in_metres = (
        wound(unit).das.register(labelled(coiled, "depth", DEPTHS, "m"), model="piecewise") for unit in ("ft", "m")
    )
    converted = registration_of(Gather.of(wound("ft")), Gather.of(straight("m")), in_metres)
    for name in ("slope", "intercept", "slope_std", "intercept_std", "covariance", "overlap"):
        assert getattr(converted, name) == pytest.approx(getattr(direct, name), rel=0.02)
    for name in ("knots", "anomalies", "per_shot", "ridge"):
        xr.testing.assert_allclose(getattr(converted, name), getattr(direct, name), rtol=0.01, atol=1e-3)
    assert converted.anomalies.start.units == "ft" and converted.anomalies.other_start.units == "m"
    assert converted.anomalies.extra_length.item() == pytest.approx(14, abs=1)


@pytest.mark.parametrize("units", [("ft", "ft"), ("ft", "m"), ("m", "ft")])
def test_the_error_at_a_place_is_the_same_length_in_any_units(wound, straight, fit, units):
    converted = registration_of(Gather.of(wound(units[0])), Gather.of(straight(units[1])), fit)
    metres = converted.std_at(REPORTED / SIZES[units[0]]) * SIZES[units[1]]
    np.testing.assert_allclose(metres, fit.std_at(REPORTED), rtol=1e-6)


def test_the_units_are_saved_and_a_file_without_them_goes_by_the_numbers(wound, straight, fit, tmp_path):
    in_feet = wound("ft").das.register(straight("ft"))
    in_feet.save(tmp_path / "with.nc")
    replace(in_feet, knots=in_feet.knots.drop_attrs()).save(tmp_path / "without.nc")
    declared, bare = (xdr.Registration.from_netcdf(tmp_path / name) for name in ("with.nc", "without.nc"))
    assert abs(wound("m").das.resample_onto(straight("m"), declared) - straight("m")).max() < 0.03
    assert abs(wound("ft").das.resample_onto(straight("ft"), bare) - straight("ft")).max() < 0.03
    assert bare.to_other(in_unit(1100, "ft")) == pytest.approx(87 / SIZES["ft"], abs=0.2)


def test_fibre_in_feet_is_located_by_a_registration_in_metres(wound, straight, fit):
    located = wound("ft").das.locate_by_registration(straight("ft"), fit)
    assert located.depth.values == pytest.approx(0.87 * (REPORTED - 1000), abs=0.1)


def test_a_registration_the_wrong_way_round_is_refused_in_any_units(wound, straight, fit):
    with pytest.raises(ValueError, match="this way round"):
        straight("ft").das.resample_onto(wound("m"), fit)


def test_a_registration_by_depth_is_not_taken_for_one_by_channel(wound, straight, fit):
    by_channel = straight("m").assign_coords(channel=("depth", np.arange(260) + 20)).swap_dims(depth="channel")
    with pytest.raises(ValueError, match=r"swap_dims\(channel='depth'\)"):
        wound("m").das.resample_onto(by_channel, fit)


def test_the_fold_of_two_legs_in_different_units(waves_at):
    down = labelled(waves_at(DEPTHS[:200]), "distance", DEPTHS[:200], "ft")
    up = labelled(waves_at(DEPTHS[199::-1]), "distance", 201 + DEPTHS[:200], "m")
    assert down.das.register(up).fold_channel == pytest.approx(200 / SIZES["ft"], abs=0.2)


def test_the_figure_names_the_unit_that_it_shows(wound, straight):
    figure = wound("ft").das.register(straight("m")).plot()
    (ridge,) = (ax for ax in figure.axes if "other gather" in ax.get_ylabel())
    assert ridge.get_xlabel() == "Distance (ft), this gather" and ridge.get_xlim()[0] > 3000
    assert ridge.get_ylabel() == "Depth (m), other gather"
