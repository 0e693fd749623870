"""The decorator that turns a function of one checked gather into a step on a DataArray or Dataset."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Hashable
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

import numpy as np
import xarray as xr

from xdas_register.gather import TIME_DIMS, Gather, members, own_name, storable

P = ParamSpec("P")
G = TypeVar("G", xr.DataArray, xr.Dataset)
_NOTE = "_note"


class Step(Protocol[P]):
    """A transform: it returns the type that it was given."""

    def __call__(self, gather: G, /, *args: P.args, **kwargs: P.kwargs) -> G: ...


def step(function: Callable[Concatenate[Gather, P], xr.DataArray]) -> Step[P]:
    """Check the axes, run ``function`` on every gather given, and add a line to ``history``."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def run(gather: Any, *args: P.args, **kwargs: P.kwargs) -> Any:
        try:
            given = list(signature.bind(gather, *args, **kwargs).arguments.items())[1:]
        except TypeError as error:
            names = ", ".join(list(signature.parameters)[1:])
            raise TypeError(f"{function.__name__}(): {error}. It takes ({names}); see its help().") from None
        call = f"{function.__name__}({', '.join(f'{name}={_brief(value)}' for name, value in given)})"

        def one(array: object) -> xr.DataArray:
            result = function(Gather.of(array), *args, **kwargs).copy(deep=False)
            note = result.attrs.pop(_NOTE, None)
            return with_history(result, f"{call}: {note}" if note else call)

        if isinstance(gather, xr.Dataset):
            return _reassemble(gather, {name: one(array) for name, array in members(gather).items()}, call)
        return one(gather)

    first, *rest = signature.parameters.values()
    either = "xr.DataArray | xr.Dataset"
    run.__signature__ = signature.replace(  # type: ignore[attr-defined]
        parameters=[first.replace(annotation=either), *rest], return_annotation=either
    )
    return run


def noted(result: xr.DataArray, note: str) -> xr.DataArray:
    """Have a step's line in ``history`` say what the step chose."""
    return result.assign_attrs({_NOTE: note})


def with_history(result: G, line: str) -> G:
    """Add one line to ``history``."""
    attrs, result = storable(result.attrs), result.copy(deep=False)
    result.attrs = {**attrs, "history": f"{attrs.get('history', '')}\n{' '.join(line.splitlines())}".strip()}
    return result


def _brief(value: object) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return f"{value:.8g}"
    if isinstance(value, tuple | list) and len(value) <= 16:
        return f"({', '.join(map(_brief, value))})"
    if value is None or isinstance(value, str | int | slice):
        return repr(value)
    return f"<{type(value).__name__}>"


def _reassemble(dataset: xr.Dataset, results: dict[Hashable, xr.DataArray], call: str) -> xr.Dataset:
    """Put transformed gathers back among the variables that pass through."""
    if len(results) > 1:
        results = _on_shared_coordinates(results)
    merged = xr.Dataset(results)
    used = {dim for name in results for dim in dataset[name].dims}
    dropped = [name for name in dataset.coords if name not in merged.coords and set(dataset[name].dims) <= used]
    rest = dataset.drop_vars(
        [*results, *(n for n in merged.coords if n in dataset.variables and n not in dataset.dims)]
    )
    rest = rest.drop_vars([n for n in dropped if not any(n in rest[other].dims for other in rest.data_vars)])
    for dim in set(rest.dims) & set(merged.dims):
        if dim in rest.indexes and dim in merged.indexes and not rest.indexes[dim].equals(merged.indexes[dim]):
            follows = rest.indexes[dim].is_unique and merged.indexes[dim].isin(rest.indexes[dim]).all()
            if follows:
                rest = rest.reindex({dim: merged.indexes[dim]})
                continue
        elif rest.sizes[dim] == merged.sizes[dim]:
            continue
        rest = (
            rest.rename({dim: f"input_{dim}"}) if any(dim in v.dims for v in rest.values()) else rest.drop_dims([dim])
        )
    merged = merged.merge(rest, compat="override", join="exact")
    merged = merged.reset_coords([name for name in dataset.data_vars if name in merged.coords])
    kept = {k: v for k, v in storable(dataset.attrs).items() if k == "history" or not _changed(k, v, results)}
    merged.attrs = kept
    return with_history(merged, call)


def _changed(name: str, value: object, results: dict[Hashable, xr.DataArray]) -> bool:
    """Whether no gather agrees any longer with an attribute of the Dataset."""
    return not any(np.array_equal(result.attrs.get(name), value) for result in results.values())  # type: ignore[arg-type]


def _on_shared_coordinates(results: dict[Hashable, xr.DataArray]) -> dict[Hashable, xr.DataArray]:
    """Align the gathers, and give each its own name for a coordinate on which they disagree."""
    arrays = list(results.values())
    for dim in {dim for array in arrays for dim in array.indexes}:
        holders = [array for array in arrays if dim in array.indexes]
        if all(array.indexes[dim].equals(holders[0].indexes[dim]) for array in holders):
            continue
        axis = functools.reduce(lambda a, b: a.union(b), (array.indexes[dim] for array in holders))
        if dim in TIME_DIMS and len(axis) > 1.9 * max(array.sizes[dim] for array in holders):
            raise ValueError(f"The gathers come out on different {dim!r} axes. Process them one at a time.")
        arrays = [a.reindex({dim: axis}, fill_value=0) if dim in a.indexes else a for a in arrays]
    for name in {name for array in arrays for name in array.coords if name not in array.dims}:
        versions = [array.coords[name].variable for array in arrays if name in array.coords]
        first = versions[0]
        lazy = first.chunks is not None
        if not all(getattr(v.data, "name", 0) == first.data.name if lazy else v.equals(first) for v in versions):
            arrays = [
                a.rename({name: own_name(name, key)}) if name in a.coords else a
                for key, a in zip(results, arrays, strict=True)
            ]
    return dict(zip(results, arrays, strict=True))
