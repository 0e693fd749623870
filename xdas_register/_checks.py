"""Checks on arguments, worded the same way everywhere."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Integral, Real

LATEST = 20.0  # seconds; a time in a well beyond this is surely in milliseconds


def one_of(name: str, value: object, choices: Iterable[object]) -> None:
    """Refuse a value that is not among the choices."""
    allowed = list(choices)
    if value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}; got {value!r}.")


def finite(name: str, value: object, unit: str = "") -> float:
    """Return a finite number as a float. NumPy and xarray scalars count as numbers."""
    if getattr(value, "shape", None) == () and getattr(value, "dtype").kind in "iuf":  # noqa: B009
        value = value.item()  # type: ignore[attr-defined]
    wanted = f"{name} must be a finite number{f' in {unit}' if unit else ''}; got {value!r}."
    if isinstance(value, bool) or not isinstance(value, Real) or hasattr(value, "dtype"):
        raise TypeError(wanted)
    if not math.isfinite(value):
        raise ValueError(wanted)
    return float(value)


def positive(name: str, value: object, unit: str = "", *, or_zero: bool = False) -> float:
    """Return a finite number above zero as a float."""
    number = finite(name, value, unit)
    if number < 0 or (number == 0 and not or_zero):
        bound = "zero or more" if or_zero else "above zero"
        raise ValueError(f"{name} must be {bound}{f', in {unit}' if unit else ''}; got {number:g}.")
    return number


def velocity(name: str, value: object) -> float:
    """Return the speed of a wave in rock, in m/s."""
    if (speed := positive(name, value, "m/s")) < 20:
        raise ValueError(f"{name} is {speed:g} m/s, which no rock has. Give m/s, not km/s.")
    return speed


def count(name: str, value: object, *, least: int = 1) -> int:
    """Return a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number; got {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}; got {value}.")
    return int(value)
