"""Where a fibre turns round, such as the bottom of a well, and where it passes a source."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import NoMatchError, warn
from xdas_register._core.gather import Gather
from xdas_register._core.mapping import Output
from xdas_register._core.names import Array, GatherLike
from xdas_register._core.panels import Panel
from xdas_register._core.results import Result
from xdas_register._core.steps import with_history
from xdas_register.das._labels import ascending
from xdas_register.das._landmarks.mirrors import Mirror, candidates, verify
from xdas_register.das._landmarks.published_turnarounds import by_hyperbola, by_stack_power
from xdas_register.das._registration.combining import read_between
from xdas_register.signal._arrays import ratio

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_CHANNELS = 16


@dataclass(frozen=True, eq=False, repr=False)
class Turnaround(Result):
    """Where a fibre folds back on itself. Made by ``das.find_turnaround``, which has an example.

    Attributes
    ----------
    channel, std : float
        A fractional label, and its standard error.
    start, end : float
        The labels between which the two legs were compared.
    per_shot : Dataset
        Each shot's ``channel``, and the ``correlation`` of its legs (NaN for hyperbola fits).
    image : DataArray
        The first shot between ``start`` and ``end``, thinned, for plotting.
    method : str
    """

    channel: float
    std: float
    start: float
    end: float
    per_shot: xr.Dataset
    image: xr.DataArray
    method: str

    def __repr__(self) -> str:
        shots = int(self.per_shot["channel"].count())
        return (
            f"Turnaround at {self.channel:.2f} ± {self.std:.2g} "
            f"({self.method}; {shots} shots; legs from {self.start:.0f} to {self.end:.0f})"
        )

    def plot(self) -> Figure:
        """Draw a shot with the fold, and each shot's estimate.

        Examples
        --------
        >>> xdr.examples.simulate_loop().record.das.find_turnaround(near=350).plot().savefig("fold.png")
        """
        from xdas_register.das._landmarks.figures import turnaround_figure

        return turnaround_figure(self)


def _turnaround(gather: Gather, found: Mirror, method: str) -> Turnaround:
    if found.doubtful:
        warn(
            f"The waves spread out from {found.channel:.1f}, as they do beside a source. Confirm that the fibre folds "
            "there with shots from elsewhere."
        )
    shots = gather.per_panel({"channel": found.per_shot[:, 0], "correlation": found.per_shot[:, 1]})
    image = gather.thumbnail((gather.labels >= found.start) & (gather.labels <= found.end))
    return Turnaround(float(found.channel), found.std, float(found.start), float(found.end), shots, image, method)


def _checked(gather: GatherLike) -> Gather:
    checked = Gather.of(gather)
    if checked.n_traces < _FEWEST_CHANNELS:
        raise NoMatchError(f"A mirror image needs {_FEWEST_CHANNELS} channels or more; there are {checked.n_traces}.")
    return checked


def mirrors(gather: Gather) -> list[Mirror]:
    """Every exact mirror that stays put, in order of label."""
    found: list[Mirror] = []
    labels = np.sort(gather.labels)
    for candidate in candidates(gather):
        # Inside the legs of a fold, any other symmetry is an echo of something in one leg.
        if not any(known.start < labels[round(candidate.centre)] < known.end for known in found):
            found += filter(None, [verify(gather, candidate)])
    if gather.n_panels == 1 and not all(mirror.outward for mirror in found):
        # The waves of this shot go down the wells, so a place that they spread out from is no well bottom.
        found = [replace(mirror, source_like=mirror.outward) for mirror in found]
    return sorted(found, key=lambda mirror: mirror.channel)


def find_folds(gather: GatherLike) -> list[Turnaround]:
    """List every place where the fibre folds back along itself, in order of label.

    The mirror image that a source makes beside a trench is left out.

    Examples
    --------
    >>> len(xdr.examples.simulate_loop().record.das.find_folds())
    3
    """
    checked = _checked(gather)
    return [_turnaround(checked, mirror, "mirror") for mirror in mirrors(checked) if not mirror.source_like]


def find_turnaround(
    gather: GatherLike,
    near: float | None = None,
    *,
    method: Literal["mirror", "stack_power", "hyperbola"] = "mirror",
    reach: int = 300,
) -> Turnaround:
    """Find the channel at which the fibre turns round, to a fraction of a channel.

    The two legs must be the same kind of cable; for unlike ones, use ``register`` and its ``fold_channel``.

    Parameters
    ----------
    near : float, optional
        A guess, as a label; the nearest fold is returned. Without it, the clearest is.
    method : "mirror", "stack_power" or "hyperbola"
        The last two are the methods of Hall and Lawton, and need ``near``: panel correlation and then stack power
        (2019), and hyperbolas fitted to first breaks (2018).
    reach : int
        For those two: how many traces the guess may be off, and the legs are long at least.

    Raises
    ------
    NoMatchError
        Where nothing folds.

    Examples
    --------
    >>> loop = xdr.examples.simulate_loop()
    >>> bottom = loop.record.das.find_turnaround(near=900)
    >>> bool(abs(bottom.channel - loop.truth["last"].sel(stretch="OBS2S-down")) < 0.1)
    True
    """
    checks.one_of("method", method, ("mirror", "stack_power", "hyperbola"))
    checked = _checked(gather)
    labels = np.sort(checked.labels)
    if near is not None and not labels[0] <= (near := checks.finite("near", near)) <= labels[-1]:
        raise ValueError(
            f"near is a label of {checked.trace_dim!r}, from {labels[0]:g} to {labels[-1]:g}; got {near:g}."
        )
    if method != "mirror":
        if near is None:
            raise ValueError(f"The {method} method starts from a guess. Give near, or use method='mirror'.")
        search = by_stack_power if method == "stack_power" else by_hyperbola
        return _turnaround(checked, search(checked, near, checks.count("reach", reach, least=10)), method)
    found = mirrors(checked)
    folds = [mirror for mirror in found if not mirror.source_like]
    if near is not None and not any(fold.start <= near <= fold.end for fold in folds):
        folds += [mirror for mirror in found if mirror.source_like and mirror.start <= near <= mirror.end]
    if not folds:
        where = (
            f"; the one at {found[0].channel:.1f} looks like a source, so give near= if it is a fold" if found else ""
        )
        raise NoMatchError(f"Nothing folds: no mirror image stays put from shot to shot{where}.")
    best = max(folds, key=lambda fold: fold.strength if near is None else -abs(fold.channel - near))
    if near is None and len(folds) > 1:
        warn(f"The fibre folds at {[round(fold.channel) for fold in folds]}; this is the clearest. Choose with near=.")
    elif near is not None and abs(near - best.channel) > best.end - best.start:
        warn(f"Nothing folds close to {near:g}. The nearest fold is at {best.channel:.1f}.")
    return _turnaround(checked, best, method)


def fold(gather: GatherLike, at: Turnaround | float | None = None) -> xr.Dataset:
    """Fold a well's record at its bottom: the mean of the two legs, and half their difference.

    A right fold leaves only noise in the residual. Where one leg has a bad trace, the stack is the other's.

    Parameters
    ----------
    at : Turnaround or float, optional
        The fold, found if it is not given. A bare label folds all the channels that have a partner.

    Returns
    -------
    Dataset
        ``stack`` and ``residual``, on the channels of the leg with the lower labels.

    Examples
    --------
    >>> record = xdr.examples.simulate_loop().record
    >>> legs = record.das.fold(record.das.find_turnaround(near=350))
    >>> bool(legs["residual"].std() < 0.4 * legs["stack"].std())
    True
    """
    checked = Gather.of(gather)
    at = find_turnaround(gather) if at is None else at
    order = ascending(checked)
    labels = checked.labels[order]
    centre, start = (at.channel, at.start) if isinstance(at, Turnaround) else (checks.finite("at", at), -np.inf)
    leg = (checked.labels <= centre) & (checked.labels >= max(start, 2 * centre - labels[-1]))
    if not leg.any():
        raise ValueError(f"No channel has a partner about {centre:g}; labels run from {labels[0]:g} to {labels[-1]:g}.")

    partners = 2 * centre - checked.labels[leg]

    def kernel(panel: Panel) -> dict[str, Array]:
        own = panel.data[leg]
        mirror = read_between(panel.data[order], panel.good[order], labels, partners)
        count = (panel.good[leg] * 1 + mirror.any(axis=1))[:, None]
        return {"stack": ratio(own + mirror, count), "residual": ratio(own - mirror, count) * (count == 2)}

    template = checked.array.isel({checked.trace_dim: leg}).drop_vars("dead", errors="ignore")
    output = Output(sizes={checked.trace_dim: len(partners)}, per_sample=True, amplitudes=True)
    found = checked.map_to_outputs(kernel, {"stack": output, "residual": output})
    parts = {name: template.copy(data=part.transpose(*template.dims).data) for name, part in found.items()}
    return xr.Dataset({name: with_history(part, f"fold(at={centre:.8g})") for name, part in parts.items()})


def nearest_channels(gather: GatherLike) -> xr.DataArray:
    """The channel nearest to each source on one stretch of trench: the centre from which its waves spread.

    Returns
    -------
    DataArray
        A fractional label for each shot; NaN where the source is not abreast of the stretch.

    Examples
    --------
    >>> xdr.examples.simulate_loop().stretch("TrenchH").das.nearest_channels().dims
    ('shot',)
    """
    checked = _checked(gather)
    labels, found = np.sort(checked.labels), []
    for index in np.ndindex(checked.extra_shape):
        shot = checked.isel(dict(zip(checked.extra_dims, index, strict=True)))
        centre = next((candidate.centre for candidate in candidates(shot) if candidate.outward), np.nan)
        found.append(np.interp(centre, np.arange(len(labels)), labels))
    if np.isnan(found).all():
        raise NoMatchError(
            "No shot spreads out from a channel of this stretch. Select a trench that passes the sources."
        )
    return checked.per_panel({"nearest_channel": found})["nearest_channel"]
