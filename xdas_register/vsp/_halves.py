"""Whether two independent halves of the traces in a corridor stack to the same reflections."""

from __future__ import annotations

import numpy as np

from xdas_register._core.errors import warn
from xdas_register._core.names import Array
from xdas_register.signal._arrays import ratio, row_dot
from xdas_register.signal._fourier import mean_frequency

_BLOCKS = 128  # along the hole, at most: an unknown gauge is taken to be shorter than one of them
# Correlations between the halves.
_MORE_THAN_NOISE = 0.25  # over the few dozen periods of a stack, chance gives up to this
_PLAIN_REFLECTION = 0.92  # chance hardly ever gives this over a stretch,
_STRETCH = 4.0  # which is so many periods long
_LOWEST_FREQUENCY = 1e-6  # cycles a sample; stands in for zero in a division
_GAIN_PARTS = 8  # of the stack, over one of which its loudness is evened out


def in_short_blocks(corridor: Array, gauge: float) -> Array:
    """Two halves, as masks of the rows: short blocks in turn, a gauge apart.

    They agree even on dipping reflections, but an f-k filter makes them agree on noise too.
    """
    block = int(max(np.ceil(gauge), len(corridor) // _BLOCKS, 1))
    blocks = np.arange(len(corridor)) // block
    # Single rows share no gauge. Otherwise every other block is left out, to keep the halves apart.
    cycle = 2 if block == 1 else 4
    return np.array([blocks % cycle == 0, blocks % cycle == cycle // 2])


def in_long_blocks(corridor: Array) -> Array:
    """Two halves whose blocks are half as wide as the corridor. They stay independent through an f-k filter."""
    fold = corridor.sum(axis=0)
    block = max(np.median(fold[fold > 0]) // 2, 1)
    even = np.arange(len(corridor)) // block % 2 == 0
    return np.array([even, ~even])


def halves_correlation(inside: Array, corridor: Array, members: Array) -> float:
    """The correlation of the stacks of two halves, whose rows ``members`` marks; NaN if they have no time in common.

    ``inside`` is the two-way section times its ``corridor``, in order along the hole. A few beds in uniform rock are
    no noise, so a stretch that holds a plain reflection speaks for the whole.
    """
    # Each trace counts alike, or the loudest would decide.
    rms = np.sqrt(ratio(row_dot(inside, inside), corridor.sum(axis=1)))
    weights = np.where(members, ratio(1, rms), 0).astype(inside.dtype)
    in_both = (weights @ corridor > 0).all(axis=0)
    halves = np.where(in_both, weights @ inside, 0)
    if not halves.any():
        return np.nan
    best = _best_stretch(halves.astype(float))
    return best if best > _PLAIN_REFLECTION else _over_the_whole(halves)


def _best_stretch(halves: Array) -> float:
    """The highest correlation in a sliding window: the halves' product over their mean power."""
    both = halves[:, halves.any(axis=0)]
    frequency = max(mean_frequency(both, 1.0), _LOWEST_FREQUENCY)
    window = np.ones(round(min(_STRETCH / frequency, both.shape[1])))
    shared = np.convolve(both[0] * both[1], window, "valid")
    power = np.convolve((both**2).mean(axis=0), window, "valid")
    return float(ratio(shared, power).max())


def _over_the_whole(halves: Array) -> float:
    """The correlation after a gain, so that loud and quiet stretches count alike."""
    from scipy.ndimage import uniform_filter1d

    window = max(halves.shape[1] // _GAIN_PARTS, 1)
    power = uniform_filter1d((halves.astype(float) ** 2).mean(axis=0), window, mode="nearest")
    one, other = ratio(halves, np.sqrt(np.maximum(power, 0)))
    return float(ratio(2 * one @ other, one @ one + other @ other))


def warn_of_noise(correlations: Array) -> None:
    """Say so if the halves of any shot hardly agree."""
    faint = correlations < _MORE_THAN_NOISE
    if faint.any():
        which = "" if faint.size == 1 else f" on {faint.sum()} of {faint.size} shots"
        warn(
            f"The corridor stack is no more than noise{which}: independent halves of its traces correlate at only "
            f"{np.mean(correlations[faint]):.2f}. Look at the section with .vsp.plot_corridors(), and at the picks "
            "with .vsp.plot_image(); stack more shots, or give process a narrower band."
        )
