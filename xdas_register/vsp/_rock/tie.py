"""Comparing a stack or a seismic trace with a synthetic."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import NoMatchError, warn
from xdas_register._core.gather import Gather
from xdas_register._core.names import GatherLike
from xdas_register._core.results import Result
from xdas_register.signal._arrays import unit_rows
from xdas_register.signal._fourier import sample_at

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Tie(Result):
    """How well a trace matches a synthetic. Made by ``vsp.tie``, which has an example.

    Attributes
    ----------
    correlation : float
        At the best shift and polarity.
    shift : float
        Seconds by which the trace is later than the synthetic.
    polarity : int
        -1 if the trace is reversed.
    traces : Dataset
        Over the window, along the synthetic's ``twt``: the ``synthetic``, and the ``seismic`` shifted and turned to it.
    """

    correlation: float
    shift: float
    polarity: int
    traces: xr.Dataset

    def __repr__(self) -> str:
        sign = "normal" if self.polarity > 0 else "reversed"
        return f"Tie: correlation {self.correlation:.2f}, trace {self.shift * 1e3:+.2f} ms later, {sign} polarity"

    @property
    def time_shift(self) -> float:
        """``shift``, in seconds, under the name that it has in a ``Registration``."""
        return self.shift

    def plot(
        self, *, logs: xr.Dataset | None = None, lithology: xr.Dataset | None = None, stacks: xr.DataArray | None = None
    ) -> Figure:
        """Draw the tie panel, on linked axes of two-way time and depth.

        Parameters
        ----------
        logs : Dataset, optional
            Its ``velocity`` and ``density`` are drawn.
        lithology : Dataset, optional
            From ``read_lithology``.
        stacks : DataArray, optional
            From ``corridor_stacks``; drawn with the tie's shift and polarity.

        Examples
        --------
        >>> well = xdr.examples.simulate_vsp()
        >>> made = xdr.synthetic(well.logs, xdr.ormsby((30, 50, 200, 280), 0.0005))
        >>> well.vertical.vsp.corridor_stack().vsp.tie(made).plot(logs=well.logs).savefig("tie.png")
        """
        from xdas_register.vsp._rock.figures import tie_figure

        return tie_figure(self, logs, lithology, stacks)


def tie(
    gather: GatherLike,
    synthetic: GatherLike,
    *,
    window: tuple[float, float] | None = None,
    max_time_shift: float = 0.02,
    polarity: int | None = None,
    max_shift: float | None = None,
) -> Tie:
    """Find the shift and polarity at which one trace in two-way time best matches a synthetic.

    Parameters
    ----------
    synthetic : Dataset or DataArray
        From ``xdr.synthetic``, or any one trace in two-way time.
    window : (start, end), optional
        Seconds on the synthetic; by default wherever both have data.
    max_time_shift : float
        Seconds either way. ``max_shift`` is another name for it.
    polarity : 1 or -1, optional
        Fix it, if it is known.

    Raises
    ------
    NoMatchError
        If the two share no times, or match no better than unrelated traces would.

    Examples
    --------
    >>> well = xdr.examples.simulate_vsp()
    >>> band = (30, 50, 200, 280)
    >>> stack = well.vertical.vsp.process(band).vsp.corridor_stack()
    >>> found = stack.vsp.tie(xdr.synthetic(well.logs, xdr.ormsby(band, 0.0005)), window=(0.07, 0.36))
    >>> found.correlation > 0.9, found.polarity
    (True, 1)
    """
    checks.one_of("polarity", polarity, (None, 1, -1))
    if isinstance(synthetic, xr.Dataset) and "synthetic" in synthetic:
        synthetic = synthetic["synthetic"]
    seismic, model = Gather.of(gather), Gather.of(synthetic, "the synthetic")
    if any(one.n_traces * one.n_panels > 1 for one in (seismic, model)):
        raise ValueError("A tie compares one trace with one synthetic. Stack the gather, or select a trace.")
    (_, trace), (_, made) = next(seismic.panels()), next(model.panels())
    live, samples = trace.times[trace.data[0] != 0], np.arange(model.n_samples)[model.samples(window)]
    samples = (
        samples[(model.times[samples] >= live[0]) & (model.times[samples] <= live[-1])] if len(live) else samples[:0]
    )
    if len(samples) < 8 or not np.ptp(made.data[0, samples]):
        raise NoMatchError("The trace and the synthetic have too few times with data in common. Check both time axes.")
    times = model.times[samples]
    reach = seismic.seconds("max_time_shift", max_time_shift if max_shift is None else max_shift, or_zero=True)
    shifts = np.linspace(-reach, reach, 2 * min(int(8 * reach / min(seismic.dt, model.dt)), 1000) + 1)
    moved = sample_at(trace.data.astype(float), ((times + shifts[:, None] - trace.t0) / trace.dt).ravel()).reshape(
        len(shifts), -1
    )
    moved, wanted = (
        unit_rows(rows - rows.mean(axis=-1, keepdims=True)) for rows in (moved, made.data[0, samples].astype(float))
    )
    curve = moved @ wanted
    best = int(np.argmax(np.abs(curve) if polarity is None else polarity * curve))
    sign = polarity or (1 if curve[best] >= 0 else -1)
    # Bartlett's formula for the scatter of the correlation between unrelated traces with these spectra.
    chance = np.sqrt(
        np.abs(np.correlate(wanted, wanted, "full") @ np.correlate(moved[best], moved[best], "full")) / len(times)
    )
    if sign * curve[best] < min(3 * chance, 0.8):
        raise NoMatchError(
            f"The best correlation, {sign * curve[best]:.2f}, is what unrelated traces reach by chance. Check the "
            "wavelet's band, the drift correction and max_time_shift."
        )
    if reach and best in (0, len(shifts) - 1):
        warn("The best shift lies at the end of the range searched. Raise max_time_shift.")
    coords = {"twt": ("twt", times, {"units": "s"})}
    if model.has("depth") and model.array["depth"].dims == (model.time_dim,):
        coords["depth"] = (
            "twt",
            model.cut(slice(samples[0], samples[-1] + 1)).sortby(model.time_dim)["depth"].values,
            {"units": "m"},
        )
    both = xr.Dataset({"synthetic": ("twt", wanted), "seismic": ("twt", sign * moved[best])}, coords)
    return Tie(float(sign * curve[best]), float(shifts[best]), sign, both)
