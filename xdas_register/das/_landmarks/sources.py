"""Where a fibre passes a source."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.names import GatherLike
from xdas_register.das._landmarks.mirrors import searchable
from xdas_register.das._landmarks.symmetry import scan


def nearest_channels(gather: GatherLike) -> xr.DataArray:
    """The channel nearest to each source on one stretch of trench: the centre from which its waves spread.

    The symmetry about it must beat chance. ``find_mirrors`` on one shot shows the centres that did not.

    Returns
    -------
    DataArray
        A fractional label for each shot; NaN where the source is not abreast of the stretch.

    Raises
    ------
    NoMatchError
        If no source is.

    Examples
    --------
    >>> xdr.examples.simulate_loop().stretch("TrenchH").das.nearest_channels().dims
    ('shot',)
    """
    checked = searchable(gather)
    found = []
    for index in np.ndindex(checked.extra_shape):
        shot = checked.isel(dict(zip(checked.extra_dims, index, strict=True)))
        found.append(_centre_of_spreading(shot))
    if np.isnan(found).all():
        raise NoMatchError(
            "No shot spreads out from a channel of this stretch. Select a trench that passes the sources."
        )
    return checked.per_panel({"nearest_channel": found})["nearest_channel"].assign_attrs(checked.label_attrs)


def _centre_of_spreading(shot: Gather) -> float:
    """The label of the strongest centre of symmetry from which the waves travel outward; NaN if there is none."""
    position = next((centre.position for centre in scan(shot).centres if centre.is_source), np.nan)
    return float(np.interp(position, np.arange(shot.n_traces), np.sort(shot.labels)))
