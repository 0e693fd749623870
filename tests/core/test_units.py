import numpy as np
import pytest
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.units import DEGREES, DENSITY, METRES, SECONDS, SPEED, converted, in_base_units

GATHER = xr.DataArray(np.eye(8), {"distance": np.arange(8.0), "time": np.arange(8) * 0.01})


@pytest.mark.parametrize(
    ("unit", "table", "size"),
    [
        ("FT", METRES, 0.3048),
        ("1 ft", METRES, 0.3048),
        ("US survey foot", METRES, 0.30480061),
        ("µs", SECONDS, 1e-6),
        ("milliseconds since the shot", SECONDS, 1e-3),
        ("km s-1", SPEED, 1e3),
        ("feet per second", SPEED, 0.3048),
        ("g/cm³", DENSITY, 1e3),
        ("kg m-3", DENSITY, 1),
        ("kg/m^3", DENSITY, 1),
        ("rad", DEGREES, 57.29578),
        ("gon", DEGREES, 360 / 400),
        ("", METRES, 1),
    ],
)
def test_spellings(unit, table, size):
    assert converted(xr.DataArray([2], attrs={"units": unit}), table, "It") == pytest.approx(2 * size, rel=1e-7)


def test_an_unknown_unit_is_refused_by_name():
    with pytest.raises(ValueError, match="The depth is in 'fathoms'.*'m', 'ft'"):
        converted(xr.DataArray([2], attrs={"units": "fathoms"}), METRES, "The depth")


def test_scalars_that_declare_a_unit():
    quantity = pytest.importorskip("pint").UnitRegistry().Quantity
    assert checks.finite("it", xr.DataArray(20, attrs={"units": "ms"}), "seconds") == pytest.approx(0.02)
    assert checks.finite("it", np.timedelta64(20, "ms"), "seconds") == pytest.approx(0.02)
    assert checks.positive("it", quantity(10, "ft"), "metres") == pytest.approx(3.048)
    assert checks.velocity("it", quantity(6, "km/s")) == pytest.approx(6000)


def test_a_table_is_converted_once_and_not_in_place():
    logs = xr.Dataset(
        {"velocity": ("depth", [2, 3], {"units": "km/s"}), "gamma": ("depth", [40, 50], {"units": "API"})},
        {"depth": ("depth", [1000, 2000], {"units": "ft"})},
    )
    twice = in_base_units(in_base_units(logs, "the logs"), "the logs")
    np.testing.assert_allclose([twice.depth, twice.velocity, twice.gamma], [[304.8, 609.6], [2000, 3000], [40, 50]])
    assert logs.depth.units == "ft" and logs.depth[0] == 1000


def test_a_gauge_length_in_feet_is_converted_once():
    fibre = GATHER.assign_attrs(data_type="velocity", gauge_length=10, gauge_length_units="ft")
    assert fibre.das.convert("strain").das.convert("velocity").gauge_length == pytest.approx(3.048)
    assert fibre.das.convert("strain", gauge_length=2).das.convert("velocity").gauge_length == 2


def test_a_datasets_unit_is_not_that_of_a_gathers_own_length():
    dataset = xr.Dataset(
        {"g": GATHER.assign_attrs(gauge_length=2)}, attrs={"gauge_length": 9, "gauge_length_units": "ft"}
    )
    assert dataset.das.gain()["g"].gauge_length == 2


@pytest.mark.parametrize(
    "static", [("distance", np.full(8, 20), {"units": "ms"}), ("distance", np.full(8, 20, "m8[ms]"))]
)
def test_statics_in_milliseconds(static):
    gather = GATHER.assign_coords(static=static)
    for shifted in (gather.vsp.shift("static"), gather.vsp.shift(gather["static"])):
        np.testing.assert_allclose(shifted.idxmax("time"), GATHER.time + 0.02)
