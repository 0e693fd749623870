"""What the standard trace headers mean for a gather."""

from __future__ import annotations

import numpy as np

from xdas_register._core.names import WAVELET, Array
from xdas_register._core.units import FOOT
from xdas_register.io._assemble import HeaderTable
from xdas_register.io._segy.layout import (
    AS_ARC_SECONDS,
    AS_DEGREES,
    AUXILIARY,
    COMPONENTS,
    DEAD,
    DUMMY,
    IMPULSIVE_SOURCES,
    IS_CORRELATED,
    MILLISECONDS_A_SECOND,
    SEISMIC,
    UNKNOWN,
    Trace,
    TraceHeaders,
)

_SCALARS = (1, 10, 100, 1000, 10000)  # the sizes that the standard allows
_LARGEST_WEIGHTING = 100  # a power of 2; one this large is near the end of float32's range, and is taken for junk
_ARC_SECOND = 1 / 3600  # degrees
_KIND_NAMES = {UNKNOWN: "seismic", SEISMIC: "seismic", **COMPONENTS, **AUXILIARY}


def scale(scalar: Array) -> Array:
    """A SEG-Y scalar multiplies if positive and divides if negative; zero means one."""
    return np.where(scalar > 0, scalar, 1.0) / np.where(scalar < 0, -scalar.astype(float), 1.0)


def delays(headers: TraceHeaders) -> Array:
    """Seconds from the source's firing to each trace's first sample."""
    stated = headers(Trace.TIME_SCALAR)
    # Before revision 1 these bytes were free, and hold anything.
    scalar = np.where(np.isin(np.abs(stated), _SCALARS), stated, 1)
    return headers(Trace.DELAY) * scale(scalar) / MILLISECONDS_A_SECOND


def weights(headers: TraceHeaders) -> Array:
    """What each trace's samples are to be multiplied by."""
    power = headers(Trace.WEIGHTING)
    return 2.0 ** -np.where(np.abs(power) < _LARGEST_WEIGHTING, power, 0)


def declared_wavelet(headers: TraceHeaders, file_is_correlated: bool, revision: int) -> dict[str, str]:
    """The attribute ``wavelet``, if the headers say that the traces are correlated or that the source was impulsive."""
    if file_is_correlated or (headers(Trace.CORRELATED) == IS_CORRELATED).all():
        return {WAVELET: "zero_phase"}
    if revision and np.isin(headers(Trace.SOURCE_TYPE), IMPULSIVE_SOURCES).all():
        return {WAVELET: "impulse"}
    return {}


def standard_table(headers: TraceHeaders, feet: bool) -> HeaderTable:
    """The coordinates that the headers hold, in metres. A header that is zero throughout was not filled in."""
    metres = FOOT if feet else 1.0
    table = {"shot": headers(Trace.SHOT)}
    channels = headers(Trace.CHANNEL)
    if channels.any():
        table["channel"] = channels
    table |= _kinds(headers(Trace.KIND))
    table |= _map_positions(headers, metres)
    table |= _elevations(headers, metres)
    offsets = headers(Trace.OFFSET)
    if offsets.any():
        table["offset"] = offsets * metres
    return table


def _kinds(codes: Array) -> HeaderTable:
    """``component``, if the live traces are of several kinds; and ``dead``, if any is."""
    dead = np.isin(codes, (DEAD, DUMMY))
    live_codes = set(np.unique(codes[~dead]))
    table = {}
    if len(live_codes) > 1 and live_codes - {UNKNOWN, SEISMIC}:
        restored = _with_dead_codes_restored(codes, dead)
        table["component"] = np.array([_KIND_NAMES.get(code, f"code {code}") for code in restored.tolist()])
    if dead.any():
        table["dead"] = dead
    return table


def _with_dead_codes_restored(codes: Array, dead: Array) -> Array:
    """A dead trace has lost its component. It takes that of the nearest live one a whole number of cycles away."""
    live = np.flatnonzero(~dead)
    interleaved = codes[live[0]] != codes[live[1]]
    cycle = len(np.unique(codes[live])) if interleaved else 1
    restored = codes.copy()
    for trace in np.flatnonzero(dead):
        in_step = live[(live - trace) % cycle == 0]
        nearest = in_step[np.argmin(np.abs(in_step - trace))] if len(in_step) else live[0]
        restored[trace] = codes[nearest]
    return restored


def _map_positions(headers: TraceHeaders, metres: float) -> HeaderTable:
    """The ``x`` and ``y`` of receivers and sources, or their ``longitude`` and ``latitude``."""
    stored = [headers(field) for field in (Trace.X, Trace.Y, Trace.SOURCE_X, Trace.SOURCE_Y)]
    if not any(values.any() for values in stored):
        return {}
    unit = headers(Trace.COORDINATE_UNIT)
    degrees = np.select([unit == AS_ARC_SECONDS, unit == AS_DEGREES], [_ARC_SECOND, 1.0], 0.0)
    angular = degrees.any()
    axes = ("longitude", "latitude") if angular else ("x", "y")
    names = (*axes, *(f"source_{axis}" for axis in axes))
    scalar = scale(headers(Trace.COORDINATE_SCALAR))
    factor = degrees if angular else metres
    return {name: values * scalar * factor for name, values in zip(names, stored, strict=True)}


def _elevations(headers: TraceHeaders, metres: float) -> HeaderTable:
    receiver = headers(Trace.ELEVATION)
    surface = headers(Trace.SURFACE_AT_SOURCE)
    burial = headers(Trace.SOURCE_DEPTH)
    if not (receiver.any() or surface.any() or burial.any()):
        return {}
    factor = scale(headers(Trace.ELEVATION_SCALAR)) * metres
    return {"z": receiver * factor, "source_z": (surface - burial.astype(float)) * factor}
