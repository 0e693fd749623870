"""What the standard SEG-Y trace headers mean, and the few unassigned bytes that this library uses."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from xdas_register._core.names import WAVELET, Array

Field = Callable[[int], Array]  # from a first byte, counted from 1, to that header of every trace
FORMAT_VERSION = 1
MARK = "XDAS-REGISTER SEG-Y VERSION"
FIRST_BREAK, DEPTH = 233, 237  # microseconds; metres under the elevation scalar
NO_VALUE = -(2**31)
COMPONENTS = {12: "Z", 13: "H2", 14: "H1", 15: "V", 16: "T", 17: "R"}
CORRELATED = 2  # in bytes 3249-3250 of the file and 125-126 of a trace; 1 means no, and is often a mere default
_IMPULSIVE = range(4, 10)  # source types in bytes 217-218, from revision 1 on
_AUXILIARY = {4: "time break", 5: "uphole", 6: "sweep", 7: "timing", 8: "water break", 21: "pilot"}


def scale(scalar: Array) -> Array:
    """A SEG-Y scalar multiplies if positive and divides if negative; zero means one."""
    return np.where(scalar > 0, scalar, 1.0) / np.where(scalar < 0, -scalar.astype(float), 1.0)


def delays(field: Field) -> Array:
    """Seconds from the source's firing to each trace's first sample."""
    # Before revision 1 these bytes were free, and hold anything.
    scalar = np.where(np.isin(np.abs(field(215)), (1, 10, 100, 1000, 10000)), field(215), 1)
    return field(109) * scale(scalar) / 1000


def declared_wavelet(field: Field, file_is_correlated: bool, revision: int) -> dict[str, str]:
    """The attribute ``wavelet``, if the headers say that the traces are correlated or that the source was impulsive."""
    if file_is_correlated or (field(125) == CORRELATED).all():
        return {WAVELET: "zero_phase"}
    return {WAVELET: "impulse"} if revision and np.isin(field(217), _IMPULSIVE).all() else {}


def standard_table(field: Field, feet: bool) -> dict[str, Array]:
    """The coordinates that the headers hold, in metres. A header that is zero throughout was not filled in."""
    unit, code = 0.3048 if feet else 1.0, field(29)
    across, up = scale(field(71)), scale(field(69)) * unit
    table = {"shot": field(9), "channel": field(13)}
    if len(set(np.unique(code)) - {0, 1, 2, 3}) and len(set(np.unique(code)) - {2, 3}) > 1:
        names = {
            int(k): (COMPONENTS | _AUXILIARY).get(k, "seismic" if k in (0, 1) else f"code {k}") for k in np.unique(code)
        }
        live = np.flatnonzero(~np.isin(code, (2, 3)))
        # A dead trace has lost its component; it takes that of the trace one cycle of components away.
        cycle = len(set(code[live])) if code[live[0]] != code[live[1]] else 1
        like = [
            k
            if code[k] not in (2, 3)
            else min(live[(live - k) % cycle == 0], key=lambda j, k=k: abs(j - k), default=live[0])  # type: ignore[misc]
            for k in range(len(code))
        ]
        table["component"] = np.array([names[int(k)] for k in code[like]])
    if np.isin(code, (2, 3)).any():
        table["dead"] = np.isin(code, (2, 3))
    angular = np.select([field(89) == 2, field(89) == 3], [1 / 3600, 1.0], 0.0)
    for who, byte in (("", 81), ("source_", 73)):
        if any(field(first).any() for first in (73, 77, 81, 85)):
            axes = ("longitude", "latitude") if angular.any() else ("x", "y")
            table |= {
                who + axis: field(byte + 4 * k) * across * (angular if angular.any() else unit)
                for k, axis in enumerate(axes)
            }
    if field(41).any() or field(45).any() or field(49).any():
        table |= {"z": field(41) * up, "source_z": (field(45) - field(49).astype(float)) * up}
    if field(37).any():
        table["offset"] = field(37) * unit
    if not table["channel"].any():
        del table["channel"]
    return table
