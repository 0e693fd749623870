"""Two gathers side by side: the same shots, times, frequencies and physical quantity."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from xdas_register._blocks import BLOCK_SAMPLES, in_blocks
from xdas_register._errors import NoMatchError
from xdas_register._progress import progress
from xdas_register.gather import POOLED_DIMS, Array, Gather, Panel
from xdas_register.io._neighbours import from_neighbour
from xdas_register.signal._arrays import ramp, ratio, unit_rows
from xdas_register.signal._fourier import checked_corners, trapezoid

_CACHE_BYTES = 2**27  # spectra kept between passes; the shots beyond this are read again
TIME_DERIVATIVES = {"strain": 0, "strain_rate": 1, "velocity": 1, "acceleration": 2}
MOTION = ("velocity", "acceleration")


def other_gather(other: object) -> Gather:
    """The second argument of a comparison, which may also be an ObsPy Stream or another library's object."""
    return Gather.of(from_neighbour(other), "the other gather")


def common_shots(a: Gather, b: Gather) -> tuple[Gather, Gather]:
    """Both gathers cut to the shots and components that they share, in the same order."""
    first, second = a.array, b.array
    for dim in dict.fromkeys((*a.extra_dims, *b.extra_dims)):
        if dim not in a.extra_dims:
            second = _one_of(second, dim, first)
        elif dim not in b.extra_dims:
            first = _one_of(first, dim, second)
        elif dim in first.indexes and dim in second.indexes and not first.indexes[dim].equals(second.indexes[dim]):
            mine, theirs = first.indexes[dim], second.indexes[dim]
            if not (mine.is_unique and theirs.is_unique):
                raise ValueError(f"The labels of {dim!r} repeat, so the gathers cannot be paired. Make them unique.")
            if not (shared := mine.isin(theirs)).any():
                raise NoMatchError(
                    f"The gathers have no {dim} in common: {mine[:5].tolist()} against {theirs[:5].tolist()}. "
                    "Give the same record the same label in both."
                )
            first = first if shared.all() else first.isel({dim: shared})
            second = second.sel({dim: mine[shared]})
        elif first.sizes[dim] != second.sizes[dim]:
            raise ValueError(
                f"The gathers have {first.sizes[dim]} and {second.sizes[dim]} along {dim!r} and no labels to pair "
                "them by. Assign labels to both."
            )
    a = Gather.of(first)
    return a, Gather.of(second.transpose(*a.extra_dims, ...))


def _one_of(array: xr.DataArray, dim: str, other: xr.DataArray) -> xr.DataArray:
    if dim in other.coords and other[dim].ndim == 0 and dim in array.indexes:
        if other[dim].values[()] not in array.indexes[dim]:
            raise NoMatchError(f"One gather is {dim} {other[dim].values}, which the other does not hold.")
        return array.sel({dim: other[dim].values})
    if array.sizes[dim] == 1:
        return array.isel({dim: 0})
    which = "the one along the fibre" if dim == POOLED_DIMS[1] else "the one that matches"
    raise ValueError(f"Only one of the gathers has a {dim!r} dimension. Select {which} with .sel({dim}=...).")


def clock_offset(a: Gather, b: Gather) -> float:
    """Seconds to add to b's times to put them on a's axis."""
    return 0.0 if a.start is None or b.start is None else float((b.start - a.start) / np.timedelta64(1, "s"))


def channel_step(labels: Array) -> float:
    """The usual distance between ascending labels."""
    return float(np.median(np.diff(labels)))


def unevenly_labelled(gather: Gather) -> bool:
    """Whether point sensors have positions that are no straight function of their labels."""
    if gather.data_type() not in MOTION or gather.n_traces < 3 or not (gather.has("depth") or gather.has("distance")):
        return False
    try:
        metres = gather.positions()
    except ValueError:
        return False
    line = np.polyval(np.polyfit(gather.labels, metres, 1), gather.labels)
    return bool(np.abs(metres - line).max() > 0.05 * np.ptp(metres) / (len(metres) - 1))


def by_position(gather: Gather) -> Gather:
    """Unevenly spaced point sensors labelled by their positions, so that a straight line can map them."""
    if not unevenly_labelled(gather):
        return gather
    name, dim = "depth" if gather.has("depth") else "distance", gather.trace_dim
    array = gather.array.assign_coords({name: (dim, gather.positions())})
    return Gather.of(array.swap_dims({dim: name}).drop_vars(dim, errors="ignore"))


def ascending(gather: Gather) -> Array:
    """The order that sorts the traces by label, which must not repeat."""
    order = np.argsort(gather.labels, kind="stable")
    if not (np.diff(gather.labels[order]) > 0).all():
        raise ValueError(
            f"The labels of {gather.trace_dim!r} repeat or are missing, so they do not say where a trace lies. "
            "Use channel numbers, or select one leg."
        )
    return order


@dataclass(frozen=True, eq=False)
class Side:
    """One gather as a row of channels in ascending order of label.

    With a ``baseline``, each channel is the difference of two sensors that many apart, which turns motion into strain.
    ``smoothing`` is the number of channels averaged to give fibre a gauge as long as that.
    """

    gather: Gather
    order: Array
    delay: float = 0.0
    derivatives: int = 0
    baseline: int = 0
    smoothing: int = 1

    @cached_property
    def labels(self) -> Array:
        labels, k = self.gather.labels[self.order], self.baseline
        return (labels[k:] + labels[:-k]) / 2 if k else labels

    @cached_property
    def step(self) -> float:
        return channel_step(self.labels)

    @cached_property
    def gauge(self) -> float:
        """The gauge length in label units; 0 if it is not known."""
        length, metres = self.gather.measure("gauge_length"), self.gather.label_spacing()
        return max(length / metres if length and metres else 0.0, self.baseline * self.step)

    def channels(self, panel: Panel, samples: slice) -> Array:
        data = panel.data[:, samples]
        data = data if (np.diff(self.order) == 1).all() else data[self.order]
        good, k = panel.good[self.order], self.baseline
        if k:
            return (data[k:] - data[:-k]) * (good[k:] & good[:-k])[:, None]
        if self.smoothing > 1:
            from scipy.ndimage import uniform_filter1d

            return uniform_filter1d(data, self.smoothing, axis=0) * good[:, None]
        return data


def sides(a: Gather, b: Gather, types: tuple[str | None, str | None]) -> tuple[Side, Side]:
    """Plan the conversions that bring two gathers to one quantity."""
    pair = [Side(a, ascending(a)), Side(b, ascending(b), clock_offset(a, b))]
    if types[0] is None or types[1] is None:
        return pair[0], pair[1]
    orders = [TIME_DERIVATIVES[str(kind)] for kind in types]
    pair = [replace(side, derivatives=max(orders) - order) for side, order in zip(pair, orders, strict=True)]
    if (types[0] in MOTION) != (types[1] in MOTION):
        k = int(types[1] in MOTION)
        sensors, fibre = pair[k], pair[1 - k]
        gauge, metres = fibre.gather.measure("gauge_length"), fibre.gather.label_spacing()
        try:
            apart = float(np.median(np.abs(np.diff(sensors.gather.positions()[sensors.order]))))
        except ValueError:
            apart = 0.0
        baseline = int(np.clip(round(gauge / apart), 1, max(len(sensors.order) // 4, 1))) if gauge and apart else 1
        pair[k] = replace(sensors, baseline=baseline)
        if gauge and metres and baseline * apart > 1.3 * gauge:
            extra = np.sqrt((baseline * apart) ** 2 - gauge**2) / (metres * fibre.step)
            pair[1 - k] = replace(fibre, smoothing=2 * int(extra / 2) + 1)
    return pair[0], pair[1]


class Spectra:
    """The shots of one or two sides as unit-length spectra on one frequency axis, read one shot at a time.

    A dot product of two rows, viewed as real numbers, is the zero-lag correlation of the traces. ``whiten`` is the
    power of the amplitude spectrum that is divided out; the same filter goes on both sides, so it moves no match.
    """

    def __init__(
        self, sides: Sequence[Side], band: Sequence[float] | None = None, margin: float = 0.0, whiten: float = 0.5
    ) -> None:
        from scipy import fft

        self.sides, self._whiten = tuple(sides), whiten
        gathers = [side.gather for side in sides]
        self.indices = list(np.ndindex(gathers[0].extra_shape))
        spans = [(side.gather.times[0] + side.delay, side.gather.times[-1] + side.delay) for side in sides]
        self._start, self._end = max(span[0] for span in spans), min(span[1] for span in spans)
        self.dt = max(gather.dt for gather in gathers)
        if self._end - self._start < 15 * self.dt:
            listed = " and ".join(f"{first:g} to {last:g} s" for first, last in spans)
            raise NoMatchError(f"Fewer than 16 samples are there to compare: the times run {listed}. Check the clocks.")
        size = fft.next_fast_len(int((self._end - self._start + margin) / self.dt + 1.5), real=True)
        self._period = size * self.dt
        f = fft.rfftfreq(size, self.dt)[: (size + 1) // 2]
        gain = np.ones(len(f)) if band is None else trapezoid(f, checked_corners(band, self.dt, "band"), "ormsby")
        passed = np.flatnonzero((gain > 0) & (f > 0))
        if len(passed) < 3:
            raise ValueError(f"band {tuple(band or ())} is too narrow for a record of {self._period:g} s. Widen it.")
        self._bins = slice(passed[0], passed[-1] + 1)
        self.frequencies, self._gain = f[self._bins], gain[self._bins]
        self._colour: Array | None = None
        self._cache: dict[int, list[Array]] = {}
        per_shot = 8 * len(self.frequencies) * sum(len(side.labels) for side in sides)
        self.sample = self.spread_shots(max(_CACHE_BYTES // per_shot, 1))

    def spread_shots(self, most: int) -> list[int]:
        """The numbers of at most so many shots, from first to last."""
        return (
            np.unique(np.linspace(0, len(self.indices) - 1, min(most, len(self.indices))).round()).astype(int).tolist()
        )

    def shots(self, numbers: Sequence[int] | None = None) -> Iterator[list[Array]]:
        """One array a side, for every shot or those numbered. Those in ``sample`` are kept for the next pass."""
        numbers = range(len(self.indices)) if numbers is None else numbers
        for number in progress(numbers, len(numbers), "shots"):
            spectra = self._cache.get(number) or self._read(number)
            if number in self.sample:
                self._cache[number] = spectra
            yield spectra

    def _read(self, number: int) -> list[Array]:
        raw = [self._transform(side, side.gather.panel(self.indices[number])) for side in self.sides]
        if self._colour is None and all(rows.any() for rows in raw):
            self._colour = self._flattener(raw)
        for rows in raw:
            if self._colour is not None:
                rows *= self._colour
            real(rows)[:] = unit_rows(real(rows))
        return raw

    def _flattener(self, raw: list[Array]) -> Array:
        """Tame the strongest frequencies without lifting the noise floor."""
        from scipy.ndimage import uniform_filter1d

        power = sum((np.abs(unit(rows[:: max(len(rows) // 64, 1)])) ** 2).mean(axis=0) for rows in raw)
        power = np.maximum(uniform_filter1d(np.asarray(power, float), max(len(self.frequencies) // 100, 3)), 0)
        floor = max(10 * np.median(power), 1e-4 * power.max()) if self._whiten < 1 else 1e-7 * power.max()
        return ((np.maximum(power, floor) / power.max()) ** (-self._whiten / 2) * self._gain).astype(np.float32)

    def _transform(self, side: Side, panel: Panel) -> Array:
        from scipy import fft

        times = panel.times + side.delay
        inside = np.flatnonzero((times > self._start - 0.01 * panel.dt) & (times < self._end + 0.01 * panel.dt))
        data, times = side.channels(panel, slice(inside[0], inside[-1] + 1)), times[inside]
        edge = 0.02 * (self._end - self._start) + self.dt
        taper = ramp(np.minimum(times - self._start, self._end - times) / edge).astype(np.float32)
        f, size = self.frequencies, self._period / panel.dt
        turn = np.exp(-2j * np.pi * f * (times[0] - self._start)) * (1j * f / f[-1]) ** side.derivatives
        out = np.empty((len(data), len(f)), np.complex64)

        def work(rows: slice) -> None:
            block = ((data[rows] - data[rows].mean(axis=1, keepdims=True)) * taper).astype(np.float32, copy=False)
            if abs(size - round(size)) < 1e-3:
                spectrum = fft.rfft(block, round(size))[:, self._bins]
            else:  # the sampling rates are in no whole ratio
                from scipy.signal import zoom_fft

                spectrum = zoom_fft(block, [f[0], f[-1]], len(f), fs=1 / panel.dt, endpoint=True)
            np.multiply(spectrum, turn.astype(np.complex64), out=out[rows], casting="same_kind")

        in_blocks(work, len(data), BLOCK_SAMPLES // data.shape[1])
        return out


def real(spectra: Array) -> Array:
    """Complex rows viewed as real ones of twice the length."""
    return spectra.view(np.float32)


def unit(spectra: Array) -> Array:
    """Complex rows scaled to unit length."""
    return unit_rows(real(np.ascontiguousarray(spectra))).view(np.complex64)


def without_common_mode(groups: Sequence[Array], means: Sequence[Array]) -> list[Array]:
    """Real rows with their components along the mean traces taken out, at unit length again.

    Subtracting each gather's own mean would also subtract signal, and different signal from each. A projection is one
    linear filter in time, the same for all traces, so two traces that were equal stay equal.
    """
    basis: list[Array] = []
    for mean in means:
        vector = mean - sum((mean @ axis) * axis for axis in basis)
        if vector @ vector > 1e-6 * (mean @ mean) > 0:
            basis.append(vector / np.sqrt(vector @ vector))
    if not basis:
        return [unit_rows(rows) for rows in groups]
    axes, cleaned = np.array(basis), []
    for rows in groups:
        left = (rows @ axes.T) @ axes
        np.subtract(rows, left, out=left)
        length = np.sqrt(np.einsum("it,it->i", left, left))
        left *= ratio(length > 1e-5, length)[:, None]
        cleaned.append(left)
    return cleaned
