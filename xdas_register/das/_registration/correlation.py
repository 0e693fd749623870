"""Correlating the channels of one gather with those of the other, over all shots."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._registration.line_search import Ridge
from xdas_register.das._registration.pairing import Direction
from xdas_register.das._registration.spectra import (
    CHANNELS_FOR_A_SPECTRUM,
    TINY,
    Spectra,
    delay_response,
    real,
    without_common_mode,
)

_MOST_CORRELATIONS = 2**28  # time shifts times rows times columns: 1 GiB
_ROWS = 256  # channels of x, spread evenly; a rough line needs no more, and the work grows with them
_ROWS_WITH_SHIFTS = 96  # fewer, when each is correlated at many time shifts
_SHIFTS_A_PERIOD = 12  # so that one of them is within 15 degrees of phase of the true shift
_SHOTS_FOR_THE_PERIOD = 2
_HANDFUL = 12  # sensors; the mean of so few is mostly their signal, and they have no interrogator to shake


def correlate(spectra: Spectra, direction: Direction, max_shift: float) -> Ridge:
    """Pool the correlations of all shots, at time shifts up to ``max_shift`` either way."""
    x_side, y_side = direction.ordered(spectra.sides)
    shifts = _trial_shifts(spectra, direction, max_shift)
    most_rows = _ROWS_WITH_SHIFTS if len(shifts) > 1 else _ROWS
    rows = np.unique(np.linspace(0, len(x_side.labels) - 1, most_rows).round().astype(int))
    if len(shifts) * len(rows) * len(y_side.labels) > _MOST_CORRELATIONS:
        raise ValueError(
            f"Searching {len(shifts)} time shifts over {len(y_side.labels)} channels needs more than 1 GiB of "
            "correlations. Lower max_time_shift (it is in seconds), or select fewer channels."
        )
    total = np.zeros((len(shifts), len(rows), len(y_side.labels)), np.float32)
    variance = 0.0
    live_shots = 0
    for shot in spectra.shots():
        x_spectra, y_spectra = direction.ordered(shot)
        if real(x_spectra).any() and real(y_spectra).any():
            delays = (delay_response(spectra.frequencies, shift) for shift in shifts)
            variance += _add_shot(total, x_spectra, real(y_spectra), rows, delays)
            live_shots += 1
    count = max(live_shots, 1)
    return Ridge(x_side.labels[rows], y_side.labels, total / count, shifts, np.sqrt(variance) / count, direction)


def _trial_shifts(spectra: Spectra, direction: Direction, max_shift: float) -> Array:
    """Seconds, closely enough spaced for the RMS frequency of what stands above the noise floor."""
    if not max_shift > 0:
        return np.zeros(1)
    power = 0.0
    for shot in spectra.shots(spectra.sample[:_SHOTS_FOR_THE_PERIOD]):
        x_spectra, _ = direction.ordered(shot)
        power = power + (np.abs(x_spectra) ** 2).sum(axis=0)
    signal = np.maximum(power - np.median(power), 0) + TINY
    frequency = np.sqrt(signal @ spectra.frequencies**2 / signal.sum())
    each_way = int(np.ceil(max_shift * _SHIFTS_A_PERIOD * frequency))
    return np.linspace(-max_shift, max_shift, 2 * each_way + 1)


def _add_shot(total: Array, x_spectra: Array, y_rows: Array, rows: Array, delays: Iterable[Array]) -> float:
    """Add a shot's correlations to ``total``. Return the variance of one, for unrelated noise of these spectra."""
    x_means = _common_mode(real(x_spectra))
    y_means = _common_mode(y_rows)
    chosen = x_spectra[rows]
    for plane, delay in zip(total, delays, strict=True):
        delayed_means = [real(mean.view(np.complex64) * delay) for mean in x_means]
        x_clean, y_clean = without_common_mode([real(chosen * delay), y_rows], delayed_means + y_means)
        plane += x_clean @ y_clean.T
    some = y_clean[:: max(len(y_clean) // CHANNELS_FOR_A_SPECTRUM, 1)]
    return float((x_clean**2).mean(axis=0) @ (some**2).mean(axis=0))


def _common_mode(rows: Array) -> list[Array]:
    """The mean trace, if there are channels enough for it to be noise."""
    return [rows.mean(axis=0)] if len(rows) > _HANDFUL else []
