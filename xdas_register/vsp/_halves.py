"""Whether two independent halves of the traces in a corridor stack to the same reflections."""

from __future__ import annotations

import numpy as np

from xdas_register._errors import warn
from xdas_register.gather import Array
from xdas_register.signal._arrays import ratio, row_dot
from xdas_register.signal._fourier import mean_frequency

_BLOCKS = 128  # along the hole, at most: an unknown gauge is taken to be shorter than one of them
# Correlations between the halves.
_MORE_THAN_NOISE = 0.25  # over the few dozen periods of a stack, chance gives up to this
_PLAIN_REFLECTION = 0.92  # chance hardly ever gives this over a stretch,
_STRETCH = 4.0  # which is so many periods long


def halves_correlation(inside: Array, corridor: Array, gauge: float) -> float:
    """The correlation of the stacks of alternate blocks of traces; NaN if they have no time in common.

    ``inside`` is the two-way section times its ``corridor``, in order along the hole. Blocks are a gauge apart.
    A few beds in otherwise uniform rock are no noise, so a stretch that holds a plain reflection speaks for the whole.
    """
    block = int(max(np.ceil(gauge), len(inside) // _BLOCKS, 1))
    turn = np.arange(len(inside)) // block * (2 if block == 1 else 1) % 4
    # Each trace counts alike, or the loudest would decide.
    weight = ratio(1, np.sqrt(ratio(row_dot(inside, inside), corridor.sum(axis=1))))
    members = (np.array([turn == 0, turn == 2]) * weight).astype(inside.dtype)
    halves, folds = members @ inside, members @ corridor
    halves = halves * (folds > 0).all(axis=0)
    if not halves.any():
        return np.nan
    best = _best_stretch(halves.astype(float))
    return best if best > _PLAIN_REFLECTION else _over_the_whole(halves)


def _best_stretch(halves: Array) -> float:
    both = halves[:, halves.any(axis=0)]
    window = np.ones(round(min(_STRETCH / max(mean_frequency(both, 1.0), 1e-6), both.shape[1])))
    shared, power = (np.convolve(terms, window, "valid") for terms in (both[0] * both[1], (both**2).mean(axis=0)))
    return float(ratio(shared, power).max())


def _over_the_whole(halves: Array) -> float:
    """Loud and quiet stretches count alike."""
    from scipy.ndimage import uniform_filter1d

    power = uniform_filter1d((halves.astype(float) ** 2).mean(axis=0), max(halves.shape[1] // 8, 1), mode="nearest")
    one, other = ratio(halves, np.sqrt(np.maximum(power, 0)))
    return float(ratio(2 * one @ other, one @ one + other @ other))


def warn_of_noise(correlations: Array) -> None:
    """Say so if the halves of any shot hardly agree."""
    if (faint := correlations < _MORE_THAN_NOISE).any():
        which = "" if faint.size == 1 else f" on {faint.sum()} of {faint.size} shots"
        warn(
            f"The corridor stack is no more than noise{which}: independent halves of its traces correlate at only "
            f"{np.mean(correlations[faint]):.2f}. Look at the section with .vsp.plot_corridors(), and at the picks "
            "with .vsp.plot_image(); stack more shots, or give process a narrower band."
        )
