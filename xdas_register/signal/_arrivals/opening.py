"""How a record opens: with a mute, a recorder that warms up, or the trigger's crosstalk. None of them is an arrival."""

from __future__ import annotations

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import ratio, thinned

_ROWS_JUDGED = 64  # more only cost time
_IN_STEP_ROWS = 24  # if so many do the same thing on the same sample, near the start, it is the recorder and no wave
_LONGEST_OPENING = 0.1  # of the record
_SETTLED = 1.5  # times the length of an opening, by when its tail is taken to have gone too
# Sizes are in units of a row's median absolute value.
_ALIVE = 1 / 3  # steady noise passes this size on four samples in five
_RANGE = (0.1, 0.9)  # the quantiles that stand for the first and the last row to come alive
_BY_CHANCE = 2  # samples by which rows of steady noise differ in that,
_WARM_UP_SCATTER = 0.1  # and the share of a warm-up's length by which they may differ besides
_CROSSTALK = 10.0  # the size at which a burst opens,
_DIED_DOWN = 2.0  # and below which it is over
_QUIETER_ROWS = 0.25  # the quantile of the rows that must show it: a wave is loud only on those beside the source
_ENVELOPE = 9  # samples, which bridge a burst's zero crossings


def live_from(rows: Array) -> Array:
    """The first sample of each row that is neither muted nor part of how the recorder starts."""
    # A first sample is often a spike, made by differentiating the phase.
    start = np.maximum(np.argmax(rows != 0, axis=1), 1)
    size = np.abs(thinned(rows, _ROWS_JUDGED))
    size = size[size.any(axis=1)]
    if len(size) < _IN_STEP_ROWS:
        return start
    size = ratio(size, np.median(size, axis=1, keepdims=True))
    opening = max(_warm_up(size), _crosstalk(size))
    return np.maximum(start, int(_SETTLED * opening)) if opening < _LONGEST_OPENING * rows.shape[1] else start


def _warm_up(size: Array) -> float:
    """The sample at which rows of unit ``size`` all come alive, if they do so in step; else 0."""
    early, late = np.quantile(np.argmax(size > _ALIVE, axis=1), _RANGE)
    in_step = late - early < _BY_CHANCE + _WARM_UP_SCATTER * late
    return float(late) if late > _BY_CHANCE and in_step else 0.0


def _crosstalk(size: Array) -> float:
    """The sample by which a burst that opens most rows, such as the trigger's, has died down; else 0."""
    from scipy.ndimage import maximum_filter1d

    opening = np.quantile(size[:, 1 : int(_LONGEST_OPENING * size.shape[1])], _QUIETER_ROWS, axis=0)
    envelope = maximum_filter1d(opening, _ENVELOPE, mode="nearest")
    return float(np.argmin(envelope > _DIED_DOWN)) if envelope[0] > _CROSSTALK else 0.0
