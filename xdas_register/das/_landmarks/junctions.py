"""Finding where a fibre leaves the ground, and where it hears nothing."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.blocks import BLOCK_SAMPLES, in_blocks
from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.names import Array, GatherLike
from xdas_register.das._labels import ascending
from xdas_register.das._registration.pairing import Side
from xdas_register.signal._arrays import fill_gaps, ratio, row_dot, runs, spread

_NOISY, _QUIET = 2.0, 3.0  # least ratio of amplitudes across an edge of each kind
Zone = tuple[float, float, float]  # first and last position, and score


def locate_junctions(
    gather: GatherLike,
    *,
    method: Literal["noise_floor", "published"] = "noise_floor",
    gauge_length: float | None = None,
    sta: int = 3,
    lta: int = 7000,
    power: float = 4.0,
    threshold: float = 0.4,
    gap: int = 100,
    vote: float = 0.75,
) -> xr.Dataset:
    """Find the stretches of fibre that are above ground, and those that are quiet because they are not coupled.

    A junction is a stretch whose noise floor steps up sharply at both ends. The floor is what a channel records
    between arrivals, so the source does not count; records may be correlated or not, and one shot is enough.

    Parameters
    ----------
    method : "noise_floor" or "published"
        "published" is the STA/LTA of Hall and Lawton (2018), which follows amplitude and so also finds the source.
    gauge_length : float, optional
        Metres; overrides the attribute. Without either, the smearing of the edges is estimated too.
    sta, lta, power, threshold, gap, vote
        For the published method only. STA/LTA, with windows in traces, runs along each trace's summed absolute
        amplitude to ``power``. Traces above ``threshold`` and less than ``gap`` apart form a zone. A trace is in a
        junction unless it is clear in at least the share ``vote`` of the shots.

    Returns
    -------
    Dataset
        Along ``junction``: ``start`` and ``end`` (fractional labels, ``start < end``), ``kind`` ("noisy" or "quiet")
        and ``score``: the ratio of amplitudes across the weaker edge, or the share of shots that voted for the zone.

    Examples
    --------
    >>> loop = xdr.examples.simulate_loop()
    >>> boxes = loop.record.das.locate_junctions()
    >>> boxes.sizes["junction"], bool(abs(boxes.start - loop.junctions[:, 0]).max() < 3)
    (9, True)
    """
    checks.one_of("method", method, ("noise_floor", "published"))
    checked = Gather.of(gather)
    order = ascending(checked)
    if checked.n_traces < 10:
        raise ValueError(
            f"Junctions stand out among other channels; the gather has only {checked.n_traces}. Give more."
        )
    if method == "published":
        if not 0 < checks.finite("vote", vote) <= 1:
            raise ValueError(f"vote is a share of the shots, above 0 and up to 1; got {vote}.")
        windows = checks.count("sta", sta), checks.count("lta", lta, least=sta + 1)
        settings = checks.positive("power", power), checks.positive("threshold", threshold), checks.count("gap", gap)
        noisy, quiet = _sta_lta(checked, order, windows, *settings, vote), list[Zone]()
    else:
        if gauge_length is not None:
            checked = Gather.of(checked.array.assign_attrs(gauge_length=checked.measure("gauge_length", gauge_length)))
        side = Side(checked, order)
        noisy, quiet = _by_noise_floor(checked, order, side.gauge / side.step)
    zones = np.array([*noisy, *quiet]).reshape(-1, 3)
    kinds, by_start = np.array(["noisy"] * len(noisy) + ["quiet"] * len(quiet), "U5"), np.argsort(zones[:, 0])
    start, end = np.interp(zones[by_start, :2].T, np.arange(len(order)), checked.labels[order])
    table = {"start": start, "end": end, "kind": kinds[by_start], "score": zones[by_start, 2]}
    attrs = {"method": method, "labels": checked.trace_dim}
    return xr.Dataset({k: ("junction", v) for k, v in table.items()}, {"junction": np.arange(len(zones))}, attrs)


def _sta_lta(
    gather: Gather, order: Array, windows: tuple[int, int], power: float, threshold: float, gap: int, vote: float
) -> list[Zone]:
    from scipy.ndimage import convolve1d, uniform_filter1d

    flagged, shots = np.zeros(len(order)), 0
    for _, panel in gather.panels():
        if not panel.good.any():
            continue
        total = fill_gaps(np.abs(panel.data).sum(axis=1, dtype=float)[order], panel.good[order])
        level = (total / total.max()) ** power
        short = convolve1d(level, np.full(windows[0], 1 / windows[0]))
        above = np.flatnonzero(ratio(short, uniform_filter1d(level, windows[1])) > threshold)
        for zone in np.split(above, np.flatnonzero(np.diff(above) >= gap) + 1) if len(above) else ():
            flagged[zone[0] : zone[-1] + 1] += 1
        shots += 1
    if not shots:
        raise NoMatchError("Every trace is dead, so there is no noise to judge.")
    share = flagged / shots
    return [(run.start, run.stop - 1, share[run].mean()) for run in runs(1 - share < vote - 1e-9)]


def _levels(data: Array) -> Array:
    """The power of each row's noise floor, and of the whole row.

    An arrival is short and a sweep is narrow, so in each band of frequency some frames hold noise alone.
    """
    from scipy import fft

    n = data.shape[1]
    length = int(np.clip(2 ** int(np.log2(max(n / 12, 1))), min(n, 4), 128))
    starts = np.unique(np.linspace(0, n - length, min(n // length, 24)).astype(int))
    taper, out = np.hanning(length + 2)[1:-1].astype(data.dtype), np.empty((2, len(data)))
    bands = np.unique(np.round(np.array([0, 0.125, 0.25, 0.5, 0.75]) * (length // 2)).astype(int))

    def work(rows: slice) -> None:
        block = data[rows] - data[rows].mean(axis=1, keepdims=True)
        spectra = fft.rfft(block[:, starts[:, None] + np.arange(length)] * taper)
        power = np.add.reduceat(spectra.real**2 + spectra.imag**2, bands, axis=2)
        floor = np.sort(power, axis=1)[:, : max(len(starts) // 3, 1)].mean(axis=1).sum(axis=1)
        out[:, rows] = 4 * floor / (length * (taper @ taper)), row_dot(block, block) / n

    in_blocks(work, len(data), BLOCK_SAMPLES // n)
    return out


def _by_noise_floor(gather: Gather, order: Array, gauge: float) -> tuple[list[Zone], list[Zone]]:
    shots = []
    for _, panel in gather.panels():
        if (alive := (levels := _levels(panel.data)[:, order])[1] > 0).any():
            # Noise-free or muted records have no floor of their own: nothing 100 dB down counts.
            levels = np.log(np.maximum(levels, 1e-10 * levels[1].max())) / 2
            shots.append(np.where(alive, levels - np.median(levels[0, alive]), np.nan))
    if not shots:
        raise NoMatchError("Every trace is dead, so there is no noise to judge.")
    known = np.asarray(np.isfinite(shots).any(axis=(0, 1)))
    floor, total = np.zeros((2, len(order)))
    floor[known], total[known] = np.nanmedian(np.array(shots)[..., known], axis=0)
    noisy = _Profile(floor, known, gauge, _NOISY).plateaus()
    for first, last, _ in noisy:
        known[max(int(first - gauge / 2 - 1), 0) : int(last + gauge / 2 + 2)] = False
    if known.sum() < 10:
        return noisy, []
    quiet, edges = [], np.array([-1, *(edge for zone in noisy for edge in zone[:2]), len(known)])
    for zone in _Profile(-total, known, gauge, _QUIET).plateaus():
        inside = np.flatnonzero(
            known & (np.abs(np.arange(len(known)) - (zone[0] + zone[1]) / 2) <= (zone[1] - zone[0]) / 2)
        )
        stretch = edges[np.searchsorted(edges, zone[0])] - edges[np.searchsorted(edges, zone[0]) - 1]
        # Where most of a stretch hears nothing, the shot is just too weak there.
        if len(inside) <= (zone[1] - zone[0]) / 2 or zone[1] - zone[0] > 0.6 * stretch:
            continue
        # A box too faint to be listed is loud only for a few gauges; coupled cable stays loud.
        reach = np.arange(gauge + 2, gauge + max(6 * gauge, 40))
        sides = [
            np.round(at[(at >= 0) & (at <= len(known) - 1)]).astype(int) for at in (zone[0] - reach, zone[1] + reach)
        ]
        least = np.median(total[inside]) + 0.7 * np.log(_QUIET)
        boxed = any(len(at) and (not known[at[:7]].any() or np.median(total[at]) < least) for at in sides)
        # A stretch that still hears the shot is weak, not uncoupled; and between two boxes anything is quiet.
        if max(np.median((total - floor)[inside]), np.median(total[inside])) < np.log(2) and not boxed:
            quiet.append(zone)
    return noisy, quiet


@dataclass(frozen=True, eq=False)
class _Profile:
    """The logarithm of an amplitude along the fibre. ``gauge`` is in channels; 0 if it is not known."""

    level: Array
    known: Array
    gauge: float
    contrast: float

    @cached_property
    def least(self) -> float:
        """The smallest step that counts. Fading makes some fibres so uneven that a larger one is needed."""
        from scipy.ndimage import median_filter

        level = self.level[self.known]
        return max(float(np.log(self.contrast)), 2.6 * spread(level - median_filter(level, 101, mode="mirror")))

    def plateaus(self) -> list[Zone]:
        """The stretches that stand well above their surroundings and have sharp edges."""
        from scipy.ndimage import median_filter
        from scipy.signal import find_peaks

        n, width = len(self.level), max(7, int(self.gauge / 2) | 1)
        smooth = np.zeros(n)
        smooth[self.known] = median_filter(self.level[self.known], width, mode="mirror")
        smooth = fill_gaps(smooth, self.known)
        peaks = find_peaks(np.pad(smooth, 1, constant_values=smooth.min() - 1), prominence=self.least)[0] - 1
        zones: list[Zone] = []
        for peak in peaks[np.argsort(-smooth[peaks])]:
            if any(first - self.gauge / 2 <= peak <= last + self.gauge / 2 for first, last, _ in zones):
                continue
            # The level inside may be uneven, so deeper cuts are tried until both edges are sharp.
            for drop in np.log([2, 3, 5, 10]):
                run = next(r for r in runs(smooth > smooth[peak] - drop) if r.start <= peak < r.stop)
                if run.stop - run.start == n or any(run.start <= zone[0] < run.stop for zone in zones):
                    break
                if (zone := self._fit(run.start - 0.5, run.stop - 0.5)) is not None:
                    zones.append(zone)
                    break
        return sorted(zones)

    def _fit(self, first: float, last: float) -> Zone | None:
        """Fit a plateau as the gauge smears it; None unless it proves to be one."""
        from scipy.optimize import least_squares

        n = len(self.level)
        reach = max(1.5 * self.gauge, 12) if self.gauge else float(np.clip(last - first, 12, 60))
        x = np.flatnonzero(self.known)
        x = x[np.minimum(np.abs(x - first), np.abs(x - last)) <= reach]
        y, left = self.level[x], x < (first + last) / 2
        inside, open_end = (x > first) & (x < last), np.array([first < 1, last > n - 2])
        beyond = [y[(x < first) & left], y[(x > last) & ~left]]
        if inside.sum() < 4 or any(len(side) < 3 and not end for side, end in zip(beyond, open_end, strict=True)):
            return None
        floors = [np.quantile(side, 0.3) if len(side) else y.min() for side in beyond]
        top = np.quantile(y[inside], 0.7)
        if any(top - floor < 0.7 * self.least and not end for floor, end in zip(floors, open_end, strict=True)):
            return None

        def misfit(p: Array) -> Array:
            start, end, gauge, mix, top_left, top_right, *outer = p
            start, end = -n if open_end[0] else start, 2 * n if open_end[1] else end
            share = np.clip((np.minimum(x + gauge / 2, end) - np.maximum(x - gauge / 2, start)) / gauge, 0, 1)
            away = np.maximum(np.where(left, first - x, x - last) - gauge / 2, 0) / reach
            floor = np.where(left, outer[0] + outer[2] * away, outer[1] + outer[3] * away)
            # Noise that is the same all along the box adds as amplitude across the gauge, the rest as power.
            added = np.exp(2 * np.interp(x, [first, last], [top_left, top_right])) * share * (1 - mix * (1 - share))
            return np.append(
                np.log(np.exp(2 * floor) * (1 - share) + added + 1e-300) / 2 - y, 0.3 * np.array(outer[2:])
            )

        best = None
        # Noise that enters after the gauge, as at a connector, has no ramp at all.
        for gauge, slack in ((self.gauge, 0.01), (1.0, 0.01)) if self.gauge > 1 else ((reach / 2, 0.95), (1.0, 0.01)):
            start = np.array([first, last, gauge, 0.5, top, top, *floors, 0, 0])
            room = np.array([reach / 2, reach / 2, gauge * slack, 0.5, 3, 3, 3, 3, 3, 3])
            trial = least_squares(
                misfit, start, bounds=(start - room, start + room), loss="soft_l1", f_scale=0.3, ftol=1e-4
            )
            best = trial if best is None or trial.cost < best.cost else best
        assert best is not None
        first, last = np.where(open_end, [0, n - 1], best.x[:2])
        contrast = float(np.exp((best.x[4:6] - best.x[6:8])[~open_end].min()))
        return (
            (first, last, contrast)
            if np.log(contrast) >= self.least and last - first >= max(4.5, self.gauge / 3)
            else None
        )
