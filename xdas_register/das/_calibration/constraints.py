"""The evidence on where the segments lie, each piece a linear equation with its error."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.names import Array
from xdas_register.das._calibration.segment_matching import Landmarks, Pins, Placement
from xdas_register.das._landmarks.turnarounds import nearest_channels
from xdas_register.das._registration.register import register
from xdas_register.geometry._layout import Segment

_BESIDE = 2.0  # metres within which two cables count as lying together
_WOUND_BIAS = 1e-3  # of the spacing: about 0.1 degree of pitch, because wound fibre feels strain across the cable
_MOST_SOURCES = 8


@dataclass(frozen=True)
class Evidence:
    """A sum of ``weight × (metres along segment k at a label)`` over the terms is ``value``, give or take ``std``."""

    terms: tuple[tuple[int, float, float], ...]  # (k, label, weight)
    value: float
    std: float
    source: str
    firm: bool = False  # never weighted down as an outlier


def from_paperwork(placements: Sequence[Placement], pins: Pins) -> Iterator[Evidence]:
    """The nominal spacings, and the user's pins."""
    for k, p in enumerate(placements):
        length = p.segment.length
        # A pitch is good to a few degrees and an index left at the default to 1%; straight fibre has a little excess.
        nominal = length * (0.025 if p.segment.pitch else 0.001 if p.segment.refractive_index else 0.01)
        yield Evidence(((k, p.end, 1), (k, p.start, -1)), length, nominal, "nominal spacing")
        yield Evidence(((k, p.end, 1),), length, 10 * length, "", firm=True)
        for along, label in pins.get(p.segment.name, {}).items():
            mirrored = p.segment.kind == "well" and along < length and label > p.end
            bottom = pins[p.segment.name].get(length, p.fold.channel if p.fold else p.end)
            yield Evidence(((k, 2 * bottom - label if mirrored else label, 1),), along, 1e-3, "pin", firm=True)


def from_landmarks(placements: Sequence[Placement], marks: Landmarks, pins: Pins) -> Iterator[Evidence]:
    """Well bottoms, junction edges, and buried splices."""
    for k, p in enumerate(placements):
        length = p.segment.length
        metres = length / abs(p.end - p.start)
        if p.fold is not None and length not in pins.get(p.segment.name, {}):
            yield Evidence(((k, p.fold.channel, 1),), length, max(p.fold.std * metres, 0.02), "well bottom", firm=True)
        for upper, edge in enumerate(p.edges):
            if edge is not None:
                well = p.segment.kind == "well"
                label = 2 * p.end - edge if well and upper else edge
                along = 0.0 if well or (p.start > p.end) == bool(upper) else length
                yield Evidence(((k, label, 1),), along, marks.blur * metres, "junction")
    order = sorted(range(len(placements)), key=lambda k: placements[k].span[0])
    for i, j in pairwise(order):
        one, two = placements[i], placements[j]
        if (
            one.edges[1] is None
            and two.edges[0] is None
            and abs(two.span[0] - one.span[1]) < 0.04 * abs(two.end - two.start) + 4 * marks.blur
        ):
            # Both reach their ends at one label: what one has left to go there, the other has gone.
            at, terms, value = (one.span[1] + two.span[0]) / 2, [], 0.0
            for k, p, upper in ((i, one, True), (j, two, False)):
                leaves = p.segment.kind != "well" and (p.start < p.end) == upper
                scale = (1 if leaves else -1) * abs(p.end - p.start) / p.segment.length
                terms.append((k, 2 * p.end - at if p.segment.kind == "well" and upper else at, scale))
                value += scale * p.segment.length * leaves
            yield Evidence(tuple(terms), value, marks.blur, "buried splice")


def _sampled(segment: Segment) -> tuple[Array, Array]:
    along = np.linspace(0, segment.length, int(np.clip(segment.length * 2, 2, 40_000)))
    return along, segment._xyz(along)


def _project(segment: Segment, points: Array) -> tuple[Array, Array]:
    """Metres along a segment of the place nearest to each point, and how far away that is."""
    from scipy.spatial import KDTree

    along, xyz = _sampled(segment)
    nearest = KDTree(xyz).query(points)[1]
    tangent = np.gradient(xyz, along, axis=0)[nearest]
    metres = np.clip(along[nearest] + ((points - xyz[nearest]) * tangent).sum(axis=1), 0, segment.length)
    return metres, np.linalg.norm(points - segment._xyz(metres), axis=1)


def _window(gather: Gather, p: Placement, along: Array, margin: float) -> Gather:
    low, high = np.sort(p.start + (p.end - p.start) * along / p.segment.length)
    inside = np.flatnonzero((gather.labels > max(low, p.span[0]) + margin) & (gather.labels < high - margin))
    if len(inside) < 16:
        raise NoMatchError("Too few channels.")
    return gather.isel({gather.trace_dim: slice(inside[0], inside[-1] + 1)})


def from_neighbours(gather: Gather, placements: Sequence[Placement], marks: Landmarks) -> Iterator[Evidence]:
    """Registrations between cables that lie together."""
    for (i, one), (j, two) in combinations(enumerate(placements), 2):
        along, xyz = _sampled(one.segment)
        there, apart = _project(two.segment, xyz)
        close = (apart < _BESIDE) & (there > 0) & (there < two.segment.length)
        if not close.any() or abs(np.ptp(along[close]) - np.ptp(there[close])) > 0.02 * np.ptp(along[close]) + 1:
            continue
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                ends = along[close][[0, -1]], there[close][[0, -1]]
                a, b = (_window(gather, p, s, 5 * marks.blur) for p, s in zip((one, two), ends, strict=True))
                fit = register(a.array, b.array)
        except NoMatchError:
            continue
        way, (first, last) = float(np.sign(ends[1][1] - ends[1][0])), fit.overlap
        offset, middle = float(np.median(there[close] - way * along[close])), (first + last) / 2
        metres = two.segment.length / abs(two.end - two.start)
        x, y = np.array([first, middle, last]), fit.to_other([first, middle, last])
        if fit.slope * way * (one.end - one.start) * (two.end - two.start) < 0 and fit.per_shot["kept"].sum() > 1:
            raise NoMatchError(
                f"Segments {one.segment.name!r} and {two.segment.name!r} lie together, but one runs the other way than "
                "the layout says. List the points of each trench in the order in which the fibre passes them."
            )
        expected = one.segment.length * (middle - one.start) / (one.end - one.start) * way + offset
        found = two.segment.length * (y[1] - two.start) / (two.end - two.start)
        if abs(found - expected) > 0.05 * one.segment.length + 10:
            continue
        span, bias = abs(y[2] - y[0]) * metres, _WOUND_BIAS * (bool(one.segment.pitch) != bool(two.segment.pitch))
        source = f"registration of {one.segment.name} and {two.segment.name}"
        std = np.hypot(fit.std_at(middle) * metres, max(bias * span / 4, 0.02))
        yield Evidence(((j, y[1], 1), (i, x[1], -way)), offset, float(std), source)
        terms = (j, y[2], 1.0), (j, y[0], -1.0), (i, x[2], -way), (i, x[0], way)
        yield Evidence(terms, 0.0, span * float(np.hypot(fit.slope_std / fit.slope, max(bias, 1e-4))), source)


def from_sources(gather: Gather, placements: Sequence[Placement]) -> Iterator[Evidence]:
    """The channel nearest to each source, on the trenches that pass one."""
    if not (gather.has("source_x") and gather.has("source_y")):
        return
    x, y = (gather.per_trace(f"source_{axis}")[..., 0].ravel() for axis in "xy")
    indices, known = list(np.ndindex(gather.extra_shape)), np.flatnonzero(np.isfinite(x + y))
    for k, p in enumerate(placements):
        if p.segment.kind != "trench" or not len(known):
            continue
        level = float(np.median(_sampled(p.segment)[1][:, 2]))
        along, apart = _project(p.segment, np.column_stack([x[known], y[known], np.full(len(known), level)]))
        reach = np.minimum(np.minimum(along, p.segment.length - along), 3 * apart + 60)
        usable = np.flatnonzero(reach > np.maximum(1.5 * apart, 40))
        for n in usable[np.argsort(apart[usable])][:_MOST_SOURCES]:
            shot = gather.isel(dict(zip(gather.extra_dims, indices[known[n]], strict=True)))
            try:
                label = nearest_channels(_window(shot, p, along[n] + reach[n] * np.array([-1, 1]), 0).array).item()
            except NoMatchError:
                continue
            # Uneven ground tilts the mirror image, the more so the further off the source is.
            yield Evidence(((k, label, 1),), along[n], 1.5 + 0.05 * apart[n], "sources")
