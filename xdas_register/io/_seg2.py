"""SEG-2: what its keywords mean, and reading its files."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.names import Array
from xdas_register._core.units import METRES
from xdas_register.io._assemble import HeaderTable, assemble, joined, on_one_axis
from xdas_register.io._traces import calibrated_samples, read_stream, whole_traces

if TYPE_CHECKING:
    from obspy import Stream, Trace

SEG2_SIGNATURES = (b"\x55\x3a", b"\x3a\x55")  # the first bytes of a file, in either order
_LENGTH_UNITS = {**METRES, "inches": 0.0254}
_NUMBERING = {"shot": "SHOT_SEQUENCE_NUMBER", "channel": "CHANNEL_NUMBER"}
_LOCATIONS = {"": "RECEIVER_LOCATION", "source_": "SOURCE_LOCATION"}  # by how their coordinates' names begin


def read_seg2(
    paths: Sequence[Path], keywords: Mapping[str, Any], raw: bool, dt: float | None, delay: float | None
) -> xr.DataArray:
    """One gather from one or many SEG-2 files. ``keywords`` says where further coordinates are."""
    streams = [_read_whole(path) for path in paths]
    traces = whole_traces([trace for stream in streams for trace in stream], fill_gaps=False)
    tables = [_file_table(stream, keywords, raw) for stream in streams]
    starts = seg2_delays(traces) if delay is None else np.full(len(traces), delay)
    record = on_one_axis(list(map(calibrated_samples, traces)), starts, dt or float(traces[0].stats.delta))
    return assemble(record.samples, record.seconds_axis(), joined(tables, list(map(len, streams))), {})


def _read_whole(path: Path) -> Stream:
    stream = read_stream(path, "SEG2")
    *earlier, last = (trace.stats.npts for trace in stream)
    if last < min(earlier, default=last):
        raise ValueError(f"{path.name} is truncated: its last trace is cut short. Copy or export it again.")
    return stream


def _file_table(stream: Stream, keywords: Mapping[str, Any], raw: bool) -> HeaderTable:
    table = seg2_table(stream)
    present = stream[0].stats.seg2
    if raw:
        table |= {f"seg2_{keyword}": _texts(stream, keyword, "") for keyword in present}
    for name, keyword in keywords.items():
        table.pop(name, None)
        if keyword is not None:
            checks.one_of(f"The SEG-2 keyword for {name!r}", keyword, present)
            texts = _texts(stream, keyword, "nan")
            numeric = all(re.fullmatch(r"[-+]?[\d.]+|nan", text) for text in texts)
            table[name] = texts.astype(float) if numeric else texts
    return table


def seg2_table(traces: Sequence[Trace]) -> HeaderTable:
    """The shot and channel numbers and the positions that the standard keywords give."""
    table = {}
    for name, keyword in _NUMBERING.items():
        (numbers,) = _numbers(traces, keyword, 1)
        if np.isfinite(numbers).all():
            table[name] = numbers.astype(int)
    return table | _positions(traces)


def seg2_delays(traces: Sequence[Trace]) -> Array:
    """Seconds from the source's firing to each trace's first sample."""
    return np.nan_to_num(_numbers(traces, "DELAY", 1)[0])


def _positions(traces: Sequence[Trace]) -> HeaderTable:
    """In metres. Locations that are zero throughout were not filled in."""
    metres = _LENGTH_UNITS.get(str(traces[0].stats.seg2.get("UNITS", "")).lower(), 1.0)
    table = {}
    for prefix, keyword in _LOCATIONS.items():
        x, y, z = _numbers(traces, keyword, 3) * metres
        if np.isfinite(x).any():  # one number is a distance along a line, where y is zero
            table[f"{prefix}x"] = np.nan_to_num(x)
            table[f"{prefix}y"] = np.nan_to_num(y)
        if np.isfinite(z).any():
            table[f"{prefix}z"] = np.nan_to_num(z)
    return table if any(values.any() for values in table.values()) else {}


def _numbers(traces: Sequence[Trace], keyword: str, count: int) -> Array:
    """The first numbers after a keyword, along (number, trace); NaN where there are fewer."""
    numbers = np.full((count, len(traces)), np.nan)
    for position, text in enumerate(_texts(traces, keyword, "").tolist()):
        try:
            given = [float(word) for word in text.replace(",", ".").split()][:count]
        except ValueError as error:
            raise ValueError(f"The SEG-2 header {keyword} should hold numbers: {error}.") from None
        numbers[: len(given), position] = given
    return numbers


def _texts(traces: Sequence[Trace], keyword: str, default: str) -> Array:
    return np.array([str(trace.stats.seg2.get(keyword, default)) for trace in traces])
