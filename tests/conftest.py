"""Records that many tests share. They are read-only, so a step that changes its input fails."""

import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr


def frozen(simulated):
    simulated.record.values.flags.writeable = False
    return simulated


@pytest.fixture(scope="session")
def loop():
    return frozen(xdr.examples.simulate_loop(seed=1))


@pytest.fixture(scope="session")
def calibration(loop):
    return loop.record.das.calibrate(loop.layout)


@pytest.fixture(scope="session")
def well():
    return frozen(xdr.examples.simulate_vsp())


@pytest.fixture(scope="session")
def upgoing(well):
    return well.vertical.vsp.process((30, 50, 200, 280))


@pytest.fixture
def safod(field_data):
    """The SAFOD record without labels, so that a subset of it counts its own channels from 0."""
    return xdr.examples.fetch_safod().reset_coords(drop=True).drop_vars("channel")


@pytest.fixture(scope="session")
def channel_at(loop):
    """The true fractional channel at which one leg of a well passes a depth."""

    def find(stretch, depth):
        run = loop.truth.sel(stretch=stretch)
        steps = depth / float(run.spacing)
        return float(run["first"]) + steps if stretch.endswith("down") else float(run["last"]) - steps

    return find


@pytest.fixture(scope="session")
def pulses():
    """Make a gather, at 5 m and 1 ms, of one 64 Hz pulse a trace at the given seconds."""

    def make(arrival):
        late = np.arange(1500) * 0.001 - np.asarray(arrival)[:, None]
        coords = {"depth": np.arange(len(late)) * 5.0, "time": np.arange(1500) * 0.001}
        return xr.DataArray(np.exp(-((late / 0.006) ** 2)) * np.sin(400 * late), coords)

    return make
