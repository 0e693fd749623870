"""The decorator that turns a function of one checked gather into a step on a DataArray or Dataset."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

import numpy as np
import xarray as xr

from xdas_register._core.attributes import storable
from xdas_register._core.datasets import members, reassembled
from xdas_register._core.gather import Gather
from xdas_register._core.mapping import SAMPLES, TEXT
from xdas_register._core.names import Array
from xdas_register._core.panels import Panel

P = ParamSpec("P")
G = TypeVar("G", xr.DataArray, xr.Dataset)

_NOTE = "_note"  # the attribute in which a step's note travels to the decorator
_MOST_LISTED = 16  # values of one argument in ``history``; a longer list is only named


class Step(Protocol[P]):
    """A transform: it returns the type that it was given."""

    def __call__(self, gather: G, /, *args: P.args, **kwargs: P.kwargs) -> G: ...


def step(function: Callable[Concatenate[Gather, P], xr.DataArray]) -> Step[P]:
    """Check the axes, run ``function`` on every gather given, and add a line to ``history``."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def run(gather: Any, *args: P.args, **kwargs: P.kwargs) -> Any:
        call = _written_call(function.__name__, signature, args, kwargs)

        def run_one(array: object) -> xr.DataArray:
            result = function(Gather.of(array), *args, **kwargs).copy(deep=False)
            note = result.attrs.pop(_NOTE, None)
            return with_history(result, f"{call}: {note}" if note else call)

        if isinstance(gather, xr.Dataset):
            results = {name: run_one(array) for name, array in members(gather).items()}
            return with_history(reassembled(gather, results), call)
        return run_one(gather)

    first, *rest = signature.parameters.values()
    either = "xr.DataArray | xr.Dataset"
    run.__signature__ = signature.replace(  # type: ignore[attr-defined]
        parameters=[first.replace(annotation=either), *rest], return_annotation=either
    )
    return run


def noted(result: xr.DataArray, note: str) -> xr.DataArray:
    """Have a step's line in ``history`` say what the step chose."""
    return result.assign_attrs({_NOTE: note})


def map_with_note(gather: Gather, kernel: Callable[..., tuple[Array, str]], /, **inputs: Any) -> xr.DataArray:
    """``gather.map`` for a kernel that also says what it found. That is noted if there is one panel, in memory."""

    def named(panel: Panel, **keywords: Any) -> dict[str, Any]:
        return dict(zip(("samples", "note"), kernel(panel, **keywords), strict=True))

    found = gather.map_to_outputs(named, {"samples": SAMPLES, "note": TEXT}, **inputs)
    if gather.n_panels > 1 or gather.is_lazy:
        return found["samples"]
    return noted(found["samples"], found["note"].item())


def with_history(result: G, line: str) -> G:
    """Add one line to ``history``."""
    attrs = storable(result.attrs)
    attrs["history"] = f"{attrs.get('history', '')}\n{' '.join(line.splitlines())}".strip()
    result = result.copy(deep=False)
    result.attrs = attrs
    return result


def _written_call(name: str, signature: inspect.Signature, args: tuple[Any, ...], kwargs: dict[str, Any]) -> str:
    """A call as ``history`` shows it: every argument given, but the gather, by its name."""
    try:
        given = list(signature.bind(None, *args, **kwargs).arguments.items())[1:]
    except TypeError as error:
        names = ", ".join(list(signature.parameters)[1:])
        raise TypeError(f"{name}(): {error}. It takes ({names}); see its help().") from None
    return f"{name}({', '.join(f'{key}={_brief(value)}' for key, value in given)})"


def _brief(value: object) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return f"{value:.8g}"
    if isinstance(value, tuple | list) and len(value) <= _MOST_LISTED:
        return f"({', '.join(map(_brief, value))})"
    if value is None or isinstance(value, str | int | slice):
        return repr(value)
    return f"<{type(value).__name__}>"
