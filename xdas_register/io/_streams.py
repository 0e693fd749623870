"""Between gathers and ObsPy Streams.

A trace's ``stats`` hold its positions and picks under their own names, in metres and seconds. Under ``KEY`` they hold
what a Trace has no place for:

``time_zero``
    The clock time from which the gather's axis, and so the trace's picks, count seconds.
``attrs``
    The gather's attributes, as pairs.
``frame``, ``index``
    The gather without its samples, and the trace's place in it; only if the Stream was made from a gather.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdas_register._core.attributes import storable
from xdas_register._core.gather import SAME_TIME, Gather
from xdas_register._core.moving import carried_coords
from xdas_register._core.names import (
    FLATTENED,
    LENGTHS,
    PICKS,
    TWO_WAY,
    UNFLATTENED_START,
    Array,
    GatherLike,
)
from xdas_register.io._assemble import (
    MISSING,
    STREAM_INDEX,
    HeaderTable,
    Record,
    assemble,
    on_one_axis,
    samples_on,
    unit_attrs,
)
from xdas_register.io._seed import panel_codes, seed_table, station_code
from xdas_register.io._seg2 import seg2_delays, seg2_table
from xdas_register.io._segy.by_obspy import is_in_feet, segy_headers
from xdas_register.io._segy.standard import delays, standard_table
from xdas_register.io._traces import calibrated_samples, whole_traces

if TYPE_CHECKING:
    from obspy import Stream, Trace, UTCDateTime

KEY = "xdas_register"
# The coordinates that go straight into a trace's stats.
CARRIED = (*LENGTHS, *PICKS, TWO_WAY, FLATTENED, "azimuth", "dead", "first_break_quality", "s_break_quality")

_NANOSECONDS_A_SECOND = 1e9
_SAME_INTERVAL = 1e-9  # relative: ObsPy keeps a rate, and takes the interval back from that
_SAME_VALUE = 1e-9  # metres or seconds, by which a value in a trace's stats may differ without having been edited


@dataclass(frozen=True, eq=False)
class _Frame:
    """A gather without its samples, shared by all the traces made from it. Pickled Streams name it and its fields."""

    coords: xr.Dataset
    dims: tuple[str, ...]
    order: tuple[str, ...]  # of a trace's index, with time last
    sizes: dict[str, int]
    name: Any
    dt: float
    t0: float

    def __deepcopy__(self, memo: object) -> _Frame:
        """It never changes, and traces that ObsPy copies one by one, as in ``slice``, must still share it."""
        return self

    def blank(self, kept: Mapping[str, Array]) -> Gather:
        """The gather at the positions ``kept`` along some dimensions, with zeros that take no memory for samples."""
        sizes = self.sizes | {dim: len(positions) for dim, positions in kept.items()}
        zeros = np.broadcast_to(np.float32(0), [sizes[dim] for dim in self.dims])
        coords = self.coords.isel(kept, missing_dims="ignore").coords
        return Gather.of(xr.DataArray(zeros, coords, self.dims, self.name))


# ---- From a gather


def to_stream(gather: GatherLike) -> Stream:
    """An ObsPy Stream, one trace for each of the gather's, that ``from_stream`` turns back into the same gather.

    Ids are unique: the station counts traces, the location shots, and the channel is the component. Positions and
    picks are in each trace's ``stats`` under their own names. Times without a date count from 1970.

    Examples
    --------
    >>> record = xdr.examples.simulate_vsp().record
    >>> stream = record.vsp.to_stream()
    >>> stream[1].id, stream[1].stats.depth, xdr.from_stream(stream).identical(record)
    ('XD.00001.00.H1', 165.0, True)
    """
    from obspy import Stream, Trace, UTCDateTime

    checked = Gather.of(gather)
    frame = frame_of(checked)
    columns = carried_columns(frame.blank({}))
    time_zero = clock_start(checked) or UTCDateTime(ns=0)
    timing = {"delta": checked.dt, "starttime": time_zero + checked.t0}
    shared = {"frame": frame, "time_zero": time_zero, "attrs": tuple(checked.array.attrs.items())}
    traces = []
    for panel, codes in panel_codes(checked):
        for position, samples in enumerate(checked.stored(panel)):
            index = (*panel, position)
            header = {**codes, **timing, "station": station_code(position), KEY: {**shared, "index": index}}
            header |= {name: column[index].item() for name, column in columns.items()}
            traces.append(Trace(np.array(samples), header))
    return Stream(traces)


def frame_of(gather: Gather) -> _Frame:
    sizes = {str(dim): size for dim, size in gather.array.sizes.items()}
    order = (*gather.extra_dims, gather.trace_dim, gather.time_dim)
    coords = gather.array.coords.to_dataset().compute()
    return _Frame(coords, tuple(sizes), order, sizes, gather.array.name, gather.dt, gather.t0)


def carried_columns(gather: Gather) -> dict[str, Array]:
    """The coordinates for the traces' stats, along (*extra_dims, trace)."""
    names = [name for name in CARRIED if gather.has(name) and gather.time_dim not in gather.array[name].dims]
    return {name: gather.per_trace(name) for name in names}


def clock_start(gather: Gather) -> UTCDateTime | None:
    """The time of the first sample, on a datetime axis."""
    from obspy import UTCDateTime

    if gather.start is None:
        return None
    return UTCDateTime(ns=int(gather.start.astype("datetime64[ns]").astype(np.int64)))


# ---- To a gather


def from_stream(stream: Stream, *, fill_gaps: bool = False) -> xr.DataArray:
    """A gather from an ObsPy Stream, with calibration applied and start times and lengths aligned by zeros.

    Traces from SEG-Y or SEG-2 get their geometry, with scalars applied, on seconds from the shot. Others, such as
    miniSEED and SAC, get clock times, one trace a station, and the channel code's last letter as ``component``.

    Parameters
    ----------
    fill_gaps : bool
        Put zeros in gaps. Otherwise a gap is an error that names the trace, as mixed sampling rates always are.

    Examples
    --------
    >>> import obspy
    >>> xdr.from_stream(obspy.read()).component.values.tolist()
    ['Z', 'N', 'E']
    """
    gather, _ = indexed_gather(stream, fill_gaps)
    return gather.drop_vars(STREAM_INDEX)


def indexed_gather(stream: Stream, fill_gaps: bool = False) -> tuple[xr.DataArray, list[Trace]]:
    """The gather, with the coordinate ``stream_index`` into the list of traces that it was made from."""
    if not hasattr(stream, "traces"):
        raise TypeError(
            f"Expected an ObsPy Stream; got {type(stream).__name__}. Wrap a Trace with obspy.Stream([trace])."
        )
    traces = whole_traces(stream.traces, fill_gaps)
    attrs = storable(dict(_noted(traces[0], "attrs", ())))
    frame = shared_frame(traces)
    if frame is None:
        return _from_headers(traces, is_in_feet(stream), attrs), traces
    return _in_frame(frame, traces).assign_attrs(attrs), traces


def shared_frame(traces: Sequence[Trace]) -> _Frame | None:
    """The frame in which each of the traces has a place of its own, if there is one."""
    frame = _noted(traces[0], "frame")
    if frame is None or any(_noted(trace, "frame") is not frame for trace in traces):
        return None
    return frame if len({tuple(_noted(trace, "index")) for trace in traces}) == len(traces) else None


def _noted(trace: Trace, name: str, default: Any = None) -> Any:
    return trace.stats.get(KEY, {}).get(name, default)


def _record(traces: Sequence[Trace], starts: Array) -> Record:
    return on_one_axis(list(map(calibrated_samples, traces)), starts, float(traces[0].stats.delta))


def _seconds_after(zero: UTCDateTime, times: Sequence[UTCDateTime]) -> Array:
    """To the nanosecond; ObsPy's own subtraction rounds to the microsecond."""
    return np.array([(time.ns - zero.ns) / _NANOSECONDS_A_SECOND for time in times])


def _stats_table(traces: Sequence[Trace], on_clock: bool) -> HeaderTable:
    """The coordinates in the traces' stats. For a datetime axis, picks count from what is its first sample by now."""
    present = {name for trace in traces for name in trace.stats}
    table = {}
    for name in CARRIED:
        if name in present:
            absent = False if name == "dead" else np.nan
            table[name] = np.array([trace.stats.get(name, absent) for trace in traces])
    if on_clock:
        first = _earliest(traces)
        moved = _seconds_after(first, [_noted(trace, "time_zero", first) for trace in traces])
        table |= {name: table[name] + moved for name in PICKS if name in table}
    return table


def _earliest(traces: Sequence[Trace]) -> UTCDateTime:
    return min((trace.stats.starttime for trace in traces), key=lambda time: time.ns)


# ---- Traces that share no frame


def _from_headers(traces: Sequence[Trace], feet: bool, attrs: dict[str, Any]) -> xr.DataArray:
    """The gather that the headers of the traces' format describe."""
    table, starts = _format_table(traces, feet)
    shifted = any(name in traces[0].stats for name in (TWO_WAY, FLATTENED))
    if (shifted or starts is not None) and all(_noted(trace, "time_zero") is not None for trace in traces):
        starts = np.array([trace.stats.starttime - _noted(trace, "time_zero") for trace in traces])
    table |= _stats_table(traces, on_clock=starts is None)
    table[STREAM_INDEX] = np.arange(len(traces))
    if starts is None:
        first = _earliest(traces)
        record = _record(traces, _seconds_after(first, [trace.stats.starttime for trace in traces]))
        time = xr.Variable("time", np.datetime64(first.ns, "ns") + as_timedelta(record.times))
    else:
        record = _record(traces, starts)
        time = record.seconds_axis("twt" if TWO_WAY in table else "time")
        if UNFLATTENED_START in attrs:  # a clock time, to which ``unflatten`` adds the axis
            time = xr.Variable(time.dims, as_timedelta(record.times))
    return assemble(record.samples, time, table, attrs)


def _format_table(traces: Sequence[Trace], feet: bool) -> tuple[HeaderTable, Array | None]:
    """Each trace's headers, and its delay after the shot; None for traces that are on clock time."""
    headers = segy_headers(traces)
    if headers is not None:
        return standard_table(headers, feet), delays(headers)
    if all("seg2" in trace.stats for trace in traces):
        return seg2_table(traces), seg2_delays(traces)
    return seed_table(traces), None


def as_timedelta(seconds: Array) -> Array:
    return np.round(seconds * _NANOSECONDS_A_SECOND).astype("timedelta64[ns]")


# ---- Traces that share a frame


def _in_frame(frame: _Frame, traces: Sequence[Trace]) -> xr.DataArray:
    """Back in their frame, with whatever the Stream has lost or gained since."""
    dims = frame.order[:-1]
    kept, grid = _occupied(dims, np.array([_noted(trace, "index") for trace in traces]))
    blank = frame.blank(kept)
    time_zero = clock_start(blank) or _noted(traces[0], "time_zero")
    record = _record(traces, _seconds_after(time_zero, [trace.stats.starttime for trace in traces]))
    samples = blank.in_stored_order(samples_on(grid, record.samples))
    gather = xr.DataArray(samples, {STREAM_INDEX: (dims, grid)}, frame.order, frame.name)
    if blank.trace_dim not in frame.dims:
        gather = gather.squeeze(blank.trace_dim)
    gather = gather.assign_coords(_coords_for(record, blank)).transpose(*frame.dims)
    return _with_edits(Gather.of(gather), _stats_table(traces, on_clock=blank.start is not None), grid)


def _occupied(dims: Sequence[str], indexes: Array) -> tuple[dict[str, Array], Array]:
    """The frame's positions that still have a trace, along each dimension; and on them, the row of each trace."""
    kept = {}
    places = []
    for dim, positions in zip(dims, indexes.T, strict=True):
        kept[dim], place = np.unique(positions, return_inverse=True)
        places.append(place)
    grid = np.full([len(positions) for positions in kept.values()], MISSING)
    grid[tuple(places)] = np.arange(len(indexes))
    return kept, grid


def _coords_for(record: Record, blank: Gather) -> xr.Coordinates:
    """The frame's coordinates, with those along time brought to the record's times."""
    times = record.times
    same_sampling = len(times) == blank.n_samples and abs(record.dt / blank.dt - 1) <= _SAME_INTERVAL
    if same_sampling and abs(record.t0 - blank.t0) <= SAME_TIME * record.dt:
        return blank.array.coords
    along_time = {blank.time_dim: blank.time_axis(times)}
    # A start time that has changed alone may have been edited. There is then no telling where a stack's fold belongs.
    if not same_sampling:
        carried = carried_coords(blank, times, blank.time_dim)
        along_time |= {str(name): blank.in_stored_order(values) for name, values in carried.items()}
    return blank.array.coords.to_dataset().drop_dims(blank.time_dim).assign_coords(along_time).coords


def _with_edits(gather: Gather, stats: HeaderTable, grid: Array) -> xr.DataArray:
    """What was added to the traces' stats, or edited there, wins over the frame."""
    present = grid != MISSING
    edited = {}
    for name, column in stats.items():
        values = column[grid]
        if not (gather.has(name) and _agree(gather.per_trace(name)[present], values[present])):
            edited[name] = _without_repeats(gather.as_coord(values).variable, gather.extra_dims)
            edited[name].attrs = unit_attrs(name)
    return gather.array.assign_coords(edited)


def _agree(values: Array, others: Array) -> bool:
    return np.allclose(values, others, rtol=0, atol=_SAME_VALUE, equal_nan=True)


def _without_repeats(values: xr.Variable, dims: Sequence[str]) -> xr.Variable:
    """The values without those of ``dims`` along which they do not change."""
    for dim in dims:
        first = values.isel({dim: 0})
        if values.broadcast_equals(first):
            values = first
    return values
