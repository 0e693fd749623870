"""How time and memory grow with ten times the channels, samples or shots."""

import numpy as np
from measuring import measure, noisy_fibre, report

import xdas_register as xdr


def loop_jobs(**size):
    loop = xdr.examples.simulate_loop(**{"shots": 2, "channel_spacing": 0.4, "samples": 400, **size})
    a, b = loop.stretch("TrenchH"), loop.stretch("TrenchS2")
    return loop.record.shape, {
        "locate_junctions": loop.record.das.locate_junctions,
        "find_folds": loop.record.das.find_folds,
        "register": lambda: a.das.register(b),
        "calibrate": lambda: loop.record.das.calibrate(loop.layout),
    }


def well_jobs(spacing=5.0, samples=1600, shots=1):
    raw = xdr.examples.simulate_vsp(depths=np.arange(160, 1120, spacing), samples=samples).vertical
    raw = raw.expand_dims(shot=shots)
    return raw.shape, {"corridor_stack": raw.vsp.corridor_stack}


def fibre_jobs(**size):
    raw = noisy_fibre(**size)
    return raw.shape, {"corridor_stack, on fibre": raw.vsp.corridor_stack}


def run():
    sizes = {
        loop_jobs: [{"channel_spacing": 0.04}, {"samples": 4000}, {"shots": 20}],
        well_jobs: [{"spacing": 0.5}, {"samples": 16_000}, {"shots": 10}],
        fibre_jobs: [{"spacing": 0.1}],
    }
    for make, larger in sizes.items():
        usual = {}
        for size in [{}, *larger]:
            shape, jobs = make(**size)
            print(shape)
            for name, call in jobs.items():
                found = measure(call, 1)
                time, memory = np.divide(found, usual.setdefault(name, found))
                report(f"  {name}", *found, f"time × {time:.1f}, memory × {memory:.1f}")
