"""Places on a fibre, given as labels: taking them from the user, and from results made on other gathers."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from xdas_register._core import checks
from xdas_register._core.gather import Gather
from xdas_register._core.names import LENGTHS


def as_label(gather: Gather, name: str, value: object) -> float:
    """One finite number in the gather's labels, converted if it declares a unit of length."""
    checks.finite(name, value)
    return float(gather.as_labels(value, name))


def require_labelled_alike(gather: Gather, dim: Hashable, what: str) -> None:
    """Refuse a result made along ``dim`` unless its labels and the gather's are both lengths, or both counts."""
    if dim != gather.trace_dim and (dim in LENGTHS) != bool(gather.label_attrs):
        raise ValueError(f"{what} is by {dim!r} and the gather by {gather.trace_dim!r}. Label both alike.")


def numbered(gather: Gather) -> Gather:
    """The gather with numbers for labels, so that a part cut from it does not count its traces from 0 again."""
    dim = gather.trace_dim
    if dim not in gather.array.dims or (gather.has(dim) and gather.array[dim].dtype.kind in "iuf"):
        return gather
    array = gather.array.assign_coords({dim: np.arange(gather.n_traces)})
    if dim in LENGTHS:  # under that name the numbers would pass for metres
        array = array.drop_vars("channel", errors="ignore").rename({dim: "channel"})
    return Gather.of(array)
