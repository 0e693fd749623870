"""Comparing a stack or a seismic trace with a synthetic."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import NoMatchError, warn
from xdas_register._core.gather import SAME_TIME, Gather
from xdas_register._core.names import Array, GatherLike
from xdas_register._core.panels import Panel
from xdas_register._core.results import Result
from xdas_register.signal._arrays import unit_rows
from xdas_register.signal._fourier import sample_at
from xdas_register.vsp._rock.tie_panel import tie_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_TIME_SHIFT = checks.Default(0.02)  # seconds; a wider search gives chance more to match
_FEWEST_SAMPLES = 8  # in common; over fewer, almost any two traces correlate at some shift
_SHIFTS_IN_SAMPLE = 8  # even at the Nyquist frequency, the best of these loses under 2% of the correlation
_MOST_SHIFTS = 1000  # either way, which bounds the memory: the trace is held once for each
_ABOVE_CHANCE = 3  # standard deviations of the correlation between unrelated traces
_SURE_CORRELATION = 0.8  # always accepted: in a short window, chance may ask for more than a perfect match gives


@dataclass(frozen=True, eq=False, repr=False)
class Tie(Result):
    """How well a trace matches a synthetic. Made by ``vsp.tie``, which has an example.

    Attributes
    ----------
    correlation : float
        At the best shift and polarity.
    time_shift : float
        Seconds by which the trace is later than the synthetic. It is stored as ``shift``, which also gives it.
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
        return f"Tie: correlation {self.correlation:.2f}, trace {self.time_shift * 1e3:+.2f} ms later, {sign} polarity"

    @property
    def time_shift(self) -> float:
        """Seconds by which the trace is later than the synthetic, as in a ``Registration``."""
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
        if stacks is not None:
            stacks = stacks.copy(data=self.polarity * stacks.data)
        return tie_figure(
            self.traces, logs=logs, lithology=lithology, stacks=stacks, stack_shift=self.time_shift, title=repr(self)
        )


def tie(
    gather: GatherLike,
    synthetic: GatherLike,
    *,
    window: tuple[float, float] | None = None,
    max_time_shift: float = _MAX_TIME_SHIFT,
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
        Seconds either way. ``max_shift`` is an older name for it.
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
    max_time_shift = checks.either_name("max_time_shift", max_time_shift, "max_shift", max_shift)
    seismic, model = _single_traces(gather, synthetic)
    trace = _only_panel(seismic)
    samples, wanted = _common_part(model, trace, window)
    times = model.times[samples]
    reach = seismic.seconds("max_time_shift", max_time_shift, or_zero=True)
    shifts = _trial_shifts(reach, min(seismic.dt, model.dt))
    shifted = _standardised(_read_at(trace, times + shifts[:, None]))
    correlations = shifted @ wanted
    best = int(np.argmax(np.abs(correlations) if polarity is None else polarity * correlations))
    if polarity is None:
        polarity = 1 if correlations[best] >= 0 else -1
    correlation = float(polarity * correlations[best])
    _require_above_chance(correlation, wanted, shifted[best])
    if reach and best in (0, len(shifts) - 1):
        warn("The best shift lies at the end of the range searched. Raise max_time_shift.")
    traces = {"synthetic": ("twt", wanted), "seismic": ("twt", polarity * shifted[best])}
    return Tie(correlation, float(shifts[best]), polarity, xr.Dataset(traces, _coords_at(model, samples)))


def _single_traces(gather: GatherLike, synthetic: GatherLike) -> tuple[Gather, Gather]:
    if isinstance(synthetic, xr.Dataset) and "synthetic" in synthetic:
        synthetic = synthetic["synthetic"]
    seismic = Gather.of(gather)
    model = Gather.of(synthetic, "the synthetic")
    if any(one.n_traces * one.n_panels > 1 for one in (seismic, model)):
        raise ValueError("A tie compares one trace with one synthetic. Stack the gather, or select a trace.")
    return seismic, model


def _only_panel(trace: Gather) -> Panel:
    return trace.panel((0,) * len(trace.extra_dims))


def _common_part(model: Gather, trace: Panel, window: tuple[float, float] | None) -> tuple[Array, Array]:
    """The numbers of the synthetic's samples in the window and between the trace's mutes; and those, standardised."""
    live = trace.times[trace.data[0] != 0]
    samples = np.arange(model.n_samples)[model.samples(window)]
    times = model.times[samples]
    slack = SAME_TIME * model.dt
    samples = samples[(times >= live.min(initial=np.inf) - slack) & (times <= live.max(initial=-np.inf) + slack)]
    amplitudes = _only_panel(model).data[0, samples]
    if len(samples) < _FEWEST_SAMPLES or not np.ptp(amplitudes):
        raise NoMatchError("The trace and the synthetic have too few times with data in common. Check both time axes.")
    return samples, _standardised(amplitudes.astype(float))


def _trial_shifts(reach: float, dt: float) -> Array:
    """Seconds from ``-reach`` to ``reach``, with zero among them."""
    each_way = min(int(_SHIFTS_IN_SAMPLE * reach / dt + SAME_TIME), _MOST_SHIFTS)
    return np.linspace(-reach, reach, 2 * each_way + 1)


def _read_at(trace: Panel, times: Array) -> Array:
    samples = (times - trace.t0) / trace.dt
    return sample_at(trace.data.astype(float), samples.ravel()).reshape(times.shape)


def _standardised(rows: Array) -> Array:
    """Rows of zero mean and unit length, whose dot products are correlation coefficients."""
    return unit_rows(rows - rows.mean(axis=-1, keepdims=True))


def _require_above_chance(correlation: float, synthetic: Array, seismic: Array) -> None:
    """Refuse what unrelated traces with these spectra would reach.

    By Bartlett's formula, the variance of their correlation is the dot product of their autocorrelations over the
    number of samples.
    """
    overlap = np.correlate(synthetic, synthetic, "full") @ np.correlate(seismic, seismic, "full")
    chance = np.sqrt(np.abs(overlap) / len(synthetic))
    if correlation < min(_ABOVE_CHANCE * chance, _SURE_CORRELATION):
        raise NoMatchError(
            f"The best correlation, {correlation:.2f}, is what unrelated traces reach by chance. Check the "
            "wavelet's band, the drift correction and max_time_shift."
        )


def _coords_at(model: Gather, samples: Array) -> dict[str, xr.Variable]:
    """The times of some of the synthetic's samples, and their depths if it has them."""
    coords = {"twt": xr.Variable("twt", model.times[samples], {"units": "s"})}
    if model.has("depth") and model.array["depth"].dims == (model.time_dim,):
        coords["depth"] = xr.Variable("twt", model.ascending().coord("depth").values[samples], {"units": "m"})
    return coords
