"""Spectra, in frequency and in frequency and wavenumber."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from xdas_register._core.names import GatherLike
from xdas_register.plot._figure import add_legend, new_figure
from xdas_register.plot._sections import one_panel
from xdas_register.signal._arrays import unit_rows
from xdas_register.signal._fk import even_spacing, reject_mask

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_spectra(
    gather: GatherLike,
    after: GatherLike | None = None,
    *,
    windows: Sequence[tuple[float, float]] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the median amplitude spectrum of one shot in each time window, before and after a step.

    Parameters
    ----------
    after : DataArray or Dataset, optional
        The processed gather, drawn solid over the dashed original.
    windows : list of (start, end), optional
        Seconds; by default three equal parts of the record.
    ax : Axes, optional

    Examples
    --------
    >>> raw = xdr.examples.simulate_vsp().vertical
    >>> len(raw.vsp.plot_spectra(raw.vsp.remove_hum(), windows=[(0, 0.3), (0.4, 0.8)]).lines)
    4
    """
    from scipy.signal import periodogram

    panels = [one_panel(one) for one in ((gather,) if after is None else (gather, after))]
    edges = np.quantile(panels[0][1].times, [0, 1 / 3, 2 / 3, 1])
    ax, top = ax or new_figure(size=(8, 4.5))[1], None
    for k, window in enumerate(windows or [(edges[k], edges[k + 1]) for k in range(3)]):
        for (checked, panel), stage in zip(
            panels, (", before", ", after") if after is not None else ("",), strict=True
        ):
            f, power = periodogram(panel.data[:, checked.samples(window)], 1 / panel.dt, ("tukey", 0.25))
            level = 10 * np.log10(
                np.median(power[panel.good | ~panel.good.any()], axis=0).astype(float) + 1e-300
            ) + 20 * np.log10(panel.scale)
            top = level.max() if top is None else top
            style = {"ls": "--", "lw": 0.7} if stage == ", before" else {"lw": 1.1}
            ax.plot(
                f[1:], level[1:] - top, color=f"C{k}", label=f"{window[0]:.3g} to {window[1]:.3g} s{stage}", **style
            )
    ax.set(xlabel="Frequency (Hz)", ylabel="Amplitude (dB)", ylim=(max(ax.get_ylim()[0], -100), None), xlim=(0, f[-1]))
    add_legend(ax)
    return ax


def plot_fk(
    gather: GatherLike,
    *,
    velocities: Sequence[float] | Sequence[Sequence[float]] | None = None,
    polygons: ArrayLike | Sequence[ArrayLike] | None = None,
    taper: float = 0.2,
    ax: Axes | None = None,
) -> Axes:
    """Draw the f-k spectrum of one shot, with the zones that ``fk_filter`` would reject, given the same arguments.

    Examples
    --------
    >>> xdr.examples.simulate_vsp().vertical.vsp.plot_fk(velocities=(3000, 8000)).get_ylabel()
    'Frequency (Hz)'
    """
    checked, panel = one_panel(gather)
    spacing, (traces, samples) = even_spacing(checked), panel.data.shape
    plane = np.abs(
        np.fft.fft(np.fft.rfft(unit_rows(panel.data)) * np.hanning(traces + 2)[1:-1, None], 2 * traces, axis=0)
    )
    k, f = -np.fft.fftfreq(2 * traces, spacing), np.fft.rfftfreq(samples, panel.dt)
    level, k = 20 * np.log10(plane[np.argsort(k)].T / (plane.max() or 1) + 1e-9), np.sort(k)
    ax = ax or new_figure(size=(7, 5.5))[1]
    image = ax.imshow(
        level, origin="lower", aspect="auto", extent=(k[0], k[-1], f[0], f[-1]), vmin=-60, vmax=0, cmap="magma"
    )
    ax.figure.colorbar(image, ax=ax, label="dB")
    if velocities is not None or polygons is not None:
        ax.contour(k, f, reject_mask(velocities, polygons, taper)(k, f), [0.5], colors="c", linewidths=1.2)
    top = f[np.flatnonzero(level.max(axis=1) > -35)[-1:].sum()] or f[-1]
    ax.set(xlabel="Wavenumber (cycles/m; positive is downgoing)", ylabel="Frequency (Hz)", ylim=(0, top))
    return ax
