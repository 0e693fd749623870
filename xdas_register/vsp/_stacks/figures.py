"""Figures of corridors and of the deviation check."""

from __future__ import annotations

from typing import TYPE_CHECKING

from xdas_register.plot._figure import add_legend, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from xdas_register.vsp import DeviationCheck


def deviation_figure(check: DeviationCheck) -> Figure:
    figure, (paths, mismatch) = new_figure(2, 1, size=(8, 6), sharex=True)
    table = check.differences
    for name in ("direct", "reflected"):
        paths.plot(table["depth"], table[name].round(6), label=name)
    paths.set_ylabel("Real less vertical path (m)")
    add_legend(paths)
    mismatch.plot(table["depth"], table["mismatch"], "k.", clip_on=False)
    mismatch.axhline(check.tolerance, color="C3", ls="--", label="quarter wavelength")
    mismatch.set(xlabel="Depth (m)", ylabel=f"Mismatch over {check.traces} traces (m)", ylim=(0, None))
    add_legend(mismatch)
    return figure
