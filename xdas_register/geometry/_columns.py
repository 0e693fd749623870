"""Arrays that are given side by side, such as a survey's depths and its angles."""

from __future__ import annotations

import xarray as xr
from numpy.typing import ArrayLike

from xdas_register._core.labels import matched


def in_order_of(first: ArrayLike, values: ArrayLike, role: str) -> ArrayLike:
    """``values`` matched to ``first`` by label, if both have labels and the same shape; otherwise as they are."""
    if isinstance(first, xr.DataArray) and isinstance(values, xr.DataArray) and values.shape == first.shape:
        return matched(values, first, role, whole=True)
    return values
