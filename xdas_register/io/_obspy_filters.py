"""The filters that entry points add to ObsPy's ``Stream.filter``. It calls each with one trace and its rate, ``df``."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from xdas_register._core import checks
from xdas_register._core.names import Array
from xdas_register.signal._filters import band_filter, given_band, notch_filter
from xdas_register.signal._gain import level_out


def _row(data: Array) -> Array:
    return np.asarray(data, np.result_type(data.dtype, np.float32))[None]


def ormsby(
    data: Array, corners: Sequence[float] | None = None, *, band: Sequence[float] | None = None, df: float
) -> Array:
    """``st.filter("ormsby", band=(f1, f2, f3, f4))``: zero phase, with straight flanks.

    ``corners`` is an older name for ``band``.
    """
    return band_filter(given_band(band, corners), 1 / df, "ormsby")(_row(data))[0]


def cosine_bandpass(
    data: Array, corners: Sequence[float] | None = None, *, band: Sequence[float] | None = None, df: float
) -> Array:
    """``st.filter("cosine_bandpass", band=(f1, f2, f3, f4))``: zero phase, with cosine flanks.

    ``corners`` is an older name for ``band``.
    """
    return band_filter(given_band(band, corners), 1 / df)(_row(data))[0]


def cosine_notch(data: Array, notches: Sequence[float | Sequence[float]], width: float = 20.0, *, df: float) -> Array:
    """``st.filter("cosine_notch", notches=[60, 180])``: as ``notch``."""
    return notch_filter(notches, 1 / df, width)(_row(data))[0]


def agc(data: Array, window: float = 0.08, *, df: float) -> Array:
    """``st.filter("agc", window=0.08)``: as ``agc``."""
    return level_out(_row(data), checks.positive("window", window, "seconds") * df)[0]
