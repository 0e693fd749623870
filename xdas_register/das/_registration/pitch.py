"""The pitch and trace spacing of a wound cable, from the cable or the geophones beside it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from xdas_register._core.errors import warn
from xdas_register._core.gather import Gather
from xdas_register._core.names import LENGTHS, MOTION, GatherLike
from xdas_register._core.results import Result
from xdas_register.das._labels import by_position, channel_step
from xdas_register.das._registration.pairing import other_gather
from xdas_register.das._registration.register import register
from xdas_register.das._registration.result import Registration
from xdas_register.geometry._cable import index_ratio

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from obspy import Stream

_STEEPEST = 70.0  # degrees


@dataclass(frozen=True, eq=False, repr=False)
class PitchEstimate(Result):
    """How a cable is wound. Made by ``das.estimate_pitch``, which has an example.

    Attributes
    ----------
    pitch : float
        Degrees between the fibre and the cable's axis.
    pseudo_pitch : float
        The same with the refractive indices left out.
    spacing : float
        Metres along the wound cable from one channel to the next; NaN if neither gather says how long anything is.
    pitch_std, pseudo_pitch_std, spacing_std : float
        Standard errors. They leave out the bias that comes from wound fibre feeling strain across the cable.
    wound : "this" or "other"
        Which gather is the wound cable.
    registration : Registration
    """

    pitch: float
    pseudo_pitch: float
    spacing: float
    pitch_std: float
    pseudo_pitch_std: float
    spacing_std: float
    wound: str
    registration: Registration

    def __repr__(self) -> str:
        return (
            f"PitchEstimate ({self.wound} gather is the wound one; {self.registration.shots_kept} shots)\n"
            f"  pitch         {self.pitch:.2f} ± {self.pitch_std:.2g} degrees\n"
            f"  pseudo-pitch  {self.pseudo_pitch:.2f} ± {self.pseudo_pitch_std:.2g} degrees\n"
            f"  spacing       {self.spacing:.5f} ± {self.spacing_std:.2g} m"
        )

    def plot(self) -> Figure:
        """Draw the registration behind the estimate.

        Examples
        --------
        >>> loop = xdr.examples.simulate_loop()
        >>> loop.stretch("TrenchH").das.estimate_pitch(loop.stretch("TrenchS2")).plot().savefig("pitch.png")
        """
        figure = self.registration.plot()
        figure.suptitle(f"Pitch {self.pitch:.2f} ± {self.pitch_std:.2g}°, trace spacing {self.spacing:.4f} m")
        return figure


def estimate_pitch(
    gather: GatherLike,
    other: GatherLike | Stream,
    *,
    refractive_index: float | None = None,
    other_refractive_index: float | None = None,
    channel_spacing: float | None = None,
    other_channel_spacing: float | None = None,
    max_time_shift: float = 0.0,
    band: Sequence[float] | None = None,
    model: Literal["linear", "piecewise"] = "linear",
    method: Literal["pooled", "published"] = "pooled",
    data_type: str | None = None,
    other_data_type: str | None = None,
    min_likeness: float = 0.6,
) -> PitchEstimate:
    """Measure the pitch and trace spacing of a wound cable against straight fibre or geophones beside it.

    Either gather may be the wound one. Geophones (``data_type`` velocity or acceleration) need a ``depth`` or
    ``distance`` coordinate or a spacing; uneven ones are registered by that coordinate. Two fibres are taken to share
    an interrogator unless both state a spacing.

    Parameters
    ----------
    other : DataArray, Dataset or Stream
        The same shots on the neighbouring sensors.
    refractive_index, other_refractive_index : float, optional
        The fibres' true indices, taken as equal if not given. The index set in the interrogator comes from each
        gather's ``refractive_index`` attribute.
    channel_spacing, other_channel_spacing : float, optional
        Metres, as reported; they override the attributes.
    max_time_shift, band, model, method, data_type, other_data_type, min_likeness
        As in ``register``.

    Examples
    --------
    >>> loop = xdr.examples.simulate_loop(trench_pitch=28.5)
    >>> helical, straight = loop.stretch("TrenchH"), loop.stretch("TrenchS2")
    >>> found = helical.das.estimate_pitch(straight, refractive_index=1.468, other_refractive_index=1.5)
    >>> round(found.pitch, 1), round(found.spacing, 3)
    (28.5, 0.898)
    """
    gathers = by_position(Gather.of(gather)), by_position(other_gather(other))
    index_ratio(refractive_index, other_refractive_index)
    fibre = [g.data_type(t) not in MOTION for g, t in zip(gathers, (data_type, other_data_type), strict=True)]
    if not any(fibre):  # fibre that has been converted to particle velocity
        fibre = [True, True]
    given = channel_spacing, other_channel_spacing
    reported = [_metres_per_label(*args) for args in zip(gathers, given, fibre, strict=True)]
    if all(fibre) and None in reported:
        if (gathers[0].trace_dim in LENGTHS) != (gathers[1].trace_dim in LENGTHS):
            raise ValueError("One gather counts channels and the other metres. Give the first its channel_spacing.")
        reported = [reported[0] or reported[1]] * 2
    stretch = _index_corrections(gathers, fibre, (refractive_index, other_refractive_index))
    fit = register(
        gathers[0].array,
        gathers[1].array,
        max_time_shift=max_time_shift,
        band=band,
        model=model,
        method=method,
        data_type=data_type,
        other_data_type=other_data_type,
        min_likeness=min_likeness,
    )

    # Reported metres of the other sensor, and true ones, for each of this one over the same ground.
    apparent = abs(fit.slope) * (reported[1] or 1) / (reported[0] or 1)
    true = apparent * stretch[1] / stretch[0]
    wound = int(true > 1) if all(fibre) else fibre.index(True)
    relative, power = fit.slope_std / abs(fit.slope), -1 if wound else 1
    pitch, pseudo = _angle(true**power, relative), _angle(apparent**power, relative)
    per_label = abs(fit.slope) ** power * (reported[1 - wound] or math.nan) * stretch[1 - wound]
    cable = gathers[wound]
    labels_per_channel = channel_step(np.sort(cable.labels)) if cable.trace_dim in LENGTHS else 1
    if reported[wound] is None and not all(fibre):
        warn("The fibre has no channel_spacing, so geophones give its spacing but not its pitch. Set channel_spacing.")
        pitch = pseudo = (math.nan, math.nan)
    elif true**power > 1.03 + 4 * relative:
        warn("The channels lie further apart than straight fibre allows. Check the two spacings and indices.")
    elif pitch[0] > _STEEPEST:
        warn(f"No cable is wound at {pitch[0]:.0f}°. Set each gather's channel_spacing, and data_type for geophones.")
    indices = refractive_index, other_refractive_index
    if all(fibre) and None not in indices and indices[1 - wound] != indices[wound] == cable.measure("refractive_index"):
        warn(
            f"{('This', 'The other')[wound]} gather is the wound one, and it was given the index set in the "
            "interrogator while the straight one was not. Check that the two indices are not swapped."
        )
    spacing = per_label * labels_per_channel
    return PitchEstimate(
        pitch[0], pseudo[0], spacing, pitch[1], pseudo[1], spacing * relative, ("this", "other")[wound], fit
    )


def _metres_per_label(gather: Gather, override: float | None, is_fibre: bool) -> float | None:
    if is_fibre or override is not None or gather.n_traces < 2:
        return gather.label_spacing(override)
    return abs(float(np.polyfit(gather.labels, gather.positions("A pitch from geophones"), 1)[0]))


def _index_corrections(
    gathers: Sequence[Gather], fibre: Sequence[bool], true: tuple[float | None, float | None]
) -> list[float]:
    """True metres of fibre in a reported metre, for each gather."""
    software = [g.measure("refractive_index") if is_fibre else None for g, is_fibre in zip(gathers, fibre, strict=True)]
    if not all(fibre):
        k = fibre.index(True)
        if true[1 - k] is not None and true[k] is None:
            name = ("refractive_index", "other_refractive_index")[k]
            raise ValueError(f"The index was given for the geophones. The fibre's is {name}.")
        if true[k] is not None and software[k] is None:
            raise ValueError("Set the fibre's 'refractive_index' attribute to the index that the interrogator used.")
        return [index_ratio(software[k], true[k]) if is_fibre else 1.0 for is_fibre in fibre]
    # With nothing else to go by, the interrogator was set for the straight fibre, whose index is usually the higher.
    setting = software[0] or software[1] or max(filter(None, true), default=None)
    return [index_ratio(software[k] or setting, true[k] or true[1 - k] or setting) for k in (0, 1)]


def _angle(cosine: float, relative_std: float) -> tuple[float, float]:
    """Degrees and their error. Near zero the angle is far from linear, so the error comes from a 95% interval."""
    capped = min(cosine, 1)
    angle, *ends = np.degrees(np.arccos(np.clip(capped * (1 + relative_std * np.array([0, -2, 2])), 0, 1)))
    return float(angle), float(np.abs(np.array(ends) - angle).max() / 2)
