"""Reading SEG-Y files as one gather."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.names import FLATTENED, Array
from xdas_register._core.units import FOOT
from xdas_register.io._assemble import HeaderTable, Record, assemble, joined, on_one_axis
from xdas_register.io._segy.additions import read_description, with_additions
from xdas_register.io._segy.file import SegyFile, open_segy
from xdas_register.io._segy.layout import CARD_WIDTH, TRACE_HEADER_BYTES, Field, Trace, TraceHeaders
from xdas_register.io._segy.lazy import TracesOnDisk
from xdas_register.io._segy.standard import declared_wavelet, delays, scale, standard_table, weights

Place = int | tuple[int, str] | tuple[int, str, float]  # a first byte; with a type; and with a factor
Headers = Mapping[str, Place | None]

_SAME_INTERVAL = 1e-9  # relative: only the rounding of a float
_HEADER_TYPES = (None, "i1", "i2", "i4", "u1", "u2", "u4", "f4", "f8")


@dataclass(frozen=True)
class _Contents:
    """What the headers of one file say. ``delays`` and ``weights`` have a value for each trace."""

    table: HeaderTable
    attrs: dict[str, Any]
    time_dim: str
    delays: Array
    weights: Array

    @property
    def kind_of_time(self) -> str:
        kind = "two-way time" if self.time_dim == "twt" else "recorded time"
        return f"flattened {kind}" if FLATTENED in self.table else kind


def read_segy(
    paths: Sequence[Path], headers: Headers, raw: bool, dt: float | None, delay: float | None, lazy: bool
) -> xr.DataArray:
    """One gather from one or many SEG-Y files."""
    files = [open_segy(path) for path in paths]
    dt = dt or _shared_interval(files)
    contents = [_read_headers(file, headers, raw) for file in files]
    _require_one_kind_of_time(files, contents)
    starts = np.concatenate([one.delays for one in contents])
    if delay is not None:
        starts = np.full(len(starts), delay)
    record = _record(files, [one.weights for one in contents], starts, dt, lazy)
    table = joined([one.table for one in contents], [file.traces for file in files])
    return assemble(record.samples, record.seconds_axis(contents[0].time_dim), table, contents[0].attrs)


def _shared_interval(files: Sequence[SegyFile]) -> float:
    first = files[0]
    for file in files:
        if not file.interval:
            raise ValueError(f"{file.path.name} gives no sample interval, or two that differ. Give dt, in seconds.")
        if abs(file.interval / first.interval - 1) > _SAME_INTERVAL:
            raise ValueError(
                f"{file.path.name} is sampled at {file.interval:g} s and {first.path.name} at {first.interval:g} s. "
                "Read them apart."
            )
    return first.interval


def _require_one_kind_of_time(files: Sequence[SegyFile], contents: Sequence[_Contents]) -> None:
    for file, one in zip(files, contents, strict=True):
        if one.kind_of_time != contents[0].kind_of_time:
            raise ValueError(
                f"{file.path.name} is in {one.kind_of_time} and {files[0].path.name} in {contents[0].kind_of_time}. "
                "Read them apart."
            )


def _record(files: Sequence[SegyFile], weights: Sequence[Array], starts: Array, dt: float, lazy: bool) -> Record:
    """The traces of all the files, end to end."""
    uniform = not np.ptp(starts) and len({file.samples for file in files}) == 1
    if lazy and not uniform:
        raise ValueError("The traces differ in length or delay, so they cannot be opened lazily. Read them whole.")
    if lazy:
        return Record(TracesOnDisk(files, np.concatenate(weights)), float(starts[0]), dt)
    parts = [file.read(slice(None), weight) for file, weight in zip(files, weights, strict=True)]
    if len(parts) == 1:  # saves a copy
        return on_one_axis(parts[0], starts, dt)
    return on_one_axis(np.concatenate(parts) if uniform else list(chain(*parts)), starts, dt)


def _read_headers(file: SegyFile, places: Headers, raw: bool) -> _Contents:
    headers = file.trace_headers()
    table = standard_table(headers, file.feet)
    attrs = declared_wavelet(headers, file.correlated, file.revision)
    time_dim = "time"
    description = read_description(file.text, file.path.name)
    if description is not None:
        table = with_additions(table, headers, description)
        attrs = description.attrs
        time_dim = description.time_dim
    for name, place in places.items():
        if place is None:
            table.pop(name, None)
        else:
            table[name] = _at_place(headers, name, place, file.feet)
    if raw:
        table |= {f"segy_{name}": headers(field) for name, field in _segyio_fields().items()}
        attrs["segy_text"] = _as_lines(file.text)
    return _Contents(table, attrs, time_dim, delays(headers), weights(headers))


def _at_place(headers: TraceHeaders, name: str, place: Place, feet: bool) -> Array:
    """A header that the user has pointed to. By default it has the standard's size and scalar for that byte."""
    parts = iter(np.atleast_1d(np.array(place, object)))
    byte = next(parts, None)
    kind = next(parts, None)
    factor = next(parts, None)
    checks.one_of(f"The type of header {name!r}", kind, _HEADER_TYPES)
    first_byte = checks.count(f"The first byte of header {name!r}", byte)
    standard_kinds = {field.byte: field.kind for field in _segyio_fields().values()}
    values = headers(Field(first_byte, kind or standard_kinds.get(first_byte, "i4")))
    if factor is not None:
        return values * factor
    scalar = _scalar_for(first_byte)
    if scalar is None:
        return values
    return values * (scale(headers(scalar)) * (FOOT if feet else 1))


def _scalar_for(byte: int) -> Field | None:
    """The scalar that the standard applies to the length at this byte; None if it has no length there."""
    if Trace.ELEVATION.byte <= byte <= Trace.WATER_DEPTH.byte:
        return Trace.ELEVATION_SCALAR
    if Trace.SOURCE_X.byte <= byte <= Trace.Y.byte or byte in (Trace.CDP_X.byte, Trace.CDP_Y.byte):
        return Trace.COORDINATE_SCALAR
    return None


def _segyio_fields() -> dict[str, Field]:
    """Every field of a trace header, by segyio's name for it. Each is an integer that ends where the next begins."""
    from segyio.tracefield import keys

    starts = sorted(keys.values())
    sizes = dict(zip(starts, np.diff(starts, append=TRACE_HEADER_BYTES + 1).tolist(), strict=True))
    return {name: Field(byte, f"i{sizes[byte]}") for name, byte in keys.items()}


def _as_lines(text: str) -> str:
    cards = (text[start : start + CARD_WIDTH] for start in range(0, len(text), CARD_WIDTH))
    return "\n".join(card.replace("\0", " ").rstrip() for card in cards)
