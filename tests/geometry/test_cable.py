import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr


def declared(values, unit):
    return xr.DataArray(values, attrs={"units": unit})


def test_spacing_and_count_from_feet_and_radians():
    assert xdr.trace_spacing(declared(10, "ft"), pitch=declared(np.pi / 3, "rad")) == pytest.approx(1.524)
    assert xdr.trace_count(declared(1000, "ft"), 1.0) == 305


@pytest.mark.parametrize(
    ("lay_length", "radius"),
    [(20 * np.pi, 10), (declared(2 * np.pi, "cm"), declared(10, "mm")), (0.02 * np.pi, declared(10, "mm"))],
)
def test_a_turn_as_long_as_the_circumference_is_45_degrees(lay_length, radius):
    assert xdr.pitch_from_lay(lay_length, radius) == pytest.approx(45)
