"""The figure of a registration."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from xdas_register.plot._figure import add_legend, axis_label, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from xdas_register.das import Registration
from xdas_register.plot._fibre import draw_by_shot


def registration_figure(fit: Registration) -> Figure:
    figure, axes = new_figure(2, 2, size=(11, 6), width_ratios=(1.2, 1))
    place = axes[0, 0].get_gridspec()[:, 0]
    for ax in axes[:, 0]:
        ax.remove()
    ridge, (residuals, shots) = figure.add_subplot(place), axes[:, 1]
    this, other = (f"{axis_label(fit.ridge.attrs[side])}, {side} gather" for side in ("this", "other"))
    mesh = ridge.pcolormesh(
        fit.ridge["this"], fit.ridge["other"], fit.ridge.T, cmap="RdBu_r", vmin=-1, vmax=1, rasterized=True
    )
    ridge.plot(
        fit.knots["this"], fit.knots["other"], "k--", lw=0.9, label=f"slope {fit.slope:.5f} ± {fit.slope_std:.1g}"
    )
    ridge.set(xlabel=this, ylabel=other)
    add_legend(ridge)
    figure.colorbar(mesh, ax=ridge, label="Correlation")
    x, left = fit.residuals["this"].values, fit.residuals.values
    residuals.plot(x, left, "k.", ms=3)
    residuals.fill_between(
        x, -2 * fit.std_at(x), 2 * fit.std_at(x), color="C0", alpha=0.3, label="95% interval of the line"
    )
    limit = 2 * max(float(np.nanquantile(np.abs(left), 0.95)), float(fit.std_at(x).max()), 1e-6)
    residuals.set(xlabel=this, ylabel="Misfit, in the other's labels", ylim=(-limit, limit))
    add_legend(residuals)
    draw_by_shot(shots, fit.per_shot["slope"], fit.per_shot["kept"], fit.slope, fit.slope_std, "Slope")
    return figure
