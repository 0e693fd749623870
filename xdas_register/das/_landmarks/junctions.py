"""Finding where a fibre leaves the ground, and where it hears nothing."""

from __future__ import annotations

from typing import Literal

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.gather import Gather
from xdas_register._core.names import Array, GatherLike
from xdas_register.das._labels import ascending, require_labelled_alike
from xdas_register.das._landmarks.noise_floor import by_noise_floor
from xdas_register.das._landmarks.published_junctions import StaLta, by_sta_lta
from xdas_register.das._landmarks.zones import Zone
from xdas_register.das._registration.pairing import Side

_FEWEST_CHANNELS = 10  # fewer leave no room for a junction and for cable to compare it with


def locate_junctions(
    gather: GatherLike,
    *,
    method: Literal["noise_floor", "published"] = "noise_floor",
    gauge_length: float | None = None,
    sta: int = 3,
    lta: int = 7000,
    power: float = 4.0,
    threshold: float = 0.4,
    gap: int = 100,
    vote: float = 0.75,
) -> xr.Dataset:
    """Find the stretches of fibre that are above ground, and those that are quiet because they are not coupled.

    A junction is a stretch whose noise floor steps up sharply at both ends. The floor is what a channel records
    between arrivals, so the source does not count; records may be correlated or not, and one shot is enough.

    Parameters
    ----------
    method : "noise_floor" or "published"
        "published" is the STA/LTA of Hall and Lawton (2018), which follows amplitude and so also finds the source.
    gauge_length : float, optional
        Metres; overrides the attribute. Without either, the smearing of the edges is estimated too.
    sta, lta, power, threshold, gap, vote
        For the published method only. STA/LTA, with windows in traces, runs along each trace's summed absolute
        amplitude to ``power``. Traces above ``threshold`` and less than ``gap`` apart form a zone. A trace is in a
        junction unless it is clear in at least the share ``vote`` of the shots.

    Returns
    -------
    Dataset
        Along ``junction``: ``start`` and ``end`` (fractional labels, ``start < end``), ``kind`` ("noisy" or "quiet")
        and ``score``: the ratio of amplitudes across the weaker edge, or the share of shots that voted for the zone.
        Where the labels are lengths, ``start`` and ``end`` declare their unit.

    Examples
    --------
    >>> loop = xdr.examples.simulate_loop()
    >>> boxes = loop.record.das.locate_junctions()
    >>> boxes.sizes["junction"], bool(abs(boxes.start - loop.junctions[:, 0]).max() < 3)
    (9, True)
    """
    checks.one_of("method", method, ("noise_floor", "published"))
    checked = Gather.of(gather)
    order = ascending(checked)
    if checked.n_traces < _FEWEST_CHANNELS:
        raise ValueError(
            f"Junctions stand out among other channels; the gather has only {checked.n_traces}. Give more."
        )
    if method == "noise_floor":
        noisy, quiet = by_noise_floor(checked, order, _gauge_in_channels(checked, order, gauge_length))
        return _junction_table(checked, noisy, quiet, method)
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
    return _junction_table(checked, by_sta_lta(checked, order, settings), [], method)


def _gauge_in_channels(gather: Gather, order: Array, gauge_length: float | None) -> float:
    """The gauge length, from the argument or else the attribute; 0 if it is not known."""
    if gauge_length is not None:
        metres = gather.measure("gauge_length", gauge_length)
        gather = Gather.of(gather.array.assign_attrs(gauge_length=metres, gauge_length_units="m"))
    side = Side(gather, order)
    return side.gauge / side.step


def _junction_table(gather: Gather, noisy: list[Zone], quiet: list[Zone], method: str) -> xr.Dataset:
    """The zones in labels, in order along the fibre."""
    zones = [*noisy, *quiet]
    kinds = ["noisy"] * len(noisy) + ["quiet"] * len(quiet)
    positions = np.arange(gather.n_traces)
    labels = np.sort(gather.labels)
    table = xr.Dataset(
        {
            "start": ("junction", np.interp([zone.first for zone in zones], positions, labels), gather.label_attrs),
            "end": ("junction", np.interp([zone.last for zone in zones], positions, labels), gather.label_attrs),
            "kind": ("junction", np.array(kinds, "U5")),
            "score": ("junction", np.array([zone.score for zone in zones], float)),
        },
        attrs={"method": method, "labels": gather.trace_dim},
    )
    return table.sortby("start").assign_coords(junction=np.arange(len(zones)))


def junctions_of(gather: Gather, given: xr.Dataset | None) -> xr.Dataset:
    """The user's table of junctions in the gather's labels; or, without one, those that the record shows."""
    if given is None:
        return locate_junctions(gather.array)
    if not isinstance(given, xr.Dataset) or not {"start", "end"} <= set(given.variables):
        raise TypeError("junctions must be a Dataset with 'start' and 'end', as locate_junctions() returns.")
    what = "The table of junctions"
    require_labelled_alike(gather, given.attrs.get("labels", gather.trace_dim), what)
    return given.assign(
        {edge: (given[edge].dims, gather.as_labels(given[edge], what), gather.label_attrs) for edge in ("start", "end")}
    )
