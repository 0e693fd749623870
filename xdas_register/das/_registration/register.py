"""Matching the channels of two gathers that lie side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from xdas_register._core import checks
from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.names import GatherLike
from xdas_register.das._registration import doubts
from xdas_register.das._registration.chance import require_likeness
from xdas_register.das._registration.correlation import correlate
from xdas_register.das._registration.matching import Match, find_match, has_rival, rough_pieces
from xdas_register.das._registration.pairing import (
    Direction,
    Side,
    common_shots,
    comparable_sides,
    other_gather,
    require_same_kind_of_time,
)
from xdas_register.das._registration.piecewise import piecewise_map
from xdas_register.das._registration.published import published_fit
from xdas_register.das._registration.reporting import as_registration
from xdas_register.das._registration.result import Registration
from xdas_register.das._registration.segmentation import is_bent
from xdas_register.das._registration.spectra import Spectra

if TYPE_CHECKING:
    from obspy import Stream

_FEWEST_TRACES = 4  # two fix a line and the rest check it; geophones lose one when they are differenced
_LEAST_LIKENESS = 0.6  # sensors side by side reach more, and similar places less
_ACROSS_COILS = 0.5  # of min_likeness, asked of the first line of a piecewise map, which matches only in part
_WITH_A_RIVAL = 4 / 3  # of min_likeness, asked of a line if another does about as well, as with similar places


def register(
    gather: GatherLike,
    other: GatherLike | Stream,
    *,
    max_time_shift: float = 0.0,
    band: Sequence[float] | None = None,
    model: Literal["linear", "piecewise"] = "linear",
    method: Literal["pooled", "published"] = "pooled",
    data_type: str | None = None,
    other_data_type: str | None = None,
    min_likeness: float = _LEAST_LIKENESS,
) -> Registration:
    """Find which channel of ``other`` lies beside each channel of this gather, to a fraction of a channel.

    The windows need overlap only in part, and may run either way. Sampling rates, start times, record lengths,
    polarity and shot lists may differ. Motion is converted to strain, and rates to one another, as the two
    ``data_type`` attributes require.

    Parameters
    ----------
    other : DataArray, Dataset or Stream
        The same shots, or the same stretch of ambient noise, on neighbouring sensors.
    max_time_shift : float
        Seconds by which the two clocks may disagree. Above zero, the shift is solved for along with the line.
    band : (f1, f2, f3, f4), optional
        An Ormsby band in Hz. By default the frequencies are weighted by how well they agree.
    model : "linear" or "piecewise"
        "piecewise" also finds slack coils and stretched cable.
    method : "pooled" or "published"
        "published" is the recipe of Hall, Lawton and Innanen: each channel's best match (at any lag up to
        ``max_time_shift``), a robust line a shot, and the mean of the shots within one deviation of the median
        slope. It is right only if this window lies wholly inside the other.
    data_type, other_data_type : str, optional
        Override the attributes.
    min_likeness : float
        Refuse a match if the gathers resemble each other less than this, relative to how each resembles itself from
        place to place. Lower it for sensors that are poorly coupled or respond very differently.

    Raises
    ------
    NoMatchError
        If the gathers are unrelated, do not overlap, or have too few channels for a line.

    Examples
    --------
    >>> loop = xdr.examples.simulate_loop()
    >>> geophones = loop.geophones(np.arange(100, 220, 5.0), late=0.003)
    >>> fit = geophones.das.register(loop.stretch("OBS2S-down"), max_time_shift=0.008)
    >>> round(fit.slope, 2), round(fit.time_shift, 3)
    (1.0, -0.003)
    """
    checks.one_of("model", model, ("linear", "piecewise"))
    checks.one_of("method", method, ("pooled", "published"))
    if method == "published" and model == "piecewise":
        raise ValueError("The published method fits one line. Use method='pooled' for a piecewise map.")
    this, that = common_shots(Gather.of(gather), other_gather(other))
    require_same_kind_of_time(this, that)
    max_shift = this.seconds("max_time_shift", max_time_shift, or_zero=True)
    _require_enough_traces(this, "This gather")
    _require_enough_traces(that, "The other gather")
    sides = comparable_sides(this, that, this.data_type(data_type), that.data_type(other_data_type))
    doubts.warn_of_one_missing_type(*sides)
    if method == "published":
        return _register_as_published(sides, band, max_shift)
    if model == "linear":
        return _register_linear(sides, band, max_shift, min_likeness)
    return _register_piecewise(sides, band, max_shift, min_likeness)


def register_neighbours(this: Gather, that: Gather) -> Registration:
    """Two parts of one record, by a straight line, with no warnings: the caller weighs the result against others."""
    match = find_match(comparable_sides(this, that, None, None), None, 0.0, _LEAST_LIKENESS)
    require_likeness(match.fit.likeness, _LEAST_LIKENESS * (_WITH_A_RIVAL if has_rival(match) else 1))
    return as_registration(match, "pooled")


def _require_enough_traces(gather: Gather, role: str) -> None:
    if gather.n_traces < _FEWEST_TRACES:
        traces = "1 trace" if gather.n_traces == 1 else f"{gather.n_traces} traces"
        raise NoMatchError(
            f"{role} has {traces}. A single geophone or channel cannot give a line, and a line cannot be checked "
            f"with fewer than {_FEWEST_TRACES}. Give more sensors."
        )


def _register_as_published(sides: Sequence[Side], band: Sequence[float] | None, max_shift: float) -> Registration:
    spectra = Spectra(sides, band, max_shift, whiten=0)
    fit, kept = published_fit(spectra, max_shift)
    ridge = correlate(spectra, Direction.FORWARD, max_shift)
    return as_registration(Match(spectra, ridge, fit, Direction.FORWARD), "published", kept=kept)


def _register_linear(
    sides: Sequence[Side], band: Sequence[float] | None, max_shift: float, min_likeness: float
) -> Registration:
    match = find_match(sides, band, max_shift, min_likeness)
    bent = len(rough_pieces(match)) > 1 or is_bent(match.fit, match.fine.step)
    time_zero_is_off = doubts.warn_of_time_zero(match, max_shift, bent)
    _accept(match, min_likeness, has_rival(match))
    if bent and not time_zero_is_off:  # which would bend the line by itself
        doubts.warn_of_bend()
    return as_registration(match, "pooled")


def _register_piecewise(
    sides: Sequence[Side], band: Sequence[float] | None, max_shift: float, min_likeness: float
) -> Registration:
    match = find_match(sides, band, max_shift, _ACROSS_COILS * min_likeness)
    pieces = rough_pieces(match)
    doubts.warn_of_time_zero(match, max_shift, bent=len(pieces) > 1 or is_bent(match.fit, match.fine.step))
    found = piecewise_map(match, pieces, max_shift)
    match = replace(match, fit=found.fit)
    # Each further piece of the map would pass for a rival.
    _accept(match, min_likeness, rivalled=not found.anomalies and has_rival(match))
    return as_registration(match, "pooled", knots=found.knots, anomalies=found.anomalies)


def _accept(match: Match, min_likeness: float, rivalled: bool) -> None:
    """Refuse a match that is too little alike, or else warn of what remains in doubt."""
    require_likeness(match.fit.likeness, _WITH_A_RIVAL * min_likeness if rivalled else min_likeness)
    doubts.warn_of_the_gathers(match)
    doubts.warn_of_a_weak_match(match, rivalled)
