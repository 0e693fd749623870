"""Between gathers and ObsPy Streams."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdas_register._core.attributes import storable
from xdas_register._core.gather import Gather
from xdas_register._core.names import LENGTHS, PICKS, Array, GatherLike
from xdas_register._core.units import METRES
from xdas_register.io._assemble import aligned, assemble
from xdas_register.io._segy_headers import delays, standard_table

if TYPE_CHECKING:
    from obspy import Stream

KEY = "xdas_register"  # in a trace's stats: what a Trace has no place for
CARRIED = (*LENGTHS, *PICKS, "azimuth", "dead", "first_break_quality", "s_break_quality")  # straight in a trace's stats


@dataclass(frozen=True, eq=False)
class _Frame:
    """A gather without its samples, shared by all the traces made from it."""

    coords: xr.Dataset
    dims: tuple[str, ...]
    order: tuple[str, ...]  # of a trace's index, with time last
    sizes: dict[str, int]
    name: Any
    dt: float
    t0: float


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

    g = Gather.of(gather)
    array, order = g.array, (*g.extra_dims, g.trace_dim, g.time_dim)
    sizes = {str(dim): size for dim, size in array.sizes.items()}
    frame = _Frame(array.coords.to_dataset().compute(), tuple(sizes), order, sizes, array.name, g.dt, g.t0)
    zero = UTCDateTime(ns=0 if g.start is None else int(g.start.astype("datetime64[ns]").astype(np.int64)))
    values = {name: g.per_trace(name) for name in CARRIED if g.has(name) and g.time_dim not in array[name].dims}
    names = [str(label) for label in array["component"].values] if "component" in g.extra_dims else []
    if len(set(names)) < len(names) or not all(name.isascii() and name.isalnum() and len(name) <= 3 for name in names):
        names = [str(k) for k in range(len(names))]
    traces, shots = [], dict[tuple[int, ...], int]()
    for index in np.ndindex(g.extra_shape):
        place = dict(zip(g.extra_dims, index, strict=True))
        component = names[place.pop("component")] if names else ""
        shot = np.base_repr(shots.setdefault(tuple(place.values()), len(shots)), 36).zfill(2)
        for k, row in enumerate(g.stored(index)):
            station = f"{k:05d}" if k < 100_000 else np.base_repr(k - 100_000 + 10 * 36**4, 36)
            header = {
                "network": "XD",
                "station": station,
                "location": shot,
                "channel": component,
                "delta": g.dt,
                "starttime": zero + g.t0,
            }
            header |= {name: table[index][k].item() for name, table in values.items()}
            header[KEY] = {"frame": frame, "index": (*index, k), "time_zero": zero, "attrs": tuple(array.attrs.items())}
            traces.append(Trace(np.array(row), header))
    return Stream(traces)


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
    return indexed_gather(stream, fill_gaps)[0].drop_vars("stream_index")


def indexed_gather(stream: Stream, fill_gaps: bool = False) -> tuple[xr.DataArray, list[Any]]:
    """The gather, with the coordinate ``stream_index`` into the list of traces that it was made from."""
    if not hasattr(stream, "traces"):
        raise TypeError(
            f"Expected an ObsPy Stream; got {type(stream).__name__}. Wrap a Trace with obspy.Stream([trace])."
        )
    traces = whole_traces(stream, fill_gaps)
    rows, dt = samples_of(traces), float(traces[0].stats.delta)
    own = [trace.stats.get(KEY, {}) for trace in traces]
    attrs = storable(dict(own[0].get("attrs", ())))
    carried = {
        n: np.array([t.stats.get(n, np.nan if n != "dead" else False) for t in traces])
        for n in CARRIED
        if any(n in t.stats for t in traces)
    }
    frame = own[0].get("frame")
    if frame is not None and all(one.get("frame") is frame for one in own):
        data, t0 = aligned(rows, np.array([(t.stats.starttime.ns - own[0]["time_zero"].ns) / 1e9 for t in traces]), dt)
        return _framed(frame, data, t0, dt, np.array([one["index"] for one in own]), carried, attrs), traces
    table, starts = header_table(stream, traces)
    if all("time_zero" in one for one in own) and starts is not None:
        starts = np.array([t.stats.starttime - one["time_zero"] for t, one in zip(traces, own, strict=True)])
    first = min(trace.stats.starttime.ns for trace in traces)
    data, t0 = aligned(
        rows, np.array([(t.stats.starttime.ns - first) / 1e9 for t in traces]) if starts is None else starts, dt
    )
    seconds = t0 + dt * np.arange(data.shape[1])
    if starts is None:
        time = xr.Variable("time", np.datetime64(first, "ns") + np.round(seconds * 1e9).astype("timedelta64[ns]"))
    else:
        time = xr.Variable("time", seconds, {"units": "s"})
    return assemble(data, time, {**table, **carried, "stream_index": np.arange(len(traces))}, attrs), traces


def whole_traces(stream: Stream, fill_gaps: bool) -> list[Any]:
    """The traces, at one rate, with the pieces of each named one joined."""
    from obspy import Stream

    if not len(stream):
        raise ValueError("The Stream is empty.")
    for trace in stream:
        if abs(trace.stats.delta / stream[0].stats.delta - 1) * trace.stats.npts > 0.05:
            raise ValueError(
                f"The sampling rates are mixed: {stream[0].id!r} has {stream[0].stats.sampling_rate:g} Hz and "
                f"{trace.id!r} {trace.stats.sampling_rate:g} Hz. Use stream.resample() or stream.select()."
            )
    groups: dict[object, list[Any]] = {}
    for k, trace in enumerate(stream):
        named = trace.id.strip(".") and not {"segy", "su", "seg2"} & set(trace.stats)
        groups.setdefault(trace.id if named else k, []).append(trace)
    traces = []
    for pieces in groups.values():
        trace = pieces[0] if len(pieces) == 1 else Stream(pieces).copy().merge()[0]
        if np.ma.is_masked(trace.data) and not fill_gaps:
            at = trace.stats.starttime + np.argmax(trace.data.mask) * trace.stats.delta
            raise ValueError(
                f"{trace.id} has a gap or a conflicting overlap at {at}. Trim it away, or give fill_gaps=True."
            )
        traces.append(trace)
    return traces


def samples_of(traces: Sequence[Any]) -> list[Array]:
    """Each trace's samples, calibrated."""
    rows = [np.ma.filled(trace.data, 0) for trace in traces]
    return [
        row if t.stats.calib == 1 else row.astype(np.result_type(row.dtype, np.float32)) * float(t.stats.calib)
        for t, row in zip(traces, rows, strict=True)
    ]


def _framed(
    frame: _Frame, data: Array, t0: float, dt: float, index: Array, carried: dict[str, Array], attrs: dict[str, Any]
) -> xr.DataArray:
    """Back in its frame, with whatever the Stream has lost or gained since."""
    *dims, time = frame.order
    kept, places = zip(*(np.unique(column, return_inverse=True) for column in index.T), strict=True)
    rows = np.full([len(k) for k in kept], -1)
    rows[places] = np.arange(len(data))
    coords = frame.coords.isel(dict(zip(dims, kept, strict=True)), missing_dims="ignore")
    if data.shape[1] != frame.sizes[time] or abs(t0 - frame.t0) > 1e-3 * dt or abs(dt / frame.dt - 1) > 1e-9:
        seconds, old = t0 + dt * np.arange(data.shape[1]), frame.coords[time].values
        elapsed = np.round(seconds * 1e9).astype("timedelta64[ns]")
        axis = {"M": lambda: old.min() + elapsed, "m": lambda: elapsed}.get(old.dtype.kind, lambda: seconds)()
        coords = coords.drop_dims(time).assign_coords({time: (time, axis, {"units": "s"} if axis is seconds else {})})
        carried = {n: v - t0 if n in PICKS and old.dtype.kind == "M" else v for n, v in carried.items()}
    else:
        data = Gather.of(frame.coords[time].astype(float).assign_coords({time: frame.coords[time]})).in_stored_order(
            data
        )
    samples = np.where((rows < 0)[..., None], np.zeros((), data.dtype), data[rows])
    gather = xr.DataArray(samples, dims=frame.order, name=frame.name, attrs=attrs).assign_coords(
        stream_index=(dims, rows)
    )
    gather = (
        (gather if dims[-1] in frame.dims else gather.squeeze(dims[-1]))
        .assign_coords(coords.coords)
        .transpose(*frame.dims)
    )
    checked = Gather.of(gather)
    for name, values in carried.items():  # what was edited in the traces' stats wins
        if not checked.has(name) or not np.allclose(
            checked.per_trace(name)[rows >= 0], values[rows[rows >= 0]], 0, 1e-9, True
        ):
            edited = checked.as_coord(values[rows]).variable
            for dim in checked.extra_dims:
                edited = first if edited.broadcast_equals(first := edited.isel({dim: 0})) else edited
            gather = gather.assign_coords({name: edited})
    return gather


def header_table(stream: Stream, traces: Sequence[Any]) -> tuple[dict[str, Array], Array | None]:
    """Each trace's headers, and its delay after the shot; None for traces that are on clock time."""
    stats = [trace.stats for trace in traces]
    for kind in ("segy", "su"):
        if all(kind in one for one in stats):
            from obspy.io.segy.header import TRACE_HEADER_FORMAT

            names = {entry[3] + 1: entry[1] for entry in TRACE_HEADER_FORMAT}

            def field(byte: int, kind: str = kind, names: dict[int, str] = names) -> Array:
                return np.array([getattr(one[kind].trace_header, names[byte], 0) for one in stats])

            binary = getattr(getattr(stream, "stats", None), "binary_file_header", None)
            return standard_table(field, getattr(binary, "measurement_system", 1) == 2), delays(field)
    if all("seg2" in one for one in stats):
        return _seg2_table([one.seg2 for one in stats])
    table = {}
    if all(trace.id.strip(".") for trace in traces):
        stations = np.array(
            [f"{one.network}.{one.station}.{one.location}.{one.channel[:-1]}".strip(".") for one in stats]
        )
        simple = [(one.channel if one.network == "XD" else one.channel[-1:]) for one in stats]
        stations = np.array(
            [one.station if one.network == "XD" else name for one, name in zip(stats, stations, strict=True)]
        )
        numbered = all(one.station.isdigit() for one in stats) and len({int(one.station) for one in stats}) == len(
            set(stations)
        )
        table = {
            "channel": np.array([int(one.station) for one in stats]) if numbered else stations,
            "component": np.array(simple),
        }
        if all(one.network == "XD" for one in stats):
            table["shot"] = np.array([int(one.location or "0", 36) for one in stats])
    first = min(one.starttime for one in stats)
    for name, key in {
        "latitude": "stla",
        "longitude": "stlo",
        "z": "stel",
        "depth": "stdp",
        "first_break": "a",
    }.items():
        values = np.array([float(one.get("sac", {}).get(key, np.nan)) for one in stats])
        if name == "first_break":
            values += [one.starttime - first - float(one.get("sac", {}).get("b", 0)) for one in stats]
        if np.isfinite(values).any():
            table[name] = values
    return table, None


def _seg2_table(headers: Sequence[Any]) -> tuple[dict[str, Array], Array]:
    def numbers(key: str, count: int = 1) -> Array:
        try:
            rows = [
                [float(word) for word in str(one.get(key, "")).replace(",", ".").split()][:count] for one in headers
            ]
        except ValueError as error:
            raise ValueError(f"The SEG-2 header {key} should hold numbers: {error}.") from None
        return np.array([row + [np.nan] * (count - len(row)) for row in rows]).T

    unit, table = str(headers[0].get("UNITS", "")).lower(), {}
    metres = 0.0254 if unit == "inches" else METRES.get(unit, 1.0)
    for name, key in (("shot", "SHOT_SEQUENCE_NUMBER"), ("channel", "CHANNEL_NUMBER")):
        if np.isfinite(values := numbers(key)[0]).all():
            table[name] = values.astype(int)
    places = {who: numbers(key, 3) * metres for who, key in (("", "RECEIVER_LOCATION"), ("source_", "SOURCE_LOCATION"))}
    if np.nan_to_num(list(places.values())).any():
        for who, rows in places.items():
            # One number is a distance along a line.
            table |= {
                who + a: np.nan_to_num(v)
                for a, v in zip("xyz", rows, strict=True)
                if np.isfinite(v if a == "z" else rows[0]).any()
            }
    return table, np.nan_to_num(numbers("DELAY")[0])
