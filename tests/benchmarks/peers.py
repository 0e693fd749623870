"""Three filters beside DASCore, xdas, DASPy and ObsPy, on 2000 × 4000 float32 samples."""

import dascore
import daspy
import numpy as np
import xarray as xr
import xdas
import xdas.signal
from measuring import measure, report
from scipy.signal import butter

import xdas_register  # noqa: F401


def run():
    data = np.random.default_rng(0).standard_normal((2000, 4000), "float32")
    coords = {"distance": np.arange(2000.0), "time": np.arange(4000) * 0.001}
    gather, patch = xr.DataArray(data, coords), dascore.Patch(data, coords, tuple(coords))
    array, stream = xdas.DataArray(data, coords), gather.das.to_stream()
    sos = butter(4, (10, 100), "bandpass", fs=1000, output="sos")
    print(f"The gather holds {data.nbytes / 2**20:.0f} MiB.")
    jobs = {
        "Bandpass": (
            lambda: gather.das.bandpass((5, 10, 100, 110)),
            {
                "DASCore": lambda: patch.pass_filter(time=(10, 100)),
                "xdas": lambda: xdas.signal.sosfiltfilt(sos, array, dim="time"),
                "DASPy": lambda: daspy.Section(data, 1, 1000).bandpass(10, 100),
                "ObsPy": lambda: stream.filter("bandpass", freqmin=10, freqmax=100, zerophase=True),
            },
        ),
        "11-trace median": (
            lambda: gather.das.median_filter(11),
            {
                "DASCore": lambda: patch.median_filter(distance=11, samples=True),
                "xdas": lambda: xdas.signal.medfilt(array, {"distance": 11}),
            },
        ),
        "f-k filter": (
            lambda: gather.das.fk_filter(velocities=[(1000, 3000), (-1000, -3000)]),
            {
                "DASCore": lambda: patch.slope_filter([800, 1000, 3000, 3600], invert=True),
                "DASPy": lambda: daspy.Section(data, 1, 1000).fk_filter(mode="remove", vmin=1000, vmax=3000),
            },
        ),
    }
    for name, (ours, others) in jobs.items():
        seconds, peak = measure(ours, 30)
        report(name, seconds, peak, f"{peak * 2**20 / data.nbytes:.1f} times the input")
        for peer, call in others.items():
            theirs = measure(call, 30 if name == "Bandpass" and peer != "ObsPy" else 3)
            report(f"  {peer}", *theirs, f"{theirs[0] / seconds:.1f} times our time")
