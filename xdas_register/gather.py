"""What a gather is: its axes, coordinates and attributes, and the plain arrays that kernels work on.

Internal. No other module guesses a dimension or parses a time axis.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike

from xdas_register import _checks, _units
from xdas_register._errors import warn
from xdas_register._panels import Array, Panel, as_records, finish_panel, make_panel, run_block
from xdas_register._progress import progress

__all__: list[str] = []

GatherLike = xr.DataArray | xr.Dataset
Picks = str | ArrayLike  # seconds: a coordinate's name, one number, or one a trace
Selection = slice | ArrayLike  # traces: a slice of labels, a list of labels, or a boolean mask

TIME_DIMS = ("time", "twt", "samples")
TRACE_DIMS = ("channel", "distance", "depth", "trace")
POOLED_DIMS = ("shot", "component")
DATA_TYPES = ("strain", "strain_rate", "velocity", "acceleration")
LENGTHS = ("x", "y", "z", "depth", "tvd", "distance", "source_x", "source_y", "source_z", "offset")
PICKS = ("first_break", "s_break")
TWO_WAY = "first_break_twt"  # coordinate of a gather in two-way time: where each trace meets the direct wave
FLATTENED = "flattened_by"  # coordinate of a flattened gather: the seconds by which each trace was moved up
STACK_COORDS = ("fold", "amplitude_std")  # of a stack, along its time axis
WAVEFIELD = "wavefield"  # attribute: "upgoing" once the downgoing wave is gone
WAVELET = "wavelet"  # attribute: the kind of source wavelet, where it is known
WAVELETS = ("impulse", "zero_phase")
ZERO_PHASE = "zero_phase"  # attribute: 1 once deconvolved
_COORDINATES = (*LENGTHS, *PICKS, "segment", "azimuth", "dead")
_MEASURES = {"channel_spacing": "metres", "gauge_length": "metres", "refractive_index": ""}
_HOW_TO_GET = {
    "first_break": "Pick them with .vsp.pick_first_breaks().",
    "s_break": "Pick them with .vsp.pick_s_breaks().",
    "segment": "Apply a calibration first: .das.calibrate(layout).apply(gather).",
    **dict.fromkeys(("x", "y", "z"), "Give the traces their places with .vsp.assign_geometry(path)."),
    **dict.fromkeys(("source_x", "source_y", "source_z"), "Give it with .vsp.assign_geometry(source=(x, y, z))."),
    "depth": "Assign it with .assign_coords(depth=(<trace dimension>, metres)).",
}


@dataclass(frozen=True, eq=False)
class Gather:
    """A checked view of a user's array. Build it with :meth:`of`."""

    array: xr.DataArray
    time_dim: str
    trace_dim: str
    dt: float
    t0: float
    time_descends: bool

    @classmethod
    def of(cls, source: object, role: str = "the gather") -> Gather:
        """Check a DataArray, or a Dataset that holds exactly one gather. ``role`` names it in errors."""
        if isinstance(source, Gather):
            return source
        if isinstance(source, xr.Dataset):
            found = members(source)
            if len(found) > 1:
                names = ", ".join(map(repr, found))
                raise ValueError(
                    f"This call needs one gather, but the Dataset given as {role} holds {len(found)}: {names}. "
                    f"Select one, as in dataset[{next(iter(found))!r}]."
                )
            (source,) = found.values()
        if not isinstance(source, xr.DataArray):
            raise TypeError(
                f"Expected {role} to be an xarray DataArray or Dataset; got {type(source).__name__}. Wrap an array "
                "with xr.DataArray(data, dims=('channel', 'time'), coords={'time': seconds})."
            )
        if source.dtype.kind not in "iuf":
            raise TypeError(f"The samples of {role} are {source.dtype}; convert them to real numbers.")
        time_dim, trace_dim = _find_dims(source, role)
        for dim, size in source.sizes.items():
            if size == 0:
                raise ValueError(
                    f"There are no {'samples' if dim == time_dim else 'traces'} in {role}: {dim!r} is empty. "
                    "Check the selection; a slice must run the same way as its axis."
                )
        return cls(_tidy(source), time_dim, trace_dim, *_read_time(source, time_dim))

    # ---- Axes

    @property
    def extra_dims(self) -> tuple[str, ...]:
        """The dimensions that are looped over or pooled."""
        return tuple(str(dim) for dim in self.array.dims if dim not in (self.time_dim, self.trace_dim))

    @property
    def extra_shape(self) -> tuple[int, ...]:
        return tuple(self.array.sizes[dim] for dim in self.extra_dims)

    @property
    def n_panels(self) -> int:
        return math.prod(self.extra_shape)

    @property
    def n_traces(self) -> int:
        return self.array.sizes.get(self.trace_dim, 1)

    @property
    def n_samples(self) -> int:
        return self.array.sizes[self.time_dim]

    @property
    def times(self) -> Array:
        """Ascending seconds; on a datetime axis, from the first sample."""
        return self.t0 + self.dt * np.arange(self.n_samples)

    @property
    def start(self) -> np.datetime64 | None:
        """The clock time of the first sample, on a datetime axis."""
        axis = self.array[self.time_dim].values
        return axis.min() if axis.dtype.kind == "M" else None

    @property
    def extra_coords(self) -> dict[Hashable, xr.Variable]:
        """The coordinates that describe whole panels."""
        return self._coords_without(self.time_dim, self.trace_dim)

    @property
    def labels(self) -> Array:
        """The trace dimension's labels as floats, in stored order; positions where they are not numbers."""
        labels = np.atleast_1d(self.array[self.trace_dim].values) if self.has(self.trace_dim) else np.array([""])
        return labels.astype(float) if labels.dtype.kind in "iuf" else np.arange(self.n_traces, dtype=float)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of results: float32 stays, and so does any integer that it holds exactly."""
        return np.result_type(self.array.dtype, np.float32)

    @property
    def is_lazy(self) -> bool:
        return self.array.chunks is not None

    def isel(self, indexers: Mapping[str, Any]) -> Gather:
        """A part of the gather, by position."""
        return Gather.of(self.array.isel(indexers))

    def cut(self, samples: slice) -> xr.DataArray:
        """The array at some of a panel's samples, in its stored order."""
        n = self.n_samples
        stored = slice(n - samples.stop, n - samples.start) if self.time_descends else samples
        return self.array.isel({self.time_dim: stored})

    # ---- Coordinates and attributes

    def has(self, name: str) -> bool:
        return name in self.array.coords

    def coord(self, name: str, needed_for: str = "This call") -> xr.DataArray:
        """A coordinate, with lengths in metres and picks in seconds."""
        if not self.has(name):
            fix = _HOW_TO_GET.get(name, "Assign it with .assign_coords().")
            raise ValueError(f"{needed_for} needs the coordinate {name!r}, which the gather lacks. {fix}")
        values = self.array.coords[name].reset_coords(drop=True)
        if values.dtype.kind in "mM":
            return (values - self.start if values.dtype.kind == "M" else values) / np.timedelta64(1, "s")
        if name in LENGTHS or name in PICKS:
            table = _units.METRES if name in LENGTHS else _units.SECONDS
            factor = _units.factor(values.attrs.get("units"), table, f"The coordinate {name!r}")
            return xr.DataArray(values.variable.to_base_variable().astype(float).data * factor, dims=values.dims)
        return values

    def per_trace(self, values: Any) -> Array:
        """A coordinate's name, a DataArray, a number or one value a trace, spread to (*extra_dims, trace)."""
        return np.asarray(self._spread(values))

    def as_coord(self, values: Any) -> xr.DataArray:
        """What :meth:`per_trace` takes, as a DataArray fit to be a coordinate of this gather."""
        if isinstance(values, xr.DataArray):
            self._spread(values)
            return xr.DataArray(values.data, dims=values.dims)
        spread, dims = self.per_trace(values), (*self.extra_dims, self.trace_dim)
        full = xr.DataArray(spread.copy(), dims=dims)
        full = full.isel(dict.fromkeys(dims[: len(dims) - max(np.ndim(values), 1)], 0))
        return full if self.trace_dim in self.array.dims else full.squeeze(self.trace_dim)

    def measure(self, name: str, override: float | None = None) -> float | None:
        """A number set in the interrogator, such as ``gauge_length``: the argument, else the attribute, else None."""
        if override is not None:
            return _checks.positive(name, override, _MEASURES[name])
        attrs = self.array.attrs
        try:
            value = float(attrs.get(name, np.nan))
        except (TypeError, ValueError):
            raise ValueError(f"The attribute {name!r} is {attrs[name]!r}; set it to a plain number.") from None
        if math.isfinite(value) and value > 0:
            return value * _units.factor(attrs.get(f"{name}_units"), _units.METRES, f"The attribute {name!r}")
        return None

    def data_type(self, override: str | None = None) -> str | None:
        """What the samples measure: the argument, else the attribute, else None."""
        given = self.array.attrs.get("data_type", "") if override is None else override
        name = _snake_case(given)
        if override is not None:
            _checks.one_of("data_type", name, DATA_TYPES)
        return name if name in DATA_TYPES else None

    def is_fibre(self, data_type: str | None = None) -> bool:
        """Whether the gather says that it was recorded on fibre: by what it measures, or by a gauge length."""
        return (self.data_type(data_type) or "").startswith("strain") or self.measure("gauge_length") is not None

    def wavelet(self, override: str | None = None) -> str | None:
        """The kind of wavelet: the argument, else the attribute, else None."""
        given = "zero_phase" if self.array.attrs.get(ZERO_PHASE) else self.array.attrs.get(WAVELET, "")
        name = _snake_case(given if override is None else override)
        if override is not None:
            _checks.one_of("wavelet", name, WAVELETS)
        return name if name in WAVELETS else None

    def label_spacing(self, channel_spacing: float | None = None) -> float | None:
        """Metres, as the recorder reckons them, in one unit of the trace labels; None if nothing says.

        Labels of ``distance`` or ``depth`` are lengths. Any others count channels, ``channel_spacing`` apart.
        """
        spacing = self.measure("channel_spacing", channel_spacing)
        if self.trace_dim not in LENGTHS or not self.has(self.trace_dim):
            return spacing
        if channel_spacing is not None and spacing is not None and self.n_traces > 1:
            return spacing / float(np.median(np.abs(np.diff(self.labels))))
        units = self.array[self.trace_dim].attrs.get("units")
        return _units.factor(units, _units.METRES, f"The coordinate {self.trace_dim!r}")

    def positions(self, needed_for: str = "This call") -> Array:
        """Metres along the line of sensors: ``depth``, else ``distance``, else the labels times their spacing."""
        for name in ("depth", "distance"):
            along_traces = self.has(name) and self.array[name].dims == (self.trace_dim,)
            if along_traces and np.isfinite(metres := self.coord(name).values).all():
                return metres
        if (spacing := self.label_spacing()) is None:
            raise ValueError(
                f"{needed_for} needs to know where the traces are. Assign a complete 'depth' or 'distance' "
                f"coordinate along {self.trace_dim!r}, or set the attribute 'channel_spacing', in metres."
            )
        return self.labels * spacing

    def selection(self, where: Selection | None) -> Any:
        """Which traces ``where`` means, in a form that :meth:`per_trace` takes. None means all."""
        if where is None:
            return True
        if isinstance(where, slice):
            low, high = -np.inf if where.start is None else where.start, np.inf if where.stop is None else where.stop
            chosen = (self.labels >= min(low, high)) & (self.labels <= max(low, high))
            if chosen.any():
                return chosen
            raise ValueError(f"No {self.trace_dim} lies in {where}; labels run {self.label_range}.")
        if isinstance(where, xr.DataArray) and where.dtype == bool:
            return where
        wanted = np.atleast_1d(np.asarray(where))
        if wanted.dtype == bool:
            return wanted
        if wanted.dtype.kind in "iuf":
            hits = np.isclose(self.labels[:, None], wanted, rtol=1e-7, atol=1e-9)
        else:
            hits = self.array[self.trace_dim].values[:, None] == wanted
        if not hits.any(axis=0).all():
            missing = wanted[~hits.any(axis=0)].tolist()
            raise ValueError(f"There is no {self.trace_dim} {missing}; give labels, which run {self.label_range}.")
        return hits.any(axis=1)

    @property
    def label_range(self) -> str:
        return f"from {self.labels.min():g} to {self.labels.max():g}"

    def samples(self, window: tuple[float, float] | None) -> slice:
        """The samples of a panel that lie in a (start, end) window of seconds. None means all."""
        if window is None:
            return slice(0, self.n_samples)
        if np.shape(window) != (2,):
            raise ValueError(f"A window is (start, end) in seconds; got {window!r}.")
        times, slack = self.times, 1e-3 * self.dt
        inside = np.flatnonzero((times >= window[0] - slack) & (times <= window[1] + slack))
        if len(inside) < 2:
            raise ValueError(
                f"The window from {window[0]:g} to {window[1]:g} holds fewer than two samples of a record that runs "
                f"from {times[0]:g} to {times[-1]:g} s. Give (start, end) in seconds, not ms."
            )
        if any(np.isfinite(end) and abs(end - self.t0) > 20 * self.n_samples * self.dt for end in window):
            warn(
                f"The window {tuple(window)} reaches far beyond the record, which ends at {times[-1]:g} s. Is it in ms?"
            )
        return slice(int(inside[0]), int(inside[-1]) + 1)

    def times_of(self, picks: Picks, needed_for: str = "This call") -> Any:
        """Seconds for each trace, from a coordinate's name or from numbers, in a form that :meth:`per_trace` takes.

        Picks keep their recorded times when a gather is flattened or put in two-way time; here they follow its axis.
        """
        if isinstance(picks, str):
            seconds = self.coord(picks, needed_for)
            if picks in PICKS and self.has(TWO_WAY):
                seconds = seconds + self.coord(TWO_WAY) - self.coord("first_break")
            return seconds - self.coord(FLATTENED) if picks in PICKS and self.has(FLATTENED) else seconds
        if isinstance(picks, xr.DataArray):
            shared = {dim: self.array[dim] for dim in picks.indexes if dim in self.array.indexes}
            if not all(picks.indexes[dim].equals(self.array.indexes[dim]) for dim in shared):
                picks = picks.reindex(shared, method="nearest", tolerance=1e-6)
        given = np.asarray(picks, float)
        if np.isfinite(given).any() and np.nanmax(np.abs(given)) > 10 * np.abs(self.times).max():
            raise ValueError(
                f"Times up to {np.nanmax(np.abs(given)):g} were given for a record that ends at {self.times[-1]:g} s. "
                "Give seconds, not ms."
            )
        return picks if isinstance(picks, xr.DataArray) else given

    def seconds(self, name: str, value: object, *, or_zero: bool = False) -> float:
        """Check a length of time against the record, which catches milliseconds given for seconds."""
        length, record = _checks.positive(name, value, "seconds", or_zero=or_zero), self.n_samples * self.dt
        if length > record:
            raise ValueError(f"{name} is {length:g} s, but the record lasts {record:g} s. Give seconds, not ms.")
        return length

    def require_recorded_time(self, needed_for: str) -> None:
        """Refuse an axis that has been shifted, or that is surely in milliseconds though it does not say so."""
        if self.has(FLATTENED):
            raise ValueError(f"{needed_for} needs recorded time, and the gather is flattened. Call unflatten() first.")
        axis = self.array[self.time_dim]
        if self.dt > 0.05 and axis.dtype.kind not in "mM" and "units" not in axis.attrs:
            raise ValueError(
                f"A time step of {self.dt:g} s is too long for {needed_for}. If the axis is in milliseconds, say so: "
                f"gather[{self.time_dim!r}].attrs['units'] = 'ms'."
            )

    # ---- Reading: estimators reduce panel by panel

    def panel(self, index: tuple[int, ...] = ()) -> Panel:
        """Load the panel at an index into ``extra_dims``."""
        where = dict(zip(self.extra_dims, index, strict=True))
        dead = self.array.coords["dead"].variable.isel(where, missing_dims="ignore").values if self.has("dead") else 0
        return make_panel(self.stored(index), np.asarray(dead), self.dt, self.t0)

    def stored(self, index: tuple[int, ...]) -> Array:
        """A panel's samples just as they are, bad traces too, with time ascending: for writing them elsewhere."""
        data = self._ordered(self.array.variable.isel(dict(zip(self.extra_dims, index, strict=True)))).values
        return data[:, ::-1] if self.time_descends else data

    def panels(self, label: str = "shots") -> Iterator[tuple[tuple[int, ...], Panel]]:
        """Every index and its panel, one in memory at a time."""
        for index in progress(np.ndindex(self.extra_shape), self.n_panels, label):
            yield index, self.panel(index)

    def per_panel(self, columns: Mapping[str, ArrayLike]) -> xr.Dataset:
        """A table of one value a panel, along ``extra_dims``; along a ``shot`` of one if there are none."""
        dims, shape = self.extra_dims or ("shot",), self.extra_shape or (1,)
        coords = {name: c for name, c in self.extra_coords.items() if c.ndim}
        return xr.Dataset(
            {name: (dims, np.reshape(values, shape)) for name, values in columns.items()}, coords
        ).compute()

    def thumbnail(self, traces: Array | None = None) -> xr.DataArray:
        """The first panel, or some of its traces, thinned to the size of a plot and scaled to unit peaks."""
        panel = self.panel((0,) * len(self.extra_dims))
        rows = np.arange(self.n_traces) if traces is None else np.flatnonzero(traces)
        rows = rows[np.argsort(self.labels[rows])][:: len(rows) // 1000 + 1]
        every = self.n_samples // 500 + 1
        data = panel.data[rows, ::every].astype(np.float32)
        data /= np.maximum(np.abs(data).max(axis=1, keepdims=True), np.finfo(np.float32).tiny)
        return xr.DataArray(data, {self.trace_dim: self.labels[rows], "time": panel.times[::every]})

    # ---- Writing: transforms map a kernel over the panels

    def map(
        self,
        kernel: Callable[..., Array],
        /,
        *,
        by_trace: bool = False,
        rescale: bool = True,
        times: Array | None = None,
        time_dim: str | None = None,
        **per_trace: Any,
    ) -> xr.DataArray:
        """Replace each panel by ``kernel(panel, **per_trace)``, a new (trace, time) array. Chunked input stays lazy.

        Keywords take what :meth:`per_trace` does and reach the kernel as one value a trace. Bad traces come out as
        zeros. ``by_trace`` says that no trace needs its neighbours, so that chunks may split a panel. ``rescale=False``
        is for kernels whose output does not scale with their input. ``times`` (seconds) is a new time axis for the
        output, and ``time_dim`` a new name for it.

        A kernel must not refer to a gather: a cluster would send the whole survey's graph along with every task.
        """
        samples = self.n_samples if times is None else len(times)
        flip = self.time_descends and time_dim is None
        finish = partial(finish_panel, kernel, rescale, flip)
        data = self._apply(finish, per_trace, (self.n_traces, samples), self.dtype, by_trace)
        dims = (*self.extra_dims, self.trace_dim, self.time_dim)
        variable = xr.Variable(dims, data)
        if self.trace_dim not in self.array.dims:
            variable = variable.squeeze(self.trace_dim)
        variable = variable.transpose(*self.array.dims)
        coords = self.array.coords if times is None else self._coords_without(self.time_dim)
        result = xr.DataArray(variable.data, coords, variable.dims, self.array.name, self.array.attrs)
        if times is None:
            return result
        name = time_dim or self.time_dim
        return result.rename({self.time_dim: name}).assign_coords(
            {name: self.time_axis(times, name)[:: -1 if flip else 1]}
        )

    def map_to_traces(
        self, kernel: Callable[..., Array], /, *, dtype: DTypeLike = float, columns: int = 0, **per_trace: Any
    ) -> xr.DataArray:
        """One value a trace from each panel, or with ``columns`` that many, along ``column``. It stays lazy."""
        shape, dims = (self.n_traces, columns), (*self.extra_dims, self.trace_dim, "column")
        drop = 0 if columns else 1
        data = self._apply(kernel, per_trace, shape[: 2 - drop], dtype, False)
        variable = xr.Variable(dims[: len(dims) - drop], data)
        if self.trace_dim not in self.array.dims:
            variable = variable.squeeze(self.trace_dim)
        variable = variable.transpose(*(dim for dim in self.array.dims if dim != self.time_dim), ...)
        return xr.DataArray(variable.data, self._coords_without(self.time_dim), variable.dims)

    def map_to_shape(
        self, kernel: Callable[..., Array], sizes: Mapping[str, int], /, *, dtype: DTypeLike = float, **per_trace: Any
    ) -> xr.DataArray:
        """Any array from each panel, along (*extra_dims, *sizes). It stays lazy. The kernel minds ``panel.scale``."""
        data = self._apply(kernel, per_trace, tuple(sizes.values()), dtype, False)
        return xr.DataArray(data, self.extra_coords, (*self.extra_dims, *sizes), self.array.name, self.array.attrs)

    def map_to_fields(
        self,
        kernel: Callable[..., Mapping[str, ArrayLike]],
        /,
        series: Sequence[str],
        values: Mapping[str, DTypeLike],
        **per_trace: Any,
    ) -> dict[str, xr.Variable]:
        """Several named outputs from one pass over each panel. They stay lazy. The kernel minds ``panel.scale``.

        Each of ``series`` is a (trace, time) array, laid out like the gather. Each of ``values`` has one a trace.
        """
        fields = np.dtype([*values.items(), *((name, self.dtype, self.n_samples) for name in series)], align=True)
        records = self._apply(partial(as_records, kernel, fields), per_trace, (self.n_traces,), fields, False)
        dims, way = (*self.extra_dims, self.trace_dim), -1 if self.time_descends else 1
        found = {name: xr.Variable(dims, records[name].copy()) for name in values}
        found |= {name: xr.Variable((*dims, self.time_dim), records[name][..., ::way]) for name in series}
        if self.trace_dim not in self.array.dims:
            found = {name: variable.squeeze(self.trace_dim) for name, variable in found.items()}
        return {name: variable.transpose(*self.array.dims, missing_dims="ignore") for name, variable in found.items()}

    def time_axis(self, seconds: Array, name: str | None = None) -> xr.Variable:
        """A coordinate for new times: of the gather's own kind under its own name, else float seconds."""
        name, old = name or self.time_dim, self.array[self.time_dim]
        if name != self.time_dim or old.dtype.kind not in "mM":
            return xr.Variable(name, np.asarray(seconds, float), {"units": "s"})
        elapsed = np.round(np.asarray(seconds) * 1e9).astype("timedelta64[ns]")
        return xr.Variable(name, elapsed if self.start is None else self.start + elapsed)

    def _coords_without(self, *dims: str) -> dict[Hashable, xr.Variable]:
        return {name: c.variable for name, c in self.array.coords.items() if not set(c.dims) & set(dims)}

    def _ordered(self, variable: xr.Variable) -> xr.Variable:
        if self.trace_dim not in variable.dims:
            variable = variable.set_dims((*variable.dims, self.trace_dim))
        return variable.transpose(..., self.trace_dim, self.time_dim)

    def _spread(self, values: Any) -> Any:
        if isinstance(values, str):
            values = self.coord(values)
        sizes = dict(zip((*self.extra_dims, self.trace_dim), (*self.extra_shape, self.n_traces), strict=True))
        if isinstance(values, xr.DataArray | xr.Variable):
            if all(sizes.get(str(dim)) == size for dim, size in values.sizes.items()):
                return xr.Variable(values.dims, values.data).set_dims(sizes).data
            raise ValueError(f"Expected one value a trace, along {sizes}; got {dict(values.sizes)}.")
        try:
            return np.broadcast_to(values, tuple(sizes.values()))
        except ValueError:
            raise ValueError(f"Expected one value a trace, along {sizes}; got shape {np.shape(values)}.") from None

    def _apply(
        self, kernel: Callable[..., Array], named: dict[str, Any], shape: tuple[int, ...], dtype: Any, by_trace: bool
    ) -> Any:
        values = [self._spread(value) for value in ("dead" if self.has("dead") else False, *named.values())]
        data = self._ordered(self.array.variable).data
        block = partial(run_block, kernel, tuple(named), (self.dt, self.t0, self.time_descends), dtype)
        if not self.is_lazy:
            return block(np.asarray(data), *map(np.asarray, values))
        import dask.array as da

        extra = tuple(f"extra{axis}" for axis in range(len(self.extra_dims)))
        # Left to itself, a cluster may rechunk by a shuffle, which reads the whole survey before any shot goes on.
        data = data.rechunk((*[1] * len(extra), "auto" if by_trace else -1, -1), method="tasks")
        tail = [("trace" if by_trace and axis == 0 else f"new{axis}") for axis in range(len(shape))]
        pairs = [(da.asarray(value).rechunk(data.chunks[:-1], method="tasks"), (*extra, "trace")) for value in values]
        return da.blockwise(
            block,
            (*extra, *tail),
            data,
            (*extra, "trace", "time"),
            *[item for pair in pairs for item in pair],
            new_axes={name: size for name, size in zip(tail, shape, strict=True) if name != "trace"},
            concatenate=True,
            meta=np.empty((0,) * (len(extra) + len(shape)), dtype),
        )


def members(dataset: xr.Dataset) -> dict[Hashable, xr.DataArray]:
    """The gathers in a Dataset, each with the Dataset's attributes and per-trace variables as its own."""
    timed = {n: v for n, v in dataset.data_vars.items() if set(v.dims) & set(TIME_DIMS) and v.dtype.kind in "iuf"}
    names = [n for n, v in timed.items() if set(v.dims) - {*TIME_DIMS, *POOLED_DIMS}] or list(timed)
    if not names:
        found = {name: variable.dims for name, variable in dataset.data_vars.items()}
        raise ValueError(
            f"The Dataset holds no gather: no numeric variable has a dimension named one of {TIME_DIMS}. "
            f"Found {found}. Rename the time dimension with .rename()."
        )
    promoted = dataset.set_coords([n for n in dataset.data_vars if n in _COORDINATES and n not in timed])
    return {n: promoted[n].assign_attrs({**dataset.attrs, **promoted[n].attrs}) for n in names}


def own_name(coordinate: Hashable, gather: Hashable) -> str:
    """What a Dataset calls a coordinate on which its gathers disagree, such as their picks."""
    return f"{coordinate}_of_{gather}"


def storable(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Attributes as netCDF stores them. What has no plain form is left out."""
    kept: dict[Any, Any] = {}
    for name, value in attrs.items():
        if name == "history" and isinstance(value, tuple | list):
            kept[name] = "\n".join(map(str, value))
        elif isinstance(value, bool | np.bool_):
            kept[name] = int(value)
        elif isinstance(value, np.datetime64 | np.timedelta64) or hasattr(value, "__fspath__"):
            kept[name] = str(value)
        elif isinstance(value, str | int | float | np.number):
            kept[name] = value
        elif isinstance(value, tuple | list | np.ndarray):
            if any(all(isinstance(v, kind) for v in np.ravel(np.array(value, object))) for kind in (str, int | float)):
                kept[name] = value
        elif value is not None and (str(name).endswith("units") or name == "crs"):
            kept[name] = str(value)
    return kept


def _snake_case(words: object) -> str:
    return "_".join(str(words).lower().replace("-", " ").split())


def _find_dims(array: xr.DataArray, role: str) -> tuple[str, str]:
    dims = [str(dim) for dim in array.dims]
    times = [dim for dim in dims if dim in TIME_DIMS]
    if len(times) != 1:
        raise ValueError(
            f"Expected {role} to have one time dimension, named one of {TIME_DIMS}; its dimensions are {tuple(dims)}. "
            "Rename the right one with .rename({'old name': 'time'})."
        )
    others = [dim for dim in dims if dim != times[0]]
    unknown = [dim for dim in others if dim not in POOLED_DIMS]
    selected = [name for name in TRACE_DIMS if name in array.coords and array[name].ndim == 0]
    for candidates in ([name for name in TRACE_DIMS if name in dims][:1], unknown, selected[:1], others or ["trace"]):
        if len(candidates) == 1:
            return times[0], candidates[0]
        if candidates:
            break
    raise ValueError(
        f"Cannot tell which of {tuple(others)} holds the traces of {role}. Rename it to one of {TRACE_DIMS}."
    )


def _read_time(array: xr.DataArray, dim: str) -> tuple[float, float, bool]:
    """The step, the earliest time and whether the axis descends."""
    if dim not in array.coords or array[dim].dtype.kind not in "iufmM":
        raise ValueError(
            f"The dimension {dim!r} has no times. Give them in seconds: .assign_coords({dim}=np.arange(n) * dt)."
        )
    axis, units = array[dim].values, array[dim].attrs.get("units")
    if len(axis) < 2:
        raise ValueError(f"A gather needs at least two samples in time; {dim!r} has one. Select a longer window.")
    if np.isnan(axis).any() or np.isinf(axis).any():
        raise ValueError(f"The axis {dim!r} has missing times. Assign a complete, evenly spaced axis.")
    if axis.dtype.kind in "mM":
        seconds = (axis - axis.min() if axis.dtype.kind == "M" else axis) / np.timedelta64(1, "s")
        grain = np.timedelta64(1, np.datetime_data(axis.dtype)[0]) / np.timedelta64(1, "s")  # type: ignore[call-overload]
    else:
        if not units and dim == "samples" and axis.dtype.kind != "f" and abs(int(axis[1]) - int(axis[0])) == 1:
            raise ValueError("'samples' counts samples and gives no times. Assign seconds, or set its 'units'.")
        if not units and dim != "time" and np.ptp(axis) / (len(axis) - 1) >= 0.02:
            units = "ms"  # as segysak leaves them: no seismic trace is sampled at 50 Hz or less under these names
        factor = _units.factor(units, _units.SECONDS, f"The axis {dim!r}")
        seconds = axis.astype(float) * factor
        grain = float(np.spacing(np.abs(axis).max())) * factor if axis.dtype.kind == "f" else 0.0
    step = float(seconds[-1] - seconds[0]) / (len(seconds) - 1)
    drift = np.abs(seconds - seconds[0] - step * np.arange(len(seconds))).max()
    if step == 0 or drift > max(0.02 * abs(step), min(2 * grain + 2e-9, 0.3 * abs(step))):
        steps = np.diff(seconds)
        worst = int(np.argmax(np.abs(steps - np.median(steps))))
        raise ValueError(
            f"The axis {dim!r} has a gap or is unevenly sampled: its usual step is {np.median(steps):.6g} s, but the "
            f"step after sample {worst} is {steps[worst]:.6g} s. Split the record there, or resample it evenly."
        )
    return abs(step), float(min(seconds[0], seconds[-1])), step < 0


def _tidy(array: xr.DataArray) -> xr.DataArray:
    """A shallow copy with plain attributes, and with its own coordinates from a shared Dataset under their names."""
    tidy = array.copy(deep=False)
    declared = array.attrs.get("coords")  # DASCore keeps the axes' units here and nowhere else
    for name in LENGTHS:
        units = getattr(declared.get(name), "units", None) if isinstance(declared, Mapping) else None
        if units is not None and name in tidy.coords and "units" not in tidy[name].attrs:
            tidy = tidy.assign_coords({name: tidy[name].variable.copy(deep=False)})
            tidy[name].attrs = {**tidy[name].attrs, "units": str(units)}
    tidy.attrs = storable(array.attrs)
    suffix = own_name("", array.name)
    for own in [str(name) for name in tidy.coords if str(name).endswith(suffix)]:
        plain = own.removesuffix(suffix)
        shared = [name for name in tidy.coords if str(name).startswith(own_name(plain, ""))]
        tidy = tidy.assign_coords({plain: tidy.coords[plain if plain in tidy.coords else own].variable})
        tidy = tidy.drop_vars(shared)
    return tidy
