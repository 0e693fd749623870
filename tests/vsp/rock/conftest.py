"""Logs with a known answer, and the same numbers in other units."""

import numpy as np
import pytest
import xarray as xr

SIZES = {"ft": 0.3048, "ft/s": 0.3048, "km/s": 1000, "g/cc": 1000, "ms": 0.001}


@pytest.fixture(scope="session")
def restated():
    """Give some variables of an array or a table in other units, as in ``restated(logs, depth="ft")``."""

    def restate(table, **units):
        for name, unit in units.items():
            column = (table[name].dims, table[name].values / SIZES[unit], {"units": unit})
            table = table.assign_coords({name: column}) if name in table.coords else table.assign({name: column})
        return table

    return restate


@pytest.fixture
def two_beds():
    """Logs to 600 m: 2000 m/s and 2000 kg/m3, and from 300 m down 3000 m/s and 2500 kg/m3."""
    depth = np.arange(0, 600, 0.5)
    curves = {"velocity": np.where(depth < 300, 2000.0, 3000), "density": np.where(depth < 300, 2000.0, 2500)}
    return xr.Dataset({name: ("depth", values) for name, values in curves.items()}, {"depth": depth})


@pytest.fixture(params=["ft/s", "km/s"])
def oilfield_logs(request, two_beds, restated):
    """The two beds from the bottom up, in feet and g/cc."""
    return restated(two_beds, depth="ft", velocity=request.param, density="g/cc").isel(depth=slice(None, None, -1))


@pytest.fixture(scope="session")
def picked(well):
    return well.vertical.vsp.pick_first_breaks()
