"""The three headline calls on simulated data: ``python -m xdas_register.demo [FOLDER]``."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

import xdas_register as xdr
from xdas_register._core.files import replacing

__all__: list[str] = []


def _main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", default="demo-figures", type=Path, help="where to save the figures")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    import matplotlib

    matplotlib.use("Agg")

    def row(name: str, found: str, truth: str) -> None:
        print(f"{name:44}{found:>20}{truth:>12}")

    row("Simulated data", "estimate", "truth")
    loop = xdr.examples.simulate_loop()
    helical, truth = loop.stretch("TrenchH"), loop.truth.sel(stretch="TrenchH")
    pitch = helical.das.estimate_pitch(loop.stretch("TrenchS2"), refractive_index=1.468, other_refractive_index=1.5)
    row(
        "Pitch of the trench cable, degrees",
        f"{pitch.pitch:.2f} +- {pitch.pitch_std:.2f}",
        f"{float(truth['pitch']):.2f}",
    )
    row("Its trace spacing, m", f"{pitch.spacing:.4f} +- {pitch.spacing_std:.4f}", f"{float(truth['spacing']):.4f}")
    boxes = loop.record.das.locate_junctions()
    row("Junctions", str(boxes.sizes["junction"]), str(len(loop.junctions)))
    for start, end, (first, last) in zip(boxes["start"].values, boxes["end"].values, loop.junctions, strict=False):
        row("  channels", f"{start:.0f}-{end:.0f}", f"{first:.0f}-{last:.0f}")
    calibration = loop.record.das.calibrate(loop.layout, junctions=boxes)
    error = np.sqrt(sum((calibration.geometry[axis] - loop.truth[axis]) ** 2 for axis in "xyz"))
    row("Worst position error after calibration, m", f"{float(error.max()):.2f}", "0")

    well = xdr.examples.simulate_vsp()
    upgoing = well.vertical.vsp.process()
    stack = upgoing.vsp.corridor_stack()
    for twt, coefficient in zip(well.truth["reflector_twt"].values[:4], well.truth["coefficient"].values, strict=False):
        near = stack.sel(twt=slice(twt - 0.004, twt + 0.004))
        peak = near[int(np.abs(near.values).argmax())]
        row("Reflector in the corridor stack, ms", f"{1e3 * float(peak['twt']):.1f}", f"{1e3 * twt:.1f}")
        row("  reflection coefficient", f"{float(peak):.3f}", f"{coefficient:.3f}")
    figures = {"pitch": pitch.plot(), "calibration": calibration.plot(), "corridor_stack": upgoing.vsp.plot_corridors()}
    for name, figure in figures.items():
        with replacing(folder / f"{name}.png") as scratch:
            figure.savefig(scratch, format="png", dpi=110)
    print(f"Figures are in {folder}")


if __name__ == "__main__":
    _main()
