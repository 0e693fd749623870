"""What a gather's labels say of where its traces lie."""

from __future__ import annotations

import numpy as np

from xdas_register._core.gather import Gather
from xdas_register._core.names import MOTION, Array


def channel_step(labels: Array) -> float:
    """The usual distance between ascending labels."""
    return float(np.median(np.diff(labels)))


def unevenly_labelled(gather: Gather) -> bool:
    """Whether point sensors have positions that are no straight function of their labels."""
    if gather.data_type() not in MOTION or gather.n_traces < 3 or not (gather.has("depth") or gather.has("distance")):
        return False
    try:
        metres = gather.positions()
    except ValueError:
        return False
    line = np.polyval(np.polyfit(gather.labels, metres, 1), gather.labels)
    return bool(np.abs(metres - line).max() > 0.05 * np.ptp(metres) / (len(metres) - 1))


def by_position(gather: Gather) -> Gather:
    """Unevenly spaced point sensors labelled by their positions, so that a straight line can map them."""
    if not unevenly_labelled(gather):
        return gather
    name, dim = "depth" if gather.has("depth") else "distance", gather.trace_dim
    array = gather.array.assign_coords({name: (dim, gather.positions())})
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
