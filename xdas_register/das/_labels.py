"""What a gather's labels say of where its traces lie."""

from __future__ import annotations

import numpy as np

from xdas_register._core.gather import Gather
from xdas_register._core.names import MOTION, Array

_MOST_UNEVENNESS = 0.05  # of the mean spacing, by which a sensor may lie off a straight function of its label
_FEWEST_TO_BE_UNEVEN = 3  # sensors; a straight line passes through any two


def channel_step(labels: Array) -> float:
    """The usual distance between ascending labels."""
    return float(np.median(np.diff(labels)))


def position_name(gather: Gather) -> str | None:
    """The coordinate that ``gather.positions`` goes by; None if no coordinate places every trace."""
    for name in ("depth", "distance"):
        along_traces = gather.has(name) and gather.array[name].dims == (gather.trace_dim,)
        if along_traces and np.isfinite(gather.coord(name).values).all():
            return name
    return None


def unevenly_labelled(gather: Gather, data_type: str | None = None) -> bool:
    """Whether point sensors have positions that are no straight function of their labels."""
    if gather.data_type(data_type) not in MOTION or gather.n_traces < _FEWEST_TO_BE_UNEVEN:
        return False
    if position_name(gather) is None:
        return False
    metres = gather.positions()
    line = np.polyval(np.polyfit(gather.labels, metres, 1), gather.labels)
    return bool(np.abs(metres - line).max() > _MOST_UNEVENNESS * np.ptp(metres) / (len(metres) - 1))


def by_position(gather: Gather, data_type: str | None = None) -> Gather:
    """Unevenly spaced point sensors labelled by their positions in metres, so that a straight line can map them."""
    if not unevenly_labelled(gather, data_type):
        return gather
    name = position_name(gather)
    dim = gather.trace_dim
    array = gather.array.assign_coords({name: (dim, gather.positions(), {"units": "m"})})
    return Gather.of(array.swap_dims({dim: name}).drop_vars(dim, errors="ignore"))


def ascending(gather: Gather) -> Array:
    """The order that sorts the traces by label, which must not repeat."""
    order = np.argsort(gather.labels, kind="stable")
    if not (np.diff(gather.labels[order]) > 0).all():
        raise ValueError(
            f"The labels of {gather.trace_dim!r} repeat or are missing, so they do not say where a trace lies. "
            "Use channel numbers, or select one leg."
        )
    return order
