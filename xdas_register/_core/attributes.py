"""A gather's attributes: in the forms that netCDF stores, and with lengths in metres."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xdas_register._core.names import LENGTHS
from xdas_register._core.units import METRES, is_unit, unit_factor

# The numbers set in the interrogator, and their units. A length may declare another, as ``gauge_length_units``.
MEASURES = {"channel_spacing": "metres", "gauge_length": "metres", "refractive_index": ""}


def plain_attrs(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Attributes as netCDF stores them, with the interrogator's lengths in metres."""
    plain = storable(attrs)
    for name in ("channel_spacing", "gauge_length"):
        unit = plain.get(f"{name}_units")
        if isinstance(plain.get(name), Real) and is_unit(unit, METRES):
            factor = unit_factor(unit, METRES, name)
            if factor != 1:
                plain |= {name: float(plain[name]) * factor, f"{name}_units": "m"}
    return plain


def storable(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Attributes as netCDF stores them. What has no plain form is left out."""
    forms = {name: _stored_form(str(name), value) for name, value in attrs.items()}
    return {name: form for name, form in forms.items() if form is not None}


def _stored_form(name: str, value: Any) -> Any:
    if name == "history" and isinstance(value, tuple | list):  # as DASCore keeps it
        return "\n".join(map(str, value))
    if isinstance(value, bool | np.bool_):
        return int(value)
    if isinstance(value, np.datetime64 | np.timedelta64) or hasattr(value, "__fspath__"):
        return str(value)
    if isinstance(value, str | int | float | np.number):
        return value
    if isinstance(value, tuple | list | np.ndarray):
        return value if _is_all_text_or_all_numbers(value) else None
    if value is not None and (name.endswith("units") or name == "crs"):  # objects of pint and pyproj
        return str(value)
    return None


def _is_all_text_or_all_numbers(values: Any) -> bool:
    items = np.ravel(np.array(values, object))
    return any(all(isinstance(item, kind) for item in items) for kind in (str, int | float))


def with_dascore_units(array: xr.DataArray) -> xr.DataArray:
    """The array with units on its coordinates, where only DASCore's attribute ``coords`` declares them."""
    declared = array.attrs.get("coords")
    for name in LENGTHS if isinstance(declared, Mapping) else ():
        units = getattr(declared.get(name), "units", None)  # type: ignore[union-attr]
        if units is not None and name in array.coords and "units" not in array[name].attrs:
            array = array.assign_coords({name: array[name].assign_attrs(units=str(units)).variable})
    return array
