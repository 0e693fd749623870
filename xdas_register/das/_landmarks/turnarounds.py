"""Where a fibre turns round, such as at the bottom of a well."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import NoMatchError, warn
from xdas_register._core.gather import Gather
from xdas_register._core.names import GatherLike
from xdas_register._core.results import Result
from xdas_register.das._labels import as_label
from xdas_register.das._landmarks.figures import turnaround_figure
from xdas_register.das._landmarks.mirrors import TURNAROUND, Mirror, judged_mirrors, searchable
from xdas_register.das._landmarks.published_turnarounds import LEAST_REACH, by_hyperbola, by_stack_power
from xdas_register.das._landmarks.symmetry import scan

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        The first shot between ``start`` and ``end``, thinned, for plotting. Where the labels are lengths, its
        own declare their unit.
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
        return turnaround_figure(self.image, self.channel, self.std, self.per_shot["channel"])


def find_folds(gather: GatherLike) -> list[Turnaround]:
    """List every turnaround, where the fibre folds back along itself, in order of label.

    Each is a centre of mirror symmetry that beats chance, stays put from shot to shot, and has legs too alike to be
    the two sides of a source. ``find_mirrors`` gives the other centres too, and why they were rejected.

    Returns
    -------
    list of Turnaround
        Empty if there is none.

    Examples
    --------
    >>> len(xdr.examples.simulate_loop().record.das.find_folds())
    3
    """
    checked = searchable(gather)
    mirrors = judged_mirrors(checked, scan(checked))
    return [_as_turnaround(checked, mirror, "mirror") for mirror in mirrors if mirror.verdict == TURNAROUND]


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
    checked = searchable(gather)
    if near is not None:
        near = as_label(checked, "near", near)
        if not checked.labels.min() <= near <= checked.labels.max():
            raise ValueError(f"near is a label of {checked.trace_dim!r}, {checked.label_range}; got {near:g}.")
    if method == "mirror":
        mirrors = judged_mirrors(checked, scan(checked))
        found = _clearest_fold(mirrors) if near is None else _nearest_fold(mirrors, near)
    elif near is None:
        raise ValueError(f"The {method} method starts from a guess. Give near, or use method='mirror'.")
    else:
        search = by_stack_power if method == "stack_power" else by_hyperbola
        found = search(checked, near, checks.count("reach", reach, least=LEAST_REACH))
    return _as_turnaround(checked, found, method)


def _clearest_fold(mirrors: list[Mirror]) -> Mirror:
    folds = [mirror for mirror in mirrors if mirror.verdict == TURNAROUND]
    if not folds:
        raise _nothing_folds(mirrors)
    if len(folds) > 1:
        warn(f"The fibre folds at {[round(fold.channel) for fold in folds]}; this is the clearest. Choose with near=.")
    return max(folds, key=lambda fold: fold.strength)


def _nearest_fold(mirrors: list[Mirror], near: float) -> Mirror:
    folds = [mirror for mirror in mirrors if mirror.verdict == TURNAROUND]
    around_guess = [mirror for mirror in mirrors if mirror.may_be_turnaround and mirror.start <= near <= mirror.end]
    if not any(mirror in folds for mirror in around_guess):
        folds += around_guess  # the user says that the fibre folds here
    if not folds:
        raise _nothing_folds(mirrors)
    nearest = min(folds, key=lambda fold: abs(fold.channel - near))
    if nearest.verdict != TURNAROUND:
        warn(
            f"The mirror image at {nearest.channel:.1f} may be one beside a source or another cable: {nearest.reason}. "
            "Confirm that the fibre folds there with shots from elsewhere."
        )
    elif abs(near - nearest.channel) > nearest.end - nearest.start:
        warn(f"Nothing folds close to {near:g}. The nearest fold is at {nearest.channel:.1f}.")
    return nearest


def _nothing_folds(mirrors: list[Mirror]) -> NoMatchError:
    if not mirrors:
        return NoMatchError("Nothing folds: the record is nowhere its own mirror image. Give both legs, and a shot.")
    best = max(mirrors, key=lambda mirror: (mirror.may_be_turnaround, mirror.strength))
    advice = "Give near= if it does." if best.may_be_turnaround else "See .das.find_mirrors().plot()."
    return NoMatchError(f"Nothing folds. The likeliest place is {best.channel:.1f}, but {best.reason}. {advice}")


def _as_turnaround(gather: Gather, found: Mirror, method: str) -> Turnaround:
    channels, correlations = found.per_shot.T
    per_shot = gather.per_panel({"channel": channels, "correlation": correlations})
    per_shot["channel"].attrs = gather.label_attrs
    return Turnaround(
        channel=float(found.channel),
        std=found.std,
        start=float(found.start),
        end=float(found.end),
        per_shot=per_shot,
        image=gather.thumbnail((gather.labels >= found.start) & (gather.labels <= found.end)),
        method=method,
    )
