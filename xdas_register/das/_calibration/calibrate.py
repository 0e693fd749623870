"""From raw loop records and the site's paperwork to a place for every channel."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import NoMatchError, warn
from xdas_register._core.gather import Gather
from xdas_register._core.names import LENGTHS, Array, GatherLike
from xdas_register.das._calibration import constraints
from xdas_register.das._calibration.constraints import Evidence
from xdas_register.das._calibration.result import Calibration
from xdas_register.das._calibration.segment_matching import Landmarks, match_segments
from xdas_register.das._calibration.solver import Solution, adjust
from xdas_register.das._labels import ascending
from xdas_register.das._landmarks.junctions import locate_junctions
from xdas_register.das._landmarks.turnarounds import mirrors
from xdas_register.das._registration.pairing import Side
from xdas_register.geometry._cable import index_ratio, trace_spacing
from xdas_register.geometry._crs import parse_crs
from xdas_register.geometry._layout import Layout

_GROSS = 15.0  # metres of disagreement between neighbouring cables that no error of measurement explains


def calibrate(
    gather: GatherLike,
    layout: Layout | Mapping[str, Any],
    *,
    pins: Mapping[str, Mapping[str | float, float]] | None = None,
    junctions: xr.Dataset | None = None,
    channel_spacing: float | None = None,
    refractive_index: float | None = None,
) -> Calibration:
    """Find x, y and z for every channel of a fibre, from raw shots and the site's layout.

    Junctions and well bottoms are found and matched to the segments, from whichever end the fibre was recorded.
    Cables that lie together are registered, and trenches tied to ``source_x`` and ``source_y`` if the gather has
    them. All this is then weighed in one least-squares fit.

    Parameters
    ----------
    layout : Layout or dict
    pins : dict, optional
        Labels that you know, by segment, such as ``{"OBS1S": {"bottom": 2845.2}}``. A landmark is "start" or "top",
        "end" or "bottom", or metres along the segment. A pin overrules the record.
    junctions : Dataset, optional
        ``start`` and ``end`` of the junctions, in place of those that ``locate_junctions`` finds.
    channel_spacing, refractive_index : float, optional
        As set in the interrogator; they override the attributes.

    Raises
    ------
    NoMatchError
        If the layout does not fit the record. It names the segment.

    Examples
    --------
    >>> loop = xdr.examples.simulate_loop()
    >>> located = loop.record.das.calibrate(loop.layout).apply(loop.record)
    >>> bool(abs(located.z - loop.truth.z).max() < 0.5)
    True
    """
    checked, plan = Gather.of(gather), layout if isinstance(layout, Layout) else Layout.from_dict(layout)
    reported, software = checked.label_spacing(channel_spacing), checked.measure("refractive_index", refractive_index)
    if reported is None:
        raise ValueError(
            "calibrate needs the channel spacing set in the interrogator. Give channel_spacing, in metres."
        )
    if software is None and any(segment.refractive_index for segment in plan.segment):
        warn("The interrogator's index is not known, so the layout's indices are not applied. Give refractive_index.")
    own_crs = checked.array.attrs.get("crs")
    comparable = not (own_crs and plan.crs) or parse_crs(own_crs) == parse_crs(plan.crs)
    if not comparable:
        warn(f"The sources are on {own_crs} and the layout on {plan.crs}, so the sources are not used.")
    fixed = _pins(pins or {}, plan, checked)
    nominal = [
        trace_spacing(reported, pitch=s.pitch, refractive_index=s.refractive_index, software_index=software)
        for s in plan.segment
    ]

    side = Side(checked, ascending(checked))
    zones = locate_junctions(checked.array) if junctions is None else junctions
    marks = _landmarks(side, zones, any(segment.kind == "well" for segment in plan.segment))
    placements, reverse = match_segments(plan.segment, nominal, marks, fixed)
    evidence = [
        *constraints.from_paperwork(placements, fixed),
        *constraints.from_landmarks(placements, marks, fixed),
        *constraints.from_neighbours(checked, placements, marks),
        *(constraints.from_sources(checked, placements) if comparable else ()),
    ]
    solution, misses = adjust(placements, evidence)
    _report_conflicts(solution, evidence, misses, bool(fixed))
    per_channel = side.step if checked.trace_dim in LENGTHS else 1
    return Calibration(
        geometry=_geometry(solution, side, zones).assign_attrs({"crs": plan.crs} if plan.crs else {}),
        segments=_segments(solution, evidence, misses, reported, software, per_channel),
        junctions=zones,
        crs=plan.crs,
        channel_spacing=reported * per_channel,
        refractive_index=software,
        reversed=reverse,
        image=checked.thumbnail(),
    )


def _report_conflicts(solution: Solution, evidence: Sequence[Evidence], misses: Array, pinned: bool) -> None:
    """Warn of evidence that the fit had to set aside; refuse where cables said to lie together plainly do not."""
    worst: dict[tuple[str, str], float] = {}
    for item, miss in zip(evidence, misses, strict=True):
        if abs(miss) > 5 and item.source != "sources":
            key = solution.placements[item.terms[0][0]].segment.name, item.source
            worst[key] = max(worst.get(key, 0), abs(miss) * item.std)
    for (name, source), metres in sorted(worst.items(), key=lambda entry: -entry[1]):
        conflict = f"Segment {name!r}: its {source} is {metres:.1f} m at odds with the rest."
        if source.startswith("registration") and metres > _GROSS and not pinned:
            raise NoMatchError(f"{conflict} Check the paths and the order of the segments, or pin them.")
        warn(f"{conflict} Check the layout.")


def _pins(
    pins: Mapping[str, Mapping[str | float, float]], layout: Layout, gather: Gather
) -> dict[str, dict[float, float]]:
    """Pins as metres along a segment, each with its label."""
    segments, fixed = {segment.name: segment for segment in layout.segment}, {}
    low, high = gather.labels.min(), gather.labels.max()
    for name, marks in pins.items():
        checks.one_of("A pinned segment", name, segments)
        length = segments[name].length
        named = {"start": 0.0, "top": 0.0, "end": length, "bottom": length}
        if not isinstance(marks, Mapping):
            raise TypeError(f"The pins of {name!r} must be a dict, such as {{'bottom': 1720.5}}; got {marks!r}.")
        own: dict[float, float] = {}
        for mark, label in marks.items():
            if isinstance(mark, str):
                checks.one_of(f"A landmark of {name!r}", mark, named)
            along = named[mark] if isinstance(mark, str) else checks.finite("A pin", mark, "metres")
            if not 0 <= along <= length or not low <= checks.finite("A pin's label", label) <= high:
                raise ValueError(
                    f"Segment {name!r} is {length:g} m long and the labels run from {low:g} to {high:g}, so "
                    f"{mark!r} cannot be pinned to {label:g}."
                )
            own[along] = float(label)
        fixed[name] = own
    return fixed


def _landmarks(side: Side, zones: xr.Dataset, wells: bool) -> Landmarks:
    noisy = zones.isel({zones["start"].dims[0]: zones["kind"].values != "quiet"}) if "kind" in zones else zones
    extent = float(side.labels[0]), float(side.labels[-1])
    edges = [
        extent[0],
        *np.column_stack([noisy["start"], noisy["end"]])[np.argsort(noisy["start"].values)].ravel(),
        extent[1],
    ]
    stretches = [(float(a), float(b)) for a, b in list(pairwise(edges))[::2] if b - a > side.step]
    return Landmarks(stretches, mirrors(side.gather) if wells else [], extent, max(side.gauge / 10, side.step))


def _geometry(solution: Solution, side: Side, zones: xr.Dataset) -> xr.Dataset:
    labels = side.labels
    columns: dict[str, Array] = {
        name: np.full(len(labels), np.nan) for name in ("x", "y", "z", "depth", "tvd", "along", "position_std")
    }
    names, legs = np.full((2, len(labels)), "", object)
    starts, ends = zones["start"].values, zones["end"].values
    for k, p in enumerate(solution.placements):
        segment, bottom = p.segment, solution.label(k, p.segment.length)
        second = (labels > bottom) & (segment.kind == "well")
        along, std = solution.along(k, np.where(second, 2 * bottom - labels, labels))
        # A junction's edge is known less well than the segment's end, so only the core of a box overrules it.
        margin = max(side.gauge / 4, 2 * side.step)
        boxed = ((labels[:, None] > starts + margin) & (labels[:, None] < ends - margin)).any(axis=1)
        boxed &= (along < 0.1 * segment.length) | (along > 0.9 * segment.length) & (segment.kind != "well")
        rows = (along >= 0) & (along <= segment.length + 1e-9) & ~boxed & (names == "")
        xyz = segment._xyz(along[rows])
        found = dict(zip("xyz", xyz.T, strict=True)) | {"along": along[rows], "position_std": std[rows]}
        if segment.kind != "trench":
            found |= {"depth": along[rows], "tvd": segment._xyz(np.zeros(1))[0, 2] - xyz[:, 2]}
            legs[rows] = np.where(second[rows] | (p.start > p.end), "up", "down")
        for name, values in found.items():
            columns[name][rows] = values
        names[rows] = segment.name
    dim = side.gather.trace_dim
    table = xr.Dataset({name: (dim, values, {"units": "m"}) for name, values in columns.items()})
    table = table.assign(segment=(dim, names.astype(str)), leg=(dim, legs.astype(str)))
    whole = side.gather.trace_dim not in LENGTHS and not (labels % 1).any()
    return table.assign_coords({dim: labels.astype(int) if whole else labels})


def _segments(
    solution: Solution,
    evidence: Sequence[Evidence],
    misses: Array,
    reported: float,
    software: float | None,
    per_channel: float,
) -> xr.Dataset:
    rows = []
    for k, p in enumerate(solution.placements):
        segment, (spacing, std) = p.segment, solution.spacing(k)
        start, end = solution.label(k, 0), solution.label(k, segment.length)
        first, last = sorted((start, 2 * end - start if segment.kind == "well" else end))
        cosine = spacing / (reported * index_ratio(software, segment.refractive_index))
        pitch = math.acos(min(cosine, 1)) if segment.pitch else 0.0
        used = [
            item.source
            for item, miss in zip(evidence, misses, strict=True)
            if abs(miss) < 5 and any(term[0] == k for term in item.terms)
        ]
        rows.append(
            {
                "kind": segment.kind,
                "first": first,
                "last": last,
                "bottom": np.nan if segment.kind == "trench" else end,
                "length": segment.length,
                "spacing": spacing * per_channel,
                "spacing_std": std * per_channel,
                "pitch": math.degrees(pitch),
                "pitch_std": math.degrees(std / spacing / max(math.tan(pitch), math.sqrt(std / spacing)))
                * bool(segment.pitch),
                "evidence": "; ".join(dict.fromkeys(filter(None, used))),
            }
        )
    names = [p.segment.name for p in solution.placements]
    return xr.Dataset({key: ("segment", [row[key] for row in rows]) for key in rows[0]}, {"segment": names})
