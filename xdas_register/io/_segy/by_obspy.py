"""The headers that ObsPy leaves on traces from SEG-Y and Seismic Unix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from xdas_register._core.names import Array
from xdas_register.io._segy.layout import IN_FEET, Field, TraceHeaders

if TYPE_CHECKING:
    from obspy import Stream, Trace


def segy_headers(traces: Sequence[Trace]) -> TraceHeaders | None:
    """None unless all the traces come from one of those formats."""
    kind = next((kind for kind in ("segy", "su") if all(kind in trace.stats for trace in traces)), None)
    if kind is None:
        return None
    from obspy.io.segy.header import TRACE_HEADER_FORMAT

    names = {bytes_before + 1: name for _, name, _, bytes_before in TRACE_HEADER_FORMAT}

    def headers(field: Field) -> Array:
        return np.array([getattr(trace.stats[kind].trace_header, names[field.byte], 0) for trace in traces])

    return headers


def is_in_feet(stream: Stream) -> bool:
    binary_header = getattr(getattr(stream, "stats", None), "binary_file_header", None)
    return getattr(binary_header, "measurement_system", None) == IN_FEET
