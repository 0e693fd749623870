"""A record as the landmark finders want it: strain along a row of channels, with a gauge length."""

from __future__ import annotations

import numpy as np

from xdas_register._core.gather import Gather
from xdas_register._core.names import MOTION
from xdas_register.das._convert import convert
from xdas_register.das._labels import ascending, channel_step
from xdas_register.signal._arrays import row_dot, unit_rows

_USUAL_GAUGE = 10.0  # metres, or channels if their spacing is not known either
# A sum along the fibre carries each channel's noise on to all after it, so that neighbours are alike even from sample
# to sample. Point sensors, whose noise is their own, stay well below this correlation.
_SUMMED_CORRELATION = 0.9
_TRACES_SAMPLED = 200
_DECIMALS = 4  # of a gauge in channels, so that a whole number stays one through a change of unit


def as_strain(gather: Gather) -> Gather:
    """The gather; or, if it is fibre "velocity", its strain rate.

    Some interrogators sum strain rate along the fibre. Each channel then holds all that happened before it, so that
    no stretch is quiet and no turnaround a mirror.
    """
    if gather.data_type() not in MOTION or not (gather.is_fibre() or _is_summed(gather)):
        return gather
    # Without depths, which repeat on the two legs of a well, the difference is taken along the fibre.
    places = [name for name in ("depth", "distance") if name != gather.trace_dim]
    along_fibre = gather.array.drop_vars(places, errors="ignore")
    spacing = gather.label_spacing()
    if spacing is None:
        along_fibre = along_fibre.assign_attrs(channel_spacing=1.0)
    # The shortest centred difference undoes the sum. One over the gauge would smear every edge a second time.
    two_channels = 2 * (spacing or 1.0) * channel_step(gather.labels[ascending(gather)])
    strain_rate = convert(along_fibre, "strain_rate", gauge_length=two_channels)
    return Gather.of(gather.array.copy(data=strain_rate.data).assign_attrs(data_type="strain_rate"))


def _is_summed(gather: Gather) -> bool:
    """Whether neighbouring traces of the first shot share even their roughest part."""
    panel = gather.panel((0,) * len(gather.extra_dims))
    rows = np.flatnonzero(panel.good[:-1] & panel.good[1:])
    rows = rows[:: len(rows) // _TRACES_SAMPLED + 1]
    this, following = (unit_rows(np.diff(panel.data[rows + ahead], 2)) for ahead in (0, 1))
    return bool(len(rows) and np.median(row_dot(this, following)) > _SUMMED_CORRELATION)


def gauge_in_channels(gather: Gather, gauge_length: float | None = None) -> float:
    """The gauge length, from the argument or else the attribute; the usual one if neither says."""
    metres = gather.measure("gauge_length", gauge_length)
    metres_per_label = gather.label_spacing()
    if metres_per_label is None:
        return _USUAL_GAUGE
    channels = (metres or _USUAL_GAUGE) / (metres_per_label * channel_step(gather.labels[ascending(gather)]))
    return round(channels, _DECIMALS)


def knows_gauge(gather: Gather, gauge_length: float | None = None) -> bool:
    """Whether :func:`gauge_in_channels` is a fact, and not a guess."""
    return None not in (gather.measure("gauge_length", gauge_length), gather.label_spacing())
