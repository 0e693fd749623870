"""One shot of a gather, made ready to draw: in order across the page, with labels that say what the axes hold."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdas_register._core.gather import Gather
from xdas_register._core.names import FLATTENED, LENGTHS, TWO_WAY, Array
from xdas_register._core.panels import Panel
from xdas_register.plot._figure import axis_label


def one_shot(source: object, role: str = "the gather") -> Gather:
    """A gather of one shot and component, in order of its labels or, on one located well, of depth."""
    gather = Gather.of(source, role)
    if gather.n_panels > 1:
        dim = next(dim for dim in gather.extra_dims if gather.array.sizes[dim] > 1)
        raise ValueError(f"A plot shows one shot and component. Select one first, as in .isel({dim}=0).")
    gather = gather.isel(dict.fromkeys(gather.extra_dims, 0))
    if gather.trace_dim not in gather.array.dims:
        return gather
    places, _ = _horizontal_axis(gather)
    return gather.isel({gather.trace_dim: np.argsort(places, kind="stable")})


def _horizontal_axis(gather: Gather) -> tuple[Array, str]:
    """Where each trace is drawn, and the label of that axis."""
    if _has_distinct_depths(gather):
        return gather.per_trace("depth"), axis_label("depth")
    dim = gather.trace_dim
    has_numbers = gather.has(dim) and gather.array[dim].dtype.kind in "iuf"
    if dim in LENGTHS and not has_numbers:  # the labels then only count the traces
        return gather.labels, axis_label("trace")
    return gather.labels, axis_label(dim, gather.label_attrs.get("units"))


def _has_distinct_depths(gather: Gather) -> bool:
    """Whether the traces lie in one hole, each at a depth of its own."""
    if not gather.has("depth") or gather.time_dim in gather.array["depth"].dims:  # as on a synthetic
        return False
    if gather.has("segment") and len(np.unique(gather.array["segment"])) > 1:
        return False
    depth = gather.per_trace("depth")
    return bool(np.isfinite(depth).all()) and len(np.unique(depth)) == gather.n_traces


@dataclass(frozen=True, eq=False)
class Shot:
    """A gather from :func:`one_shot`, its loaded ``panel``, and the ascending ``places`` of its traces on the page."""

    gather: Gather
    panel: Panel
    places: Array
    place_label: str

    @classmethod
    def of(cls, source: object, role: str = "the gather") -> Shot:
        gather = one_shot(source, role)
        places, place_label = _horizontal_axis(gather)
        return cls(gather, gather.panel(), places, place_label)

    @property
    def time_label(self) -> str:
        is_two_way = self._is_two_way and not self.gather.has(FLATTENED)
        return axis_label("twt" if is_two_way else "time")

    @property
    def time_limits(self) -> tuple[float, float]:
        """The seconds at the bottom and at the top of a plot."""
        times = self.panel.times
        if self._is_two_way:  # such an axis runs on far beyond the data
            live = np.flatnonzero(self.panel.data.any(axis=0))
            if len(live):
                return times[max(live[-1], 1)], times[0]
        return times[-1], times[0]

    @property
    def _is_two_way(self) -> bool:
        return self.gather.time_dim == "twt" or self.gather.has(TWO_WAY)

    def picks(self, name: str) -> Array | None:
        """Where ``first_break`` or ``s_break`` lies on this time axis; None if the gather does not say."""
        gather = self.gather
        if gather.has(TWO_WAY) and not gather.has("first_break"):
            # Without the recorded first breaks, nothing says how far other picks have moved.
            return gather.per_trace(gather.times_of(TWO_WAY)) if name == "first_break" else None
        if gather.time_dim == "twt" and gather.has("fold"):  # a stack of one trace keeps its recorded picks
            return None
        return gather.per_trace(gather.times_of(name)) if gather.has(name) else None
