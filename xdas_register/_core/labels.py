"""Matching a second array, such as a mask, picks or a wavefield, to a gather by its labels."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xdas_register._core.errors import warn
from xdas_register._core.names import LENGTHS, TIME_DIMS, TRACE_DIMS, Array
from xdas_register._core.units import METRES, declared_unit, unit_factor

_SAME_LABEL = 0.01  # of the step between labels; float32, feet and SEG-Y headers round them by less
_SAME_LONE_LABEL = 1e-6  # of its size, where there is no step to go by
_ABSENT = -1


def matched(values: xr.DataArray, gather: xr.DataArray, role: str, *, whole: bool = False) -> xr.DataArray:
    """``values`` in the order of the gather's traces, shots and components, and along its dimensions.

    A dimension without labels is left as it is. Where the gather has a label that the values lack, they are False or
    NaN, with a warning; or with ``whole``, that is an error.
    """
    for dim in [dim for dim in values.dims if dim not in TIME_DIMS]:
        name = _shared_coordinate(values, dim, gather)
        if name is not None:
            values = _reordered(values, name, gather[name], role, whole)
    return values


def _shared_coordinate(values: xr.DataArray, dim: Hashable, gather: xr.DataArray) -> Hashable | None:
    """The coordinate that says where a dimension's values belong: its own, or else one such as ``depth``."""
    for name in (dim, *TRACE_DIMS):
        labels_dim = name in values.coords and values[name].dims == (dim,)
        if labels_dim and name in gather.coords and gather[name].ndim <= 1 and _can_follow(values, dim, gather[name]):
            return name
    return None


def _can_follow(values: xr.DataArray, dim: Hashable, own: xr.DataArray) -> bool:
    """Whether ``dim`` can become the dimension of the gather's coordinate: it must not be time, or taken."""
    return all(target == dim or target not in (*values.dims, *TIME_DIMS) for target in own.dims)


def _reordered(values: xr.DataArray, name: Hashable, own: xr.DataArray, role: str, whole: bool) -> xr.DataArray:
    (dim,) = values[name].dims
    rows = _rows_of(own, values[name], role)
    absent = rows == _ABSENT
    if absent.any():
        _report_absent(np.atleast_1d(own.values)[absent], len(rows), name, role, whole)
    if own.ndim == 0:
        return values.isel({dim: rows[0]})
    if not np.array_equal(rows, np.arange(values.sizes[dim])):
        values = values.isel({dim: rows})
    if absent.any():
        values = values.where(xr.Variable(dim, ~absent), *([False] if values.dtype == bool else []))
    return values if own.dims == (dim,) else values.drop_vars(own.dims, errors="ignore").swap_dims({dim: own.dims[0]})


def _report_absent(absent: Array, total: int, name: Hashable, role: str, whole: bool) -> None:
    lacking = f"{len(absent)} of the gather's {total} labels of {name!r}, such as {absent[0]}, are not in {role}"
    if whole or len(absent) == total:
        raise ValueError(f"{lacking}. Label both alike; or, to go by position, give plain .values.")
    warn(f"{lacking}, so those have no value.")


def _rows_of(own: xr.DataArray, theirs: xr.DataArray, role: str) -> Array:
    """For each of the gather's labels, where the other array has it."""
    wanted = np.atleast_1d(own.values)
    numeric = wanted.dtype.kind in "iuf" and theirs.dtype.kind in "iuf"
    offered = _in_unit_of(own, theirs) if numeric else theirs.values
    tolerance = _tolerance(offered) if numeric else 0.0
    if len(wanted) == len(offered):
        same = np.isclose(wanted, offered, 0, tolerance, equal_nan=True) if numeric else wanted == offered
        if np.all(same):
            return np.arange(len(wanted))
    if len(np.unique(offered)) < len(offered):
        raise ValueError(
            f"The labels of {own.name!r} repeat in {role}, and are not in the gather's order, so they cannot be "
            "matched. Use labels that do not repeat, such as channel numbers."
        )
    if numeric:
        return _nearest_rows(wanted, offered, tolerance)
    row_of = {label: row for row, label in enumerate(offered)}
    return np.array([row_of.get(label, _ABSENT) for label in wanted])


def _in_unit_of(own: xr.DataArray, theirs: xr.DataArray) -> Array:
    labels = theirs.values.astype(float)
    # Labels that were copied from the gather without their unit are still in that unit.
    if own.name not in LENGTHS or (declared_unit(theirs) is None and np.isin(labels, own.values).all()):
        return labels
    what = f"The coordinate {own.name!r}"
    return labels * unit_factor(declared_unit(theirs), METRES, what) / unit_factor(declared_unit(own), METRES, what)


def _tolerance(labels: Array) -> float:
    known = np.unique(labels[np.isfinite(labels)])
    if len(known) < 2:
        return _SAME_LONE_LABEL * float(np.abs(known).max(initial=1))
    return _SAME_LABEL * float(np.median(np.diff(known)))


def _nearest_rows(wanted: Array, offered: Array, tolerance: float) -> Array:
    order = np.argsort(offered)[: np.isfinite(offered).sum()]
    if not len(order):
        return np.full(len(wanted), _ABSENT)
    ranks = np.interp(np.nan_to_num(wanted), offered[order], np.arange(len(order)))
    rows = order[np.round(ranks).astype(int)]
    return np.where(np.abs(offered[rows] - wanted) <= tolerance, rows, _ABSENT)
