"""Finding where a fibre leaves the ground, and where it hears nothing."""

from __future__ import annotations

from typing import Literal

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.gather import Gather
from xdas_register._core.names import GatherLike
from xdas_register.das._labels import ascending, channel_step, require_labelled_alike
from xdas_register.das._landmarks.fibre import as_strain, gauge_in_channels, knows_gauge
from xdas_register.das._landmarks.profiles import measure_profiles
from xdas_register.das._landmarks.published_junctions import StaLta, by_sta_lta
from xdas_register.das._landmarks.zone_search import find_zones
from xdas_register.das._landmarks.zones import Zone

_FEWEST_CHANNELS = 10  # fewer leave no room for a junction and for cable to compare it with


def locate_junctions(
    gather: GatherLike,
    *,
    method: Literal["coherence", "noise_floor", "published"] = "coherence",
    gauge_length: float | None = None,
    sta: int = 3,
    lta: int = 7000,
    power: float = 4.0,
    threshold: float = 0.4,
    gap: int = 100,
    vote: float = 0.75,
) -> xr.Dataset:
    """Find the stretches of fibre that do not carry the ground's waves: leads, junction boxes and uncoupled cable.

    A junction is not coherent with the fibre on either side of it, beyond a gauge length, whether it is shaken by wind
    or calm. Where its noise would hide the waves, or there are none, it must be louder and longer than fading is. A
    change of soil or direction is no junction. Records may be correlated or not, and one shot is enough; of many,
    eight are used. Fibre "velocity" is first converted to strain rate.

    Parameters
    ----------
    method : "coherence" or "published"
        "published" is the STA/LTA of Hall and Lawton (2018), which follows amplitude and so also finds the source.
        "noise_floor" is an older name for "coherence".
    gauge_length : float, optional
        Metres; overrides the attribute. Without either, it is taken to be 15 m at most.
    sta, lta, power, threshold, gap, vote
        For the published method only. STA/LTA, with windows in traces, runs along each trace's summed absolute
        amplitude to ``power``. Traces above ``threshold`` and less than ``gap`` apart form a zone. A trace is in a
        junction unless it is clear in at least the share ``vote`` of the shots.

    Returns
    -------
    Dataset
        Along ``junction``:

        - ``start`` and ``end``, fractional labels with ``start < end``, and their standard errors ``start_std`` and
          ``end_std`` (NaN at the ends of the record). Where the labels are lengths, all declare their unit.
        - ``kind``: "noisy" or "quiet".
        - ``role``: "lead-in", "junction", "lead-out", or "beyond-end" for channels past the end of the fibre.
        - ``score``: the ratio of amplitudes across the weaker edge, or the share of shots that voted for the zone.

    Examples
    --------
    >>> loop = xdr.examples.simulate_loop()
    >>> boxes = loop.record.das.locate_junctions()
    >>> boxes.sizes["junction"], bool(abs(boxes.start - loop.junctions[:, 0]).max() < 3)
    (9, True)
    """
    checks.one_of("method", method, ("coherence", "noise_floor", "published"))
    checked = Gather.of(gather)
    order = ascending(checked)
    require_room_for_junctions(checked)
    if method != "published":
        profiles = measure_profiles(as_strain(checked), gauge_in_channels(checked, gauge_length))
        return junction_table(checked, find_zones(profiles, gauge_known=knows_gauge(checked, gauge_length)), method)
    if not 0 < checks.finite("vote", vote) <= 1:
        raise ValueError(f"vote is a share of the shots, above 0 and up to 1; got {vote}.")
    settings = StaLta(
        sta=checks.count("sta", sta),
        lta=checks.count("lta", lta, least=sta + 1),
        power=checks.positive("power", power),
        threshold=checks.positive("threshold", threshold),
        gap=checks.count("gap", gap),
        vote=float(vote),
    )
    return junction_table(checked, by_sta_lta(as_strain(checked), order, settings), method)


def require_room_for_junctions(gather: Gather) -> None:
    """Refuse a gather that has too few channels."""
    if gather.n_traces < _FEWEST_CHANNELS:
        raise ValueError(f"Junctions stand out among other channels; the gather has only {gather.n_traces}. Give more.")


def junction_table(gather: Gather, zones: list[Zone], method: str) -> xr.Dataset:
    """Zones that are in order along the fibre, in labels."""
    positions = np.arange(gather.n_traces)
    labels = np.sort(gather.labels)
    in_labels = {
        "start": np.interp([zone.first for zone in zones], positions, labels),
        "end": np.interp([zone.last for zone in zones], positions, labels),
        "start_std": np.array([zone.first_std for zone in zones]) * channel_step(labels),
        "end_std": np.array([zone.last_std for zone in zones]) * channel_step(labels),
    }
    columns = {name: ("junction", values, gather.label_attrs) for name, values in in_labels.items()}
    table = xr.Dataset(columns, {"junction": np.arange(len(zones))}, {"method": method, "labels": gather.trace_dim})
    return table.assign(
        kind=("junction", np.array([zone.kind for zone in zones], str)),
        role=("junction", np.array([zone.role for zone in zones], str)),
        score=("junction", np.array([zone.score for zone in zones], float)),
    )


def junctions_of(gather: Gather, given: xr.Dataset | None) -> xr.Dataset:
    """The user's table of junctions in the gather's labels; or, without one, those that the record shows."""
    if given is None:
        return locate_junctions(gather.array)
    if not isinstance(given, xr.Dataset) or not {"start", "end"} <= set(given.variables):
        raise TypeError("junctions must be a Dataset with 'start' and 'end', as locate_junctions() returns.")
    what = "The table of junctions"
    require_labelled_alike(gather, given.attrs.get("labels", gather.trace_dim), what)
    in_labels = [name for name in ("start", "end", "start_std", "end_std") if name in given.variables]
    return given.assign(
        {name: (given[name].dims, gather.as_labels(given[name], what), gather.label_attrs) for name in in_labels}
    )
