"""Finding junctions as steps in the noise floor along a fibre."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xdas_register._core.blocks import BLOCK_SAMPLES, in_blocks
from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.names import Array
from xdas_register.das._landmarks.zones import Zone
from xdas_register.signal._arrays import fill_gaps, row_dot, runs, spread

# The least ratio of amplitudes across an edge of each kind.
_NOISY = 2.0
_QUIET = 3.0


def _floor_and_total_power(data: Array) -> Array:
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


def by_noise_floor(gather: Gather, order: Array, gauge: float) -> tuple[list[Zone], list[Zone]]:
    """The noisy zones and the quiet ones. ``order`` sorts the traces by label, and ``gauge`` is in channels."""
    shots = []
    for _, panel in gather.panels():
        if (alive := (levels := _floor_and_total_power(panel.data)[:, order])[1] > 0).any():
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
    def least_step(self) -> float:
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
        peaks = find_peaks(np.pad(smooth, 1, constant_values=smooth.min() - 1), prominence=self.least_step)[0] - 1
        zones: list[Zone] = []
        for peak in peaks[np.argsort(-smooth[peaks])]:
            if any(first - self.gauge / 2 <= peak <= last + self.gauge / 2 for first, last, _ in zones):
                continue
            # The level inside may be uneven, so deeper cuts are tried until both edges are sharp.
            for drop in np.log([2, 3, 5, 10]):
                run = next(r for r in runs(smooth > smooth[peak] - drop) if r.start <= peak < r.stop)
                if run.stop - run.start == n or any(run.start <= zone[0] < run.stop for zone in zones):
                    break
                if (zone := self._fit_plateau(run.start - 0.5, run.stop - 0.5)) is not None:
                    zones.append(zone)
                    break
        return sorted(zones)

    def _fit_plateau(self, first: float, last: float) -> Zone | None:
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
        if any(top - floor < 0.7 * self.least_step and not end for floor, end in zip(floors, open_end, strict=True)):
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
            Zone(first, last, contrast)
            if np.log(contrast) >= self.least_step and last - first >= max(4.5, self.gauge / 3)
            else None
        )
