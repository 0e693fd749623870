"""Checks on arguments, worded the same way everywhere. Each returns the value to use, in the library's own unit."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from xdas_register._core.errors import warn
from xdas_register._core.units import DEGREES, HERTZ, METRES, SECONDS, SPEED, converted

T = TypeVar("T")

LATEST = 20.0  # seconds; a time in a well beyond this is surely in milliseconds
_SLOWEST_ROCK = 20.0  # m/s; far below any wave in soil, and far above any velocity given in km/s
_CONVERTIBLE = {"metres": METRES, "seconds": SECONDS, "degrees": DEGREES, "Hz": HERTZ, "m/s": SPEED}


class Default(float):
    """A default that can be told from the same number given by the caller."""


def one_of(name: str, value: object, choices: Iterable[object]) -> None:
    """Refuse a value that is not among the choices."""
    allowed = list(choices)
    if value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}; got {value!r}.")


def either_name(name: str, value: T, old_name: str, old_value: T | None) -> T:
    """The value of an argument that also goes by an older name, which wins so that old programs keep their results."""
    if old_value is None:
        return value
    given = value is not None and not isinstance(value, Default)
    if given and not np.array_equal(value, old_value):  # type: ignore[arg-type]
        warn(f"{name}={value!r} and {old_name}={old_value!r} are one setting, so only {old_name} is used. Give one.")
    return old_value


def finite(name: str, value: Any, unit: str = "") -> float:
    """Return a finite number as a float. NumPy, xarray and pint scalars count, and any unit of theirs is converted."""
    if getattr(value, "shape", None) == () or hasattr(value, "magnitude"):
        value = _plain_number(name, value, unit)
    wanted = f"{name} must be a finite number{f' in {unit}' if unit else ''}; got {value!r}."
    if isinstance(value, bool) or not isinstance(value, Real) or hasattr(value, "dtype"):
        raise TypeError(wanted)
    if not math.isfinite(value):
        raise ValueError(wanted)
    return float(value)


def _plain_number(name: str, scalar: Any, unit: str) -> Any:
    """A scalar as a Python number in ``unit``; what is no such thing comes back as it is."""
    numbers = np.asarray(getattr(scalar, "magnitude", scalar))
    if numbers.ndim or numbers.dtype.kind not in ("iufm" if unit == "seconds" else "iuf"):
        return scalar
    return converted(scalar, _CONVERTIBLE[unit], name).item() if unit in _CONVERTIBLE else numbers.item()


def positive(name: str, value: object, unit: str = "", *, or_zero: bool = False) -> float:
    """Return a finite number above zero as a float."""
    number = finite(name, value, unit)
    if number < 0 or (number == 0 and not or_zero):
        bound = "zero or more" if or_zero else "above zero"
        raise ValueError(f"{name} must be {bound}{f', in {unit}' if unit else ''}; got {number:g}.")
    return number


def velocity(name: str, value: object) -> float:
    """Return the speed of a wave in rock, in m/s."""
    speed = positive(name, value, "m/s")
    if speed < _SLOWEST_ROCK:
        raise ValueError(f"{name} is {speed:g} m/s, which no rock has. Give m/s, not km/s.")
    return speed


def count(name: str, value: object, *, least: int = 1) -> int:
    """Return a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number; got {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}; got {value}.")
    return int(value)
