"""Chunked input: transforms read nothing until asked, and every answer is the one that memory gives."""

import functools
import io
import os
import sys

import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr
from xdas_register._core import progress

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("dask.distributed")


def picked(gather):
    return gather.vsp.pick_first_breaks()


def deconvolved(gather):
    waves = picked(gather).vsp.separate()
    return waves.upgoing.vsp.deconvolve(waves.downgoing)


@functools.cache
def itself():
    gather = xdr.examples.simulate_vsp(depths=np.arange(160, 500, 5), samples=500).vertical
    return gather.das.register(gather)


TRANSFORMS = {
    "filters": lambda g: g.vsp.bandpass((5, 10, 200, 300)).vsp.notch([60]).vsp.median_filter(5).vsp.remove_hum(),
    "f-k": lambda g: g.vsp.fk_filter(velocities=(2000, 7000)),
    "gains": lambda g: g.vsp.gain().vsp.agc().vsp.balance(),
    "editing": lambda g: g.vsp.kill_traces(g.vsp.find_bad_traces()).vsp.drop_traces([160]).vsp.sort_traces(),
    "times": lambda g: picked(g).vsp.remove_delay(0.01).vsp.shift(0.0012).vsp.trim(0, 0.2).vsp.mute(),
    "sweep": lambda g: g.das.correlate_sweep(np.sin(np.arange(50))),
    "strain": lambda g: g.das.convert("strain", gauge_length=10),
    "events": lambda g: g.vsp.pick_s_breaks().vsp.remove_event("s_break").vsp.remove_slow_waves(),
    "deconvolution": deconvolved,
    "fold": lambda g: g.das.fold(331.0)["stack"],
    "joining": lambda g: g.das.interleave(g[:, ::2], itself()) + g.das.stack_with(g, itself()).sum("depth"),
    "two-way time": lambda g: g.vsp.process().vsp.to_two_way_time(),
    "stack in depth": lambda g: g.vsp.corridor_stack().vsp.to_depth(6200).vsp.to_time(6200, dt=0.001),
    "moveout": lambda g: g.vsp.process().vsp.correct_moveout(6200).vsp.corridor_stacks([0, 0.05]),
    "map": lambda g: g.vsp.process().vsp.map_to_cdp(6200),
}


@pytest.fixture(scope="module")
def survey():
    wells = [xdr.examples.simulate_vsp(depths=np.arange(160, 500, 5), samples=500, seed=k).vertical for k in range(3)]
    return xr.concat(wells, "shot", coords="minimal", compat="override").assign_coords(shot=[4, 5, 6])


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "set_as_default": False}
    with distributed.Client(n_workers=2, threads_per_worker=1, **options) as client:
        assert os.getpid() not in client.run(os.getpid).values()
        yield client


@pytest.mark.parametrize("name", TRANSFORMS)
def test_transforms_stay_lazy_however_chunked(survey, name):
    chunked = survey.copy(data=survey.chunk(shot=2, depth=25, time=170).data)
    with dask.config.set(scheduler=lambda *args, **kwargs: pytest.fail("computed too early")):
        lazy = TRANSFORMS[name](chunked)
    expected = TRANSFORMS[name](survey)
    assert lazy.chunks and b"DataArray" not in pytest.importorskip("cloudpickle").dumps(dict(lazy.data.dask))
    xr.testing.assert_allclose(lazy.compute(), expected, atol=1e-5 * float(abs(expected).max()))


@pytest.mark.parametrize("kind", ["sgy", "nc", "zarr"])
def test_a_survey_on_disk_on_a_cluster(survey, cluster, tmp_path, kind):
    if kind == "zarr":
        survey.chunk(shot=1).to_zarr(tmp_path / "all.zarr", consolidated=False)
    for shot in survey if kind != "zarr" else ():
        path = tmp_path / f"{shot.shot.item()}.{kind}"
        shot.vsp.to_segy(path) if kind == "sgy" else shot.to_netcdf(path, engine="h5netcdf")
    with dask.config.set(scheduler=cluster):
        opened = xdr.read(tmp_path / f"*.{kind}", lazy=True)
        assert opened.chunksizes["shot"] == (1, 1, 1) and opened.shot.values.tolist() == [4, 5, 6]
        np.testing.assert_allclose(opened.vsp.corridor_stack(), survey.vsp.corridor_stack(), atol=1e-5)


def test_estimators_on_a_cluster(loop, cluster, tmp_path):
    record, layout = loop.record[:2, :1120, :200], {**loop.layout, "segment": loop.layout["segment"][:2]}
    record.to_netcdf(tmp_path / "loop.nc", engine="h5netcdf")
    lazy = xdr.read(tmp_path / "loop.nc", lazy=True).chunk(channel=700, time=150)
    pair = slice(70, 300), slice(850, 1080)
    with dask.config.set(scheduler=cluster):
        xr.testing.assert_identical(lazy.das.locate_junctions(), record.das.locate_junctions())
        fits = [g[:, pair[0]].das.register(g[:, pair[1]]) for g in (lazy, record)]
        assert fits[0].slope == fits[1].slope
        xr.testing.assert_allclose(lazy.das.calibrate(layout).geometry, record.das.calibrate(layout).geometry)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_in_a_terminal_only(survey, monkeypatch, terminal):
    class Output(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setattr(sys, "stderr", Output())
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    survey.vsp.gain()
    assert ("shots" in sys.stderr.getvalue()) == terminal
