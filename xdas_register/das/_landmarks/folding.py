"""Folding the two legs of a well onto each other."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdas_register._core.gather import Gather
from xdas_register._core.mapping import Output
from xdas_register._core.names import Array, GatherLike
from xdas_register._core.panels import Panel
from xdas_register._core.steps import with_history
from xdas_register.das._labels import as_label, ascending, require_labelled_alike
from xdas_register.das._landmarks.turnarounds import Turnaround, find_turnaround
from xdas_register.das._registration.combining import read_between
from xdas_register.signal._arrays import ratio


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
        ``stack`` and ``residual``, on the channels of the leg with the lower labels. They keep its
        coordinates, but for ``dead``.

    Examples
    --------
    >>> record = xdr.examples.simulate_loop().record
    >>> legs = record.das.fold(record.das.find_turnaround(near=350))
    >>> bool(legs["residual"].std() < 0.4 * legs["stack"].std())
    True
    """
    checked = Gather.of(gather)
    centre, start = _centre_and_start(checked, find_turnaround(gather) if at is None else at)
    labels = checked.labels
    leg = (labels <= centre) & (labels >= max(start, 2 * centre - labels.max()))
    if not leg.any():
        raise ValueError(f"No channel has a partner about {centre:g}; labels run {checked.label_range}.")
    template = checked.array.isel({checked.trace_dim: leg}).drop_vars("dead", errors="ignore")
    parts = {}
    for name, samples in _stack_and_residual(checked, leg, centre).items():
        part = template.copy(data=samples.transpose(*template.dims).data)
        parts[name] = with_history(part, f"fold(at={centre:.8g})")
    return xr.Dataset(parts)


def _centre_and_start(gather: Gather, at: Turnaround | float) -> tuple[float, float]:
    """The gather's label at the fold, and the lowest that may be folded."""
    if not isinstance(at, Turnaround):
        return as_label(gather, "at", at), -np.inf
    dim = at.image.dims[0]
    require_labelled_alike(gather, dim, "The turnaround")
    places = xr.DataArray([at.channel, at.start], attrs=at.image[dim].attrs)
    centre, start = gather.as_labels(places, "The turnaround").tolist()
    return centre, start


def _stack_and_residual(gather: Gather, leg: Array, centre: float) -> dict[str, xr.DataArray]:
    """Half the sum and half the difference of the traces in the mask ``leg`` and their mirror images."""
    order = ascending(gather)
    labels = gather.labels[order]
    partners = 2 * centre - gather.labels[leg]

    def kernel(panel: Panel) -> dict[str, Array]:
        lower = panel.data[leg]
        upper = read_between(panel.data[order], panel.good[order], labels, partners)
        live_legs = np.count_nonzero([panel.good[leg], upper.any(axis=1)], axis=0)
        residual = ratio(lower - upper, live_legs[:, None])
        residual[live_legs < 2] = 0
        return {"stack": ratio(lower + upper, live_legs[:, None]), "residual": residual}

    output = Output(sizes={gather.trace_dim: len(partners)}, per_sample=True, amplitudes=True)
    return gather.map_to_outputs(kernel, {"stack": output, "residual": output})
