"""ObsPy's traces: read from a file, joined across their pieces, and calibrated."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from xdas_register._core.names import Array

if TYPE_CHECKING:
    from obspy import Stream, Trace

_MOST_DRIFT = 0.05  # samples, by which a trace may end early or late when it is given the first trace's rate
_FORMATS_WITHOUT_IDS = {"segy", "su", "seg2"}  # a trace of these is never a piece of another


def read_stream(path: Path, kind: str) -> Stream:
    """A file in a format that ObsPy knows by the name ``kind``."""
    import obspy

    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")  # it warns of the delay and headers that are dealt with here
        try:
            return obspy.read(file, format=kind)
        except Exception as error:  # ObsPy raises many kinds
            raise ValueError(
                f"{path.name} is truncated or damaged {kind} ({error}). Copy or export it again."
            ) from None


def has_id(trace: Trace) -> bool:
    return bool(trace.id.strip("."))


def whole_traces(traces: Sequence[Trace], fill_gaps: bool) -> list[Trace]:
    """The traces, at one rate, with the pieces of each named one joined."""
    if not len(traces):
        raise ValueError("The Stream is empty.")
    _require_one_rate(traces)
    pieces: dict[object, list[Trace]] = {}
    for position, trace in enumerate(traces):
        named = has_id(trace) and not _FORMATS_WITHOUT_IDS & set(trace.stats)
        pieces.setdefault(trace.id if named else position, []).append(trace)
    return [_merged(of_one_trace, fill_gaps) for of_one_trace in pieces.values()]


def _require_one_rate(traces: Sequence[Trace]) -> None:
    first = traces[0]
    for trace in traces:
        if abs(trace.stats.delta / first.stats.delta - 1) * trace.stats.npts > _MOST_DRIFT:
            raise ValueError(
                f"The sampling rates are mixed: {first.id!r} has {first.stats.sampling_rate:g} Hz and "
                f"{trace.id!r} {trace.stats.sampling_rate:g} Hz. Use stream.resample() or stream.select()."
            )


def _merged(pieces: list[Trace], fill_gaps: bool) -> Trace:
    from obspy import Stream

    trace = pieces[0] if len(pieces) == 1 else Stream(pieces).copy().merge()[0]
    if np.ma.is_masked(trace.data) and not fill_gaps:
        gap = trace.stats.starttime + np.argmax(trace.data.mask) * trace.stats.delta
        raise ValueError(
            f"{trace.id} has a gap or a conflicting overlap at {gap}. Trim it away, or give fill_gaps=True."
        )
    return trace


def calibrated_samples(trace: Trace) -> Array:
    """With zeros in any gaps."""
    samples = np.ma.filled(trace.data, 0)
    if trace.stats.calib == 1:
        return samples
    return samples.astype(np.result_type(samples.dtype, np.float32)) * float(trace.stats.calib)
