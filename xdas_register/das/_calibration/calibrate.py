"""From raw loop records and the site's paperwork to a place for every channel."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xdas_register._core.errors import NoMatchError, warn
from xdas_register._core.gather import Gather
from xdas_register._core.names import GatherLike
from xdas_register.das._calibration.constraints import from_landmarks, from_paperwork
from xdas_register.das._calibration.pins import checked_pins
from xdas_register.das._calibration.placing import same_crs
from xdas_register.das._calibration.result import Calibration
from xdas_register.das._calibration.segment_matching import Landmarks, Pins, match_segments
from xdas_register.das._calibration.solver import OUTLIER, Solution, adjust
from xdas_register.das._calibration.tables import Interrogator, geometry_table, segment_table
from xdas_register.das._calibration.wave_constraints import REGISTRATION, SOURCES, from_neighbours, from_sources
from xdas_register.das._labels import ascending, numbered
from xdas_register.das._landmarks.junctions import junctions_of
from xdas_register.das._landmarks.mirrors import judged_mirrors
from xdas_register.das._landmarks.symmetry import scan
from xdas_register.das._registration.pairing import Side
from xdas_register.geometry._cable import trace_spacing
from xdas_register.geometry._layout import Layout

_GROSS = 15.0  # metres of disagreement between neighbouring cables that no error of measurement explains
_EDGES_IN_GAUGE = 10  # the edge of a junction is taken as known to one such part of the gauge that smears it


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
    checked = Gather.of(gather)
    plan = layout if isinstance(layout, Layout) else Layout.from_dict(layout)
    interrogator = _interrogator(checked, plan, channel_spacing, refractive_index)
    pinned = checked_pins(pins or {}, plan, checked)
    junctions = junctions_of(checked, junctions)

    checked = numbered(checked)
    side = Side(checked, ascending(checked))
    marks = _landmarks(side, junctions, plan)
    solution, reverse = _solve(checked, plan, interrogator, marks, pinned)
    _report_conflicts(solution, bool(pinned))
    return Calibration(
        geometry=geometry_table(solution, side, junctions).assign_attrs({"crs": plan.crs} if plan.crs else {}),
        segments=segment_table(solution, interrogator, checked.label_attrs),
        junctions=junctions,
        crs=plan.crs,
        channel_spacing=interrogator.metres_per_label * interrogator.labels_per_channel,
        refractive_index=interrogator.refractive_index,
        reversed=reverse,
        image=checked.thumbnail(),
    )


def _interrogator(
    gather: Gather, layout: Layout, channel_spacing: float | None, refractive_index: float | None
) -> Interrogator:
    """The settings of the recording, from the arguments or else the gather."""
    metres_per_label = gather.label_spacing(channel_spacing)
    index = gather.measure("refractive_index", refractive_index)
    if metres_per_label is None:
        raise ValueError(
            "calibrate needs the channel spacing set in the interrogator. Give channel_spacing, in metres."
        )
    if index is None and any(segment.refractive_index for segment in layout.segment):
        warn("The interrogator's index is not known, so the layout's indices are not applied. Give refractive_index.")
    labels_per_channel = Side(gather, ascending(gather)).step if gather.label_attrs else 1
    return Interrogator(metres_per_label, labels_per_channel, index)


def _landmarks(side: Side, junctions: xr.Dataset, layout: Layout) -> Landmarks:
    """The stretches between junctions, and the folds. A quiet zone is buried cable, and so ends no stretch."""
    if "kind" in junctions:
        junctions = junctions.isel({junctions["start"].dims[0]: junctions["kind"].values != "quiet"})
    order = np.argsort(junctions["start"].values)
    first_label = float(side.labels[0])
    last_label = float(side.labels[-1])
    starts = [first_label, *junctions["end"].values[order].tolist()]
    ends = [*junctions["start"].values[order].tolist(), last_label]
    has_wells = any(segment.kind == "well" for segment in layout.segment)
    return Landmarks(
        stretches=[(start, end) for start, end in zip(starts, ends, strict=True) if end - start > side.step],
        folds=judged_mirrors(side.gather, scan(side.gather)) if has_wells else [],
        extent=(first_label, last_label),
        blur=max(side.gauge / _EDGES_IN_GAUGE, side.step),
    )


def _solve(
    gather: Gather, layout: Layout, interrogator: Interrogator, marks: Landmarks, pins: Pins
) -> tuple[Solution, bool]:
    """The segments, matched roughly and then fitted to all the evidence; and whether they come in reverse order."""
    gather_crs = gather.array.attrs.get("crs")
    sources_on_map = same_crs(gather_crs, layout.crs)
    if not sources_on_map:
        warn(f"The sources are on {gather_crs} and the layout on {layout.crs}, so the sources are not used.")
    nominal_spacings = [
        trace_spacing(
            interrogator.metres_per_label,
            pitch=segment.pitch,
            refractive_index=segment.refractive_index,
            software_index=interrogator.refractive_index,
        )
        for segment in layout.segment
    ]
    placements, reverse = match_segments(layout.segment, nominal_spacings, marks, pins)
    evidence = [
        *from_paperwork(placements, pins),
        *from_landmarks(placements, marks, pins),
        *from_neighbours(gather, placements, marks),
    ]
    if sources_on_map:
        evidence += from_sources(gather, placements)
    return adjust(placements, evidence), reverse


def _report_conflicts(solution: Solution, pinned: bool) -> None:
    """Warn of evidence that the fit had to set aside; refuse where cables said to lie together plainly do not."""
    worst: dict[tuple[str, str], float] = {}
    for item, miss in zip(solution.evidence, solution.misses, strict=True):
        # A source that misses tells of uneven ground, and not of a fault in the layout.
        if abs(miss) > OUTLIER and item.source != SOURCES:
            name = solution.segments[item.terms[0].segment].placement.segment.name
            worst[name, item.source] = max(worst.get((name, item.source), 0), abs(miss) * item.std)
    for (name, source), metres in sorted(worst.items(), key=lambda entry: -entry[1]):
        conflict = f"Segment {name!r}: its {source} is {metres:.1f} m at odds with the rest."
        if source.startswith(REGISTRATION) and metres > _GROSS and not pinned:
            raise NoMatchError(f"{conflict} Check the paths and the order of the segments, or pin them.")
        warn(f"{conflict} Check the layout.")
