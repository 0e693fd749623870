"""Taking the gathers out of a Dataset, and putting transformed ones back."""

from __future__ import annotations

import functools
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xdas_register._core.attributes import plain_attrs, storable
from xdas_register._core.names import FLATTENED, LENGTHS, PICKS, POOLED_DIMS, TIME_DIMS, TWO_WAY

Gathers = dict[Hashable, xr.DataArray]

_COORDINATES = (*LENGTHS, *PICKS, TWO_WAY, FLATTENED, "segment", "azimuth", "dead")  # even if stored as variables
_MOST_GROWTH = 1.9  # of a shared time axis; if it nearly doubles, the gathers' samples interleave or lie apart


def members(dataset: xr.Dataset) -> Gathers:
    """The gathers in a Dataset, each with the Dataset's attributes and per-trace variables as its own."""
    timed = {
        name: variable
        for name, variable in dataset.data_vars.items()
        if set(variable.dims) & set(TIME_DIMS) and variable.dtype.kind in "iuf"
    }
    # A pilot sweep or a monitor has times but no traces, and passes through if anything else is there.
    names = [name for name, variable in timed.items() if set(variable.dims) - {*TIME_DIMS, *POOLED_DIMS}] or list(timed)
    if not names:
        found = {name: variable.dims for name, variable in dataset.data_vars.items()}
        raise ValueError(
            f"The Dataset holds no gather: no numeric variable has a dimension named one of {TIME_DIMS}. "
            f"Found {found}. Rename the time dimension with .rename()."
        )
    promoted = dataset.set_coords([name for name in dataset.data_vars if name in _COORDINATES and name not in timed])
    # The Dataset's lengths are converted first, or its units would be taken for those of a gather's own lengths.
    shared = dataset.attrs | plain_attrs(dataset.attrs)
    return {name: promoted[name].assign_attrs(shared | promoted[name].attrs) for name in names}


def only_member(dataset: xr.Dataset, role: str) -> xr.DataArray:
    """The one gather of a Dataset."""
    found = members(dataset)
    if len(found) > 1:
        raise ValueError(
            f"This call needs one gather, but the Dataset given as {role} holds {len(found)}: "
            f"{', '.join(map(repr, found))}. Select one, as in dataset[{next(iter(found))!r}]."
        )
    return next(iter(found.values()))


def _own_name(coordinate: Hashable, gather: Hashable) -> str:
    """What a Dataset calls a coordinate on which its gathers disagree, such as their picks."""
    return f"{coordinate}_of_{gather}"


def with_own_coordinates(array: xr.DataArray) -> xr.DataArray:
    """A gather from a Dataset, with its own version of each disputed coordinate under the plain name."""
    suffix = _own_name("", array.name)
    for own in [str(name) for name in array.coords if str(name).endswith(suffix)]:
        plain = own.removesuffix(suffix)
        versions = [name for name in array.coords if str(name).startswith(_own_name(plain, ""))]
        array = array.assign_coords({plain: array.coords[plain if plain in array.coords else own].variable})
        array = array.drop_vars(versions)
    return array


def reassembled(dataset: xr.Dataset, results: Gathers) -> xr.Dataset:
    """Transformed gathers back among the variables that pass through."""
    if len(results) > 1:
        results = _with_disputed_coordinates_renamed(_on_shared_axes(results))
    merged = xr.Dataset(results)
    dataset = dataset.rename(_renamed_dims(dataset, merged))
    rest = _passing_through(dataset, merged)
    for dim in set(rest.dims) & set(merged.dims):
        rest = _following(rest, merged, dim)
    merged = merged.merge(rest, compat="override", join="exact")
    merged = merged.reset_coords([name for name in dataset.data_vars if name in merged.coords])
    merged.attrs = {
        name: value
        for name, value in storable(dataset.attrs).items()
        if name == "history" or any(np.array_equal(result.attrs.get(name), value) for result in results.values())  # type: ignore[arg-type]
    }
    return merged


def _renamed_dims(dataset: xr.Dataset, merged: xr.Dataset) -> dict[Hashable, Hashable]:
    """The new name of each dimension whose old name the step has given to a coordinate along it."""
    along = {dim: merged[dim].dims for dim in dataset.dims if dim in merged.coords and merged[dim].ndim == 1}
    return {dim: new for dim, (new,) in along.items() if new not in dataset.dims and new not in dataset.variables}


def _passing_through(dataset: xr.Dataset, merged: xr.Dataset) -> xr.Dataset:
    """What the step did not touch: not its gathers, nor the coordinates that it replaced or dropped."""
    used = {dim for name in merged.data_vars for dim in dataset[name].dims}
    replaced = [name for name in merged.coords if name in dataset.variables and name not in dataset.dims]
    coords = [*dataset.coords, *(name for name in dataset.data_vars if name in _COORDINATES)]
    dropped = [name for name in coords if name not in merged.variables and set(dataset[name].dims) <= used]
    rest = dataset.drop_vars([*merged.data_vars, *replaced])
    return rest.drop_vars([name for name in dropped if not _has_variable_along(rest, name)])


def _has_variable_along(dataset: xr.Dataset, dim: Hashable) -> bool:
    return any(dim in variable.dims for variable in dataset.values())


def _following(rest: xr.Dataset, merged: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """The other variables sorted or cut as the gathers were along ``dim``; failing that, along ``input_<dim>``."""
    if dim in rest.indexes and dim in merged.indexes and not rest.indexes[dim].equals(merged.indexes[dim]):
        if rest.indexes[dim].is_unique and merged.indexes[dim].isin(rest.indexes[dim]).all():
            return rest.reindex({dim: merged.indexes[dim]})
    elif rest.sizes[dim] == merged.sizes[dim]:
        return rest
    return rest.rename({dim: f"input_{dim}"}) if _has_variable_along(rest, dim) else rest.drop_dims([dim])


def _on_shared_axes(gathers: Gathers) -> Gathers:
    """The gathers padded with zeros to the union of their labels, as after shifts of different sizes."""
    for dim in {dim for array in gathers.values() for dim in array.indexes}:
        indexes = [array.indexes[dim] for array in gathers.values() if dim in array.indexes]
        if all(index.equals(indexes[0]) for index in indexes):
            continue
        axis = functools.reduce(lambda union, index: union.union(index), indexes)
        if dim in TIME_DIMS and len(axis) > _MOST_GROWTH * max(map(len, indexes)):
            raise ValueError(f"The gathers come out on different {dim!r} axes. Process them one at a time.")
        gathers = {
            name: array.reindex({dim: axis}, fill_value=0) if dim in array.indexes else array
            for name, array in gathers.items()
        }
    return gathers


def _with_disputed_coordinates_renamed(gathers: Gathers) -> Gathers:
    for coordinate in {name for array in gathers.values() for name in array.coords if name not in array.dims}:
        if not _agree([array[coordinate].variable for array in gathers.values() if coordinate in array.coords]):
            gathers = {
                name: array.rename({coordinate: _own_name(coordinate, name)}) if coordinate in array.coords else array
                for name, array in gathers.items()
            }
    return gathers


def _agree(versions: list[xr.Variable]) -> bool:
    first = versions[0]
    if first.chunks is not None:  # lazy values are the same if the same tasks make them
        return all(getattr(version.data, "name", None) == first.data.name for version in versions)
    return all(version.equals(first) for version in versions)
