"""How far each pick can be trusted: by how it stands out of the noise, and how it agrees with its neighbours."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import odd_above, ramp, ratio, row_dot, runs, unit_rows
from xdas_register.signal._arrivals.strip import Strip
from xdas_register.signal._arrivals.tracking import Track
from xdas_register.signal._median import running_median
from xdas_register.signal._smoothing import whittaker

TRUSTED = 0.5  # the quality above which a pick is seldom wrong
# Each pair is a ratio of signal to noise: where the quality leaves 0, and where it reaches 1.
_ON_STACKS = (1.2, 3.2)  # matched filter; a search through noise alone reaches the first
_ON_TRACES = (2.0, 6.0)  # rms; one trace gives a search more freedom
_SELECTED = 2.0  # the search finds windows of noise with this many times the usual rms
_FIRST_LOBE = (0.0, 20.0)  # height; under 10, a fainter lobe may be hidden ahead of it
_NO_FIRST_LOBE = 0.02  # an arrival whose onset cannot be read is still an arrival
_STRAY = 0.12  # periods from the neighbours' line, at which the quality is halved; twice as far, it is 0
_STRAY_OVER_USUAL = 6.0  # or so many times the median distance, where statics scatter all picks
_BEDDING = 0.2  # by how much the slowness may change from one pick to the next, as a fraction
_NO_GUIDE = 0.25  # periods; if the median distance is greater, neighbours say nothing of each other
_FEWEST_NEIGHBOURS = 5  # picks: one, and two on either side to draw lines through
_STACKS_POOLED = 2  # widths of a slant stack, over which its pulses are stacked again to judge them
_NOISE_OF_STACKS = (-7, -1.5)  # periods from the onset
_PILOT_WIDTHS = 4  # of those stacks in a pilot, at least, so that some are left beside the two that overlap
_CLEAR_SUSPECT = 12.0  # rms over noise, at which a trace that looks bad is picked all the same
DOUBTFUL = 0.4  # the quality of a clear arrival that may be another wave


def pick_quality(
    strip: Strip, track: Track, time: Array, window: tuple[float, float], lobe: Array | None, suspect: Array
) -> Array:
    """From 0 to 1 for each pulse, which lies in a ``window`` of periods. ``lobe`` is the clarity of its first lobe.

    A ``suspect`` row that stands alone is picked only if its arrival is beyond doubt.
    """
    rows = strip.row.astype(int)
    if track.grid.stacked:
        quality = _quality_on_stacks(strip, window, width=2 * _STACKS_POOLED * track.grid.reach + 1)
    else:
        quality = _quality_on_traces(strip, window, lobe, suspect[rows])
    quality *= _agreement(time, strip.place, quality, strip.period / strip.fine)
    return np.minimum(quality, np.where(track.doubtful[rows], DOUBTFUL, 1))


def _quality_on_stacks(strip: Strip, window: tuple[float, float], width: int) -> Array:
    quality = _between(_stacked_clarity(strip, width, window), _ON_STACKS)
    for run in runs(quality > 0):
        if not strip.seen[run].any():
            quality[run] = 0
    # Far beyond where the track was seen, the curve is only its trend, and may have met another wave.
    seen = np.flatnonzero(strip.seen)
    index = np.arange(len(quality))
    carried_on = (index < seen[0] - 2 * width) | (index > seen[-1] + 2 * width)
    quality[carried_on] = np.minimum(quality[carried_on], DOUBTFUL)
    return quality


def _quality_on_traces(strip: Strip, window: tuple[float, float], lobe: Array | None, suspect: Array) -> Array:
    clarity = strip.clarity(window)
    quality = _between(clarity, _ON_TRACES)
    if lobe is not None:
        quality *= np.maximum(_between(lobe, _FIRST_LOBE), _NO_FIRST_LOBE)
    found = strip.seen | (clarity > _ON_TRACES[1])
    believed = ~suspect | (clarity > _CLEAR_SUSPECT)
    return np.where(found & believed, quality, 0)


def _between(clarity: Array, limits: tuple[float, float]) -> Array:
    return ramp((clarity - limits[0]) / (limits[1] - limits[0]))


def _stacked_clarity(strip: Strip, width: int, window: tuple[float, float]) -> Array:
    """How far the arrival stands out on ``width`` neighbouring pulses: in their stack, or else in their own energy.

    The stack is made along a smooth curve and matched with the pulse seen along the whole line. Pulses that are each
    lined up would add up to something even in noise.
    """
    from scipy.ndimage import uniform_filter1d

    noise = strip.noise(strip.narrow)[:, None]

    def over_noise(source: Strip, part: tuple[float, float]) -> Array:
        return ratio(source.cut(source.narrow, *part), noise)

    def stacked(rows: Array, count: int) -> Array:
        return uniform_filter1d(rows, count, axis=0, mode="constant")

    count = len(noise)
    # Whittaker's smoother with a weight of w averages over about w ** -1/4 points either side.
    curve = whittaker(strip.times, np.full(count, (2 / width) ** 4), np.arange(count))
    smooth = replace(strip, shift=(curve - strip.origin) * strip.fine)
    pulses = stacked(over_noise(smooth, window), width)
    ahead = stacked(over_noise(smooth, _NOISE_OF_STACKS), width)
    # The pilot leaves out the stacks that overlap the one it is matched with.
    shapes = unit_rows(pulses)
    near = 2 * width + 1
    far = odd_above(max(count // 2, _PILOT_WIDTHS * width))
    pilot = unit_rows(far * stacked(shapes, far) - near * stacked(shapes, near))
    if_independent = np.sqrt(stacked(np.ones(count), width) / width)
    matched = row_dot(pulses, pilot) / np.sqrt(pulses.shape[1]) / np.maximum(ahead.std(axis=1), if_independent)
    single = over_noise(strip, window).std(axis=1)
    return np.maximum(matched, running_median(single[:, None], width)[:, 0] / _SELECTED)


def _agreement(time: Array, place: Array, quality: Array, period: float) -> Array:
    """From 1 for a pick on the line of its neighbours to 0 for a stray."""
    agreement = np.ones(len(time))
    for _ in range(2):  # the second time without the strays, which pull their neighbours' lines
        known = np.flatnonzero(quality * agreement > 0)
        if len(known) < _FEWEST_NEIGHBOURS:
            break
        misfit = _misfit(time, place, known)
        usual = float(np.median(np.abs(misfit[known])))
        if usual > _NO_GUIDE * period:
            break
        agreement = 1 - ramp(np.abs(misfit) / (2 * max(_STRAY * period, _STRAY_OVER_USUAL * usual)))
        # Noise and skipped cycles make picks late. A clear one that is early lies beside the source.
        clear_and_early = (misfit < 0) & (quality > TRUSTED)
        agreement = np.maximum(agreement, np.where(clear_and_early, ratio(DOUBTFUL, quality), 0))
    return agreement


def _misfit(time: Array, place: Array, known: Array) -> Array:
    """Each time less the nearest of three lines: through the two known picks before it, about it, and after it.

    An arrival that turns a corner lies on one of them. Less is expected of a line that comes from a long way off.
    """
    index = np.arange(len(time))
    before = np.searchsorted(known, index) - 1
    after = np.searchsorted(known, index, "right")
    misfit = np.full(len(time), np.inf)
    for first, second in ((before - 1, before), (before, after), (after, after + 1)):
        has_line = (first >= 0) & (second < len(known))
        off = _off_line(time, place, index[has_line], known[first[has_line]], known[second[has_line]])
        misfit[has_line] = np.where(np.abs(off) < np.abs(misfit[has_line]), off, misfit[has_line])
    return misfit


def _off_line(time: Array, place: Array, picks: Array, first: Array, second: Array) -> Array:
    """How much later some picks are than the line through two others each, beyond what bedding explains."""
    climb = time[second] - time[first]
    run = place[second] - place[first]
    line = time[first] + climb * (place[picks] - place[first]) / run
    gap = np.minimum(np.abs(place[picks] - place[first]), np.abs(place[picks] - place[second]))
    off = (time[picks] - line) / np.maximum(gap / np.median(np.diff(place)), 1)
    by_beds = _BEDDING * gap * np.abs(climb / run)
    return np.sign(off) * np.maximum(np.abs(off) - by_beds, 0)
