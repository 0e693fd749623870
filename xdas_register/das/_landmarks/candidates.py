"""All that the search for turnarounds and sources looked at, for the user to check."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xdas_register._core.names import Array, GatherLike
from xdas_register._core.results import Result
from xdas_register.das._landmarks.figures import mirrors_figure
from xdas_register.das._landmarks.mirrors import judged_mirrors, searchable
from xdas_register.das._landmarks.symmetry import scan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IN_LABELS = ("channel", "std", "start", "end")


@dataclass(frozen=True, eq=False, repr=False)
class Mirrors(Result):
    """The centres about which a record is most like its mirror image. Made by ``das.find_mirrors``, with an example.

    Attributes
    ----------
    table : Dataset
        Along ``mirror``, in order of label:

        - ``verdict``: "turnaround"; else "source" if waves spread from it; else "rejected".
        - ``reason``: why it is, or is not, a turnaround.
        - ``channel``, a fractional label, with its ``std``; and the ``start`` and ``end`` of the sides that match.
        - ``strength``, which is above 1 where the symmetry beats chance, and the ``correlation`` of the sides.

        What was not measured before a centre was rejected is NaN.
    strength : DataArray
        The same strength for a centre anywhere along the fibre.
    image : DataArray
        The first shot, thinned, for plotting.
    """

    table: xr.Dataset
    strength: xr.DataArray
    image: xr.DataArray

    def __repr__(self) -> str:
        rows = self.table.to_dataframe().itertuples()
        lines = [f"  {row.channel:9.2f}  strength {row.strength:4.1f}  {row.verdict}: {row.reason}" for row in rows]
        return "\n".join([f"Mirrors ({len(lines)} centres)", *lines])

    def plot(self) -> Figure:
        """Draw a shot and its symmetry, with every centre and its verdict.

        Examples
        --------
        >>> xdr.examples.simulate_loop(shots=1).record.das.find_mirrors().plot().savefig("mirrors.png")
        """
        return mirrors_figure(self.image, self.strength, self.table)


def find_mirrors(gather: GatherLike) -> Mirrors:
    """List the candidates for turnarounds and sources, with what each was taken for and why.

    The turnarounds are those of ``find_folds``. A source moves from shot to shot, so give one shot to see those of
    ``nearest_channels``.

    Returns
    -------
    Mirrors

    Examples
    --------
    >>> table = xdr.examples.simulate_loop().record.das.find_mirrors().table
    >>> int((table.verdict == "turnaround").sum())
    3
    """
    checked = searchable(gather)
    found = scan(checked)
    mirrors = judged_mirrors(checked, found)

    def column(name: str, kind: type) -> xr.Variable:
        values: Array = np.array([getattr(mirror, name) for mirror in mirrors], kind)
        return xr.Variable("mirror", values, checked.label_attrs if name in _IN_LABELS else {})

    numbers = {name: column(name, float) for name in (*_IN_LABELS, "strength", "correlation")}
    words = {name: column(name, str) for name in ("verdict", "reason")}
    labels = np.interp(found.positions, np.arange(checked.n_traces), np.sort(checked.labels))
    return Mirrors(
        table=xr.Dataset(numbers | words, {"mirror": np.arange(len(mirrors))}),
        strength=xr.DataArray(found.strength, [(checked.trace_dim, labels, checked.label_attrs)]),
        image=checked.thumbnail(),
    )
