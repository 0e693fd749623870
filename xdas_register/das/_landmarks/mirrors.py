"""Finding the channels about which a record is its own mirror image."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.names import Array, GatherLike
from xdas_register.das._labels import ascending, numbered
from xdas_register.das._registration.least_squares import SLOPE, Fit, refine
from xdas_register.das._registration.line_search import Line
from xdas_register.das._registration.pairing import Side
from xdas_register.das._registration.spectra import Spectra, real, without_common_mode
from xdas_register.signal._arrays import fill_gaps, peak_position, ratio, row_dot, runs, spread

_FEWEST_CHANNELS = 16  # fewer leave the legs too short to compare
_LAGS = 160  # the widest pair compared in the scan, in bins; the work grows with channels times this
_SCANNED_SHOTS = 6
_LONGEST_LEG = 2000  # bins compared on each side of a centre


@dataclass(frozen=True)
class Candidate:
    """A centre of symmetry, and the distances from it over which the two sides match; all in positions."""

    centre: float
    nearest: float
    furthest: float
    width: float
    strength: float
    outward: bool  # whether the waves travel away from the centre


@dataclass(frozen=True, eq=False)
class Mirror:
    """A verified centre of symmetry, in labels."""

    channel: float
    std: float
    start: float
    end: float
    correlation: float
    strength: float
    source_like: bool
    per_shot: Array  # (shot, [channel, correlation])
    outward: bool = False
    doubtful: bool = False  # a fold, unless it is a source that was shot only once


def searchable(gather: GatherLike) -> Gather:
    """A checked gather with enough channels to show a mirror image, and numbers for labels."""
    checked = Gather.of(gather)
    if checked.n_traces < _FEWEST_CHANNELS:
        raise NoMatchError(f"A mirror image needs {_FEWEST_CHANNELS} channels or more; there are {checked.n_traces}.")
    return numbered(checked)


def _binned_without_common_mode(spectra: Array, bin_size: int = 1) -> Array:
    """Spectra as real rows, summed over bins of channels, less what all the channels share."""
    rows = real(spectra)
    if bin_size > 1:
        rows = rows[: len(rows) // bin_size * bin_size].reshape(-1, bin_size, rows.shape[1]).sum(axis=1)
    return without_common_mode([rows], [rows.mean(axis=0)])[0]


def _coherence_length(rows: Array) -> float:
    """The number of channels over which the correlation falls to half."""
    lags = np.unique(np.geomspace(1, max(len(rows) // 3, 1), 30).astype(int))
    every = max(len(rows) // 400, 1)
    profile = np.minimum.accumulate([row_dot(rows[:-lag:every], rows[lag::every]).mean() for lag in lags])
    return float(np.interp(-profile[0] / 2, -profile, lags))


def _banded_correlations(rows: Array, lags: int) -> Array:
    """``out[i, lag]`` correlates row i with row i + lag."""
    out = np.zeros((len(rows), lags), np.float32)
    for start in range(0, len(rows), lags):
        block = np.zeros((lags, 2 * lags), np.float32)
        product = rows[start : start + lags] @ rows[start : start + 2 * lags].T
        block[: product.shape[0], : product.shape[1]] = product
        index = np.arange(len(product))[:, None]
        out[start : start + lags] = block[index, index + np.arange(lags)]
    return out


def _symmetry_peaks(spectra: Spectra, shots: list[int]) -> tuple[list[tuple[float, float, float]], int]:
    """The centre, ridge width and strength of each peak of symmetry, strongest first; and the channels in a bin."""
    from scipy.ndimage import median_filter
    from scipy.signal import find_peaks

    width, size, band = 0.0, 1, None
    for (shot,) in spectra.shots(shots):
        if shot.any():
            if not width:
                width = _coherence_length(_binned_without_common_mode(shot))
                size = max(int(width / 3), 1)
            found = _banded_correlations(_binned_without_common_mode(shot, size), _LAGS) / len(shots)
            band = found if band is None else band + found
    if band is None:
        return [], 1

    # Row i and row i + lag are mirror images about i + lag / 2, so centres are counted in half bins.
    n, least = len(band), int(np.ceil(2 * width / size))
    total, count, score, shape = np.zeros((4, 2 * n))
    for lag in range(least, min(_LAGS, n)):
        total[lag : 2 * n - lag : 2] += band[: n - lag, lag]
        count[lag : 2 * n - lag : 2] += 1
        if lag + 1 in (_LAGS // 2, _LAGS, n):  # a short well must not be diluted by what lies beyond it
            # What is the same all along, such as wind in a box, is symmetric about any centre. A fold stands out.
            shape = np.convolve(ratio(total, count), [0.25, 0.5, 0.25], "same")
            shape -= np.maximum(median_filter(shape, 12 * least + 1), 0)
            score = np.maximum(score, shape * np.sqrt(count) * (count >= max(least, 4)))
    peaks = find_peaks(score, height=0.05 * score.max() + 1e-9, distance=3 * least)[0]
    found_peaks = []
    for k in peaks[np.argsort(-score[peaks])][: 20 + n // 50]:
        crest = next((run for run in runs(shape >= shape[k] / 2) if run.start <= k < run.stop), slice(k, k + 1))
        centre = (k - 1 + peak_position(score[k - 1 : k + 2])) / 2 * size + (size - 1) / 2
        found_peaks.append((float(centre), max((crest.stop - crest.start) / 2 * size, 1.0), float(score[k])))
    return found_peaks, size


def candidates(gather: Gather) -> list[Candidate]:
    """Every likely centre of symmetry, strongest first. No channel-by-channel matrix is built."""
    side = Side(gather, ascending(gather))
    spectra = Spectra([side])
    shots = spectra.spread_shots(_SCANNED_SHOTS)
    peaks, size = _symmetry_peaks(spectra, shots)
    lengths = [int(min(centre, gather.n_traces - 1 - centre, _LONGEST_LEG * size) // size) for centre, _, _ in peaks]
    sums, travel = [np.zeros((2, length)) for length in lengths], np.zeros(len(peaks))
    for (shot,) in spectra.shots(shots if peaks else []):
        rows = _binned_without_common_mode(shot)
        alive, waves = row_dot(rows, rows), rows.view(np.complex64)
        for k, ((centre, _, _), length) in enumerate(zip(peaks, lengths, strict=True)):
            left = int(np.floor(centre))
            right = round(2 * centre) - left
            legs = slice(left, None, -size), slice(right, None, size)
            one, other = (rows[leg][:length] for leg in legs)
            sums[k][:, : len(other)] += (
                row_dot(one[: len(other)], other),
                (alive[legs[0]][: len(other)] * alive[legs[1]][:length]),
            )
            for leg in legs:
                inner = waves[leg][: min(length, _LAGS // 2)]
                travel[k] -= np.vdot(inner[:-1], inner[1:]).imag
    found = []
    for (centre, width, strength), (product, pairs), outward in zip(peaks, sums, travel > 0, strict=True):
        if (extent := _matching_extent(product, pairs, width / size, side.gauge / side.step / size)) is not None:
            found.append(Candidate(centre, extent[0] * size, extent[1] * size, width, strength, bool(outward)))
    return found


def _matching_extent(product: Array, pairs: Array, width: float, gauge: float) -> tuple[float, float] | None:
    """From where to where the two sides match, up to the first break such as a junction."""
    from scipy.ndimage import median_filter

    window, nearest = int(max(gauge, width, 5)) | 1, int(np.ceil(max(gauge / 2, width)))
    if len(product) < nearest + 3 or not (pairs > 0).any():
        return None
    smooth = median_filter(fill_gaps(ratio(product, pairs), pairs > 0), window, mode="nearest")
    level = np.quantile(smooth[nearest : nearest + _LAGS // 2], 0.6)
    start = nearest + int(np.argmax(smooth[nearest:] >= 0.6 * level))
    gain = np.cumsum(smooth[start:] - 0.3 * level)
    broken = np.flatnonzero(np.maximum.accumulate(gain) - gain > 0.3 * level * window)
    stop = start + int(np.argmax(gain[: broken[0] + 1 if len(broken) else None]))
    return (start, stop) if level > 0 and stop - start >= max(7 * width, 2 * start) else None


def _power_near_over_far(gather: Gather, centre: float, reach: float) -> float:
    """How many times more power the first shot has about a label than ``reach`` away."""
    away = np.abs(gather.labels - centre) / reach
    panel = gather.panel((0,) * len(gather.extra_dims))
    power = row_dot(panel.data, panel.data)
    near, far = power[panel.good & (away < 0.25)], power[panel.good & (away > 0.7) & (away <= 1)]
    return float(np.median(near) / np.median(far)) if len(near) and len(far) else 1.0


def _is_steady_mirror(fit: Fit, centre: float, width: float, outward: bool) -> bool:
    """Whether the two sides are alike about the centre, and the shots agree on where that is."""
    alike = fit.likeness > 0.75 if np.isfinite(fit.likeness) else fit.correlation > 0.3
    if not alike or abs(fit.line.intercept / 2 - centre) > width or np.nanmedian(np.abs(fit.residual)) > 0.3 * width:
        return False
    _, intercepts, correlations = fit.shot_lines.T
    heard = intercepts[np.isfinite(intercepts) & (correlations > 0.3 * fit.correlation)] / 2
    if not outward:  # unlike cables that meet at the end of a trench match loosely, and in no one place
        return len(heard) < 3 or spread(heard) <= 0.1 * width
    return len(heard) >= 0.75 * len(intercepts) and bool(heard.std() <= 0.1 * width)


def _measured_mirror(gather: Gather, candidate: Candidate) -> Mirror | None:
    """Measure a candidate with every shot; None if it is not an exact mirror that stays put."""
    order = ascending(gather)
    labels, reach = gather.labels[order], candidate.furthest + 2 * candidate.width
    inside = order[max(int(candidate.centre - reach), 0) : int(candidate.centre + reach) + 2]
    part = gather.isel({gather.trace_dim: slice(inside.min(), inside.max() + 1)})
    side = Side(part, ascending(part))
    offsets = np.array([0, candidate.furthest, candidate.nearest])
    centre, first, last = np.interp(candidate.centre - offsets, np.arange(len(labels)), labels)
    width = candidate.width * side.step
    spectra, line = Spectra([side]), Line(-1.0, 2 * centre, first, last, width)
    spectra.sample = spectra.spread_shots(min(len(spectra.sample), _SCANNED_SHOTS))
    try:
        # Unlike cables side by side mirror each other too, but at another scale.
        fit = refine(spectra, line, every_shot=False)
        if abs(fit.line.slope + 1) > 0.015 + min(3 * np.sqrt(fit.covariance[SLOPE, SLOPE]), 0.02):
            return None
        # A few shots are enough to turn most candidates down.
        for every_shot in (False, True)[: 1 + (len(spectra.sample) < len(spectra.indices))]:
            line = replace(line, intercept=float(fit.line(fit.centre)) + fit.centre)
            fit = refine(spectra, line, fixed_slope=True, every_shot=every_shot)
            if not _is_steady_mirror(fit, centre, width, candidate.outward):
                return None
    except NoMatchError:
        return None
    channel, shots, scatter = fit.line.intercept / 2, fit.shot_lines[:, 1:] / [2, 1], np.nanmedian(np.abs(fit.residual))
    # Only the two legs of one cable mirror each other exactly: the ground is never the same on both sides of a source.
    exact = len(shots) == 1 and abs(fit.likeness - 1) < 0.04 and scatter < max(0.05 * width, 0.2 * side.step)
    fading = _power_near_over_far(part, centre, centre - first) if candidate.outward else 0.0
    source_like = candidate.outward and (centre - first < 12 * width or (fading > 4 and not exact))
    doubtful = source_like or fading > (4 if exact else 1.8)
    std, half = float(np.sqrt(fit.covariance[0, 0])) / 2, channel - first
    return Mirror(
        channel,
        std,
        first,
        channel + half,
        fit.correlation,
        candidate.strength,
        source_like,
        shots,
        candidate.outward,
        doubtful,
    )


def find_mirrors(gather: Gather) -> list[Mirror]:
    """Every exact mirror that stays put, in order of label."""
    found: list[Mirror] = []
    labels = np.sort(gather.labels)
    for candidate in candidates(gather):
        # Inside the legs of a fold, any other symmetry is an echo of something in one leg.
        if not any(known.start < labels[round(candidate.centre)] < known.end for known in found):
            found += filter(None, [_measured_mirror(gather, candidate)])
    if gather.n_panels == 1 and not all(mirror.outward for mirror in found):
        # The waves of this shot go down the wells, so a place that they spread out from is no well bottom.
        found = [replace(mirror, source_like=mirror.outward) for mirror in found]
    return sorted(found, key=lambda mirror: mirror.channel)
