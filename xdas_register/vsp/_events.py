"""Finding and estimating, on plain arrays, waves that keep their shape from trace to trace. Times are in samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import peak_position, ratio, rise, row_dot, running_line, unit_rows, windows
from xdas_register.signal._fourier import delay_rows
from xdas_register.signal._median import smooth_rows

FEWEST_ROWS = 8  # on which an event is looked for; noise lines up too easily on fewer
LEAST_MOVEOUT = 1e-9  # samples; stands in for none at all in a division
_MARGIN = 8  # samples kept free at both ends of a shifted row, for the ripples of a fractional shift
_NARROWEST_MEDIAN = 5  # rows; it still rejects an event that crosses two of them

# The velocity scan
_ROWS_SCANNED = 48  # spread along the hole
_SCAN_SAMPLES = 8  # a period, to which rows are thinned for speed
_DIRECT_WAVE_MUTE = 3  # parts of a period: one is muted after the first break, and the next tapered
_GAIN_PERIODS = 4  # long enough for the gain to leave a pulse its shape
_TRIALS_A_PERIOD = 4  # of moveout across the rows, so that some trial stacks the event nearly in phase
_FEWEST_TRIALS = 9  # so that even a narrow range has a peak to interpolate
_MOST_TRIALS = 600  # bounds the time taken
_SEMBLANCE = 0.25  # of an event worth the name, over what a search through noise gives,
_CHANCE_SEMBLANCE = 3  # which is this over the number of rows

# Moving a curve onto its event
_LARGEST_MOVE = 3  # parts of a period, of which a round may move one: half a period could skip a cycle
_SMOOTHING_PARTS = 10  # of the rows, of which one either side of a row smooths its move,
_LEAST_SMOOTHING = 3  # or this many rows if that is more


@dataclass(frozen=True)
class Event:
    """A coherent wave: the ``times`` of its strongest part on each row, and its ``semblance`` along them."""

    times: Array
    semblance: float


def delayed_without_loss(data: Array, delays: Array) -> tuple[Array, Array]:
    """Rows delayed, by a margin more than asked, into rows long enough to hold them; and the delays applied."""
    delays = delays + _MARGIN
    return delay_rows(data, delays, data.shape[1] + int(delays.max()) + _MARGIN + 1), delays


def flattened(data: Array, picks: Array) -> tuple[Array, Array]:
    """Rows shifted so that their picks line up, with nothing lost, and the delay that each was given."""
    return delayed_without_loss(data, np.ceil(picks.max()) - picks)


def event_along(data: Array, picks: Array, width: int, fit: tuple[float, float] | None = None) -> Array:
    """What is the same along the picks on ``width`` neighbouring rows.

    With ``fit``, a window from the picks in which the event dominates, each row's own strength is allowed for.
    """
    flat, delays = flattened(data, picks)
    if fit is None:
        flat = smooth_rows(flat, width)
        return delay_rows(flat, -delays, data.shape[1])
    flat_pick = picks[0] + delays[0]
    window = slice(max(int(flat_pick + fit[0]), 0), int(flat_pick + fit[1]) + 2)
    recorded = flat[:, window].copy()
    # Strengths are first measured against a broad average, which also settles each row's sign.
    shape = smooth_rows(unit_rows(recorded), width)
    sign = np.where(row_dot(recorded, shape) < 0, -1, 1)
    flat *= ratio(sign, np.sqrt(row_dot(recorded, recorded))).astype(flat.dtype)[:, None]
    flat = smooth_rows(flat, width)
    # Then the event gets back, on each row, the strength that fits the recording best by least squares.
    flat *= ratio(row_dot(recorded, flat[:, window]), row_dot(flat[:, window], flat[:, window]))[:, None]
    return delay_rows(flat, -delays, data.shape[1])


def median_width(first: Array, other: Array, span: float) -> int:
    """How many rows it takes for two events to move ``span`` samples apart; odd, and at least 5."""
    slip_a_row = np.ptp(first - other) / max(len(first) - 1, 1)
    rows = span / max(slip_a_row, LEAST_MOVEOUT)
    width = int(np.clip(rows, _NARROWEST_MEDIAN, max(len(first), _NARROWEST_MEDIAN)))
    return width if width % 2 else width + 1


def strongest_event(
    data: Array, first: Array, period: float, ratios: tuple[float, float], along: Array | None = None
) -> Event | None:
    """The most coherent event behind the first arrival and slower than it, by a velocity scan; if it beats chance.

    Trial curves are the first breaks, or ``along``, stretched by each ratio and delayed by any amount.
    """
    along = first if along is None else along
    rows = np.unique(np.linspace(0, len(data) - 1, _ROWS_SCANNED).astype(int))
    if np.ptp(first) < period or len(rows) < FEWEST_ROWS:
        return None
    every = max(int(period / _SCAN_SAMPLES), 1)
    scanned = _muted_thinned_and_gained(data[rows], first[rows], period, every)
    moveout = along - along.min()
    count = _TRIALS_A_PERIOD * (ratios[1] - ratios[0]) * np.ptp(along) / period
    stretches = np.linspace(*ratios, int(np.clip(count, _FEWEST_TRIALS, _MOST_TRIALS)))
    length = max(int(period / every), 2)
    power = _stack_power(scanned, stretches[:, None] * moveout[rows] / every, length)
    times = _curve_at_peak(power, stretches, moveout, every)

    pulses = windows(scanned, np.round(times[rows] / every).astype(int) - length // 2, length)
    live = np.count_nonzero(pulses.any(axis=1))
    semblance = float(ratio((pulses.sum(axis=0) ** 2).sum(), live * (pulses**2).sum()))
    if live >= FEWEST_ROWS and semblance > _SEMBLANCE + _CHANCE_SEMBLANCE / live:
        return Event(times, semblance)
    return None


def _muted_thinned_and_gained(rows: Array, first: Array, period: float, every: int) -> Array:
    """One sample in ``every`` of what follows the first arrival."""
    from scipy.ndimage import uniform_filter1d

    mute = period / _DIRECT_WAVE_MUTE
    behind = rows * rise(np.arange(rows.shape[1]), first + mute, mute)
    thinned = uniform_filter1d(behind, every, axis=1)[:, ::every]
    # A gentle gain keeps one loud trace or moment from passing for an event.
    power = uniform_filter1d(thinned**2, int(_GAIN_PERIODS * period / every), axis=1)
    return ratio(thinned, np.sqrt(np.maximum(power, 0) + power.mean(axis=1, keepdims=True)))


def _stack_power(rows: Array, delays: Array, length: int) -> Array:
    """The power, over ``length`` samples, of the rows' sum along each of the (trial, row) delays: (trial, start)."""
    from scipy.ndimage import uniform_filter1d

    samples = rows.shape[1]
    advanced = np.lib.stride_tricks.sliding_window_view(np.pad(rows, ((0, 0), (0, samples))), samples, axis=1)
    stacks = np.zeros((len(delays), samples), rows.dtype)
    for row, starts in zip(advanced, np.minimum(np.round(delays).astype(int), samples).T, strict=True):
        stacks += row[starts]
    return uniform_filter1d(stacks**2, length, axis=1)


def _curve_at_peak(power: Array, stretches: Array, moveout: Array, every: int) -> Array:
    """The times on each row of the trial with the most power, with its stretch refined between the trials."""
    trial, start = np.unravel_index(np.argmax(power), power.shape)
    # Neighbouring trials peak at slightly different starts.
    near_start = power[:, max(start - 2, 0) : start + 2 + 1].max(axis=1)
    stretch = np.interp(peak_position(near_start), np.arange(len(stretches)), stretches)
    # The refined curve pivots about the middle of the best trial, where that fits best.
    return start * every + stretch * moveout + (stretches[trial] - stretch) * moveout.mean()


def moved_onto_event(data: Array, curve: Array, period: float) -> Array:
    """A curve moved, smoothly, onto the event that runs along it, by correlating each row with the stack of all."""
    half = round(period)
    lags = max(round(period / _LARGEST_MOVE), 1)
    smoothing = max(len(data) // _SMOOTHING_PARTS, _LEAST_SMOOTHING)
    for _ in range(2):
        nearest = np.round(curve).astype(int)
        pulses = windows(data, nearest - half - lags, 2 * (half + lags) + 1)
        pulses = ratio(pulses, np.sqrt(row_dot(pulses, pulses))[:, None])
        pilot = pulses[:, lags:-lags].mean(axis=0)
        correlations = np.lib.stride_tricks.sliding_window_view(pulses, 2 * half + 1, axis=1) @ pilot
        move = nearest - curve + peak_position(correlations) - lags
        curve = curve + running_line(np.where(pulses.any(axis=1), move, 0), smoothing)
    return curve
