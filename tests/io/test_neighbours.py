import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
FILES = ["prodml_2.0.h5", "sample_tdms_file_v4713.tdms", "terra15_v5_test_file.hdf5", "small_channel_patch.sgy"]


def sine_gain(gather, hertz):
    """The gain of a bandpass round ``hertz``, which is 1 only if the time axis was understood."""
    return float(gather.das.bandpass((0.6 * hertz, 0.8 * hertz, 1.2 * hertz, 1.4 * hertz)).std() / gather.std())


def sines():
    return np.sin(2 * np.pi * 50 * np.arange(1000) * 0.002 + np.arange(20)[:, None]).astype("f4")


@pytest.mark.parametrize("name", FILES)
def test_dascore_patches_and_interrogator_files(field_data, name, tmp_path):
    patch = pytest.importorskip("dascore").spool(field_data / name)[0]
    read, arrived = xdr.read(field_data / name), patch.io.to_xarray()
    np.testing.assert_array_equal(read.transpose("time", ...), arrived.transpose("time", ...))
    filtered = arrived.das.median_filter(3)
    filtered.to_netcdf(tmp_path / "g.nc", engine="h5netcdf")
    xr.testing.assert_equal(xdr.read(tmp_path / "g.nc"), filtered)
    assert isinstance(filtered.history, str)


def test_dascore_feet():
    dascore = pytest.importorskip("dascore")
    coords = {"distance": np.arange(20.0), "time": np.arange(1000) * 0.002}
    patch = dascore.Patch(np.arange(20.0)[:, None] * sines()[0], coords, tuple(coords), {"data_type": "velocity"})
    strain_rate = patch.set_units(distance="ft").io.to_xarray().das.convert("strain_rate")
    np.testing.assert_allclose(strain_rate[5], sines()[0] / 0.3048, atol=1e-5)


def test_xdas(field_data):
    xdas = pytest.importorskip("xdas")
    start = np.datetime64("2021-06-01", "ns")
    time = {"tie_indices": [0, 999], "tie_values": [start, start + np.timedelta64(1_998_000_333, "ns")]}
    array = xdas.DataArray(sines().T, {"time": time, "distance": {"tie_indices": [0, 19], "tie_values": [0.0, 38.0]}})
    assert sine_gain(array.to_xarray(), 50) == sine_gain(xdr.read(array), 50) == pytest.approx(1, abs=0.01)
    real = xdas.open_dataarray(str(field_data / FILES[2]), engine="terra15").load().to_xarray()
    np.testing.assert_allclose(real.das.gain(1), xdr.read(field_data / FILES[2]).das.gain(1), rtol=1e-3, atol=1e-12)


def test_daspy(loop):
    daspy = pytest.importorskip("daspy")
    a, b = loop.stretch("OBS2H-down")[0], loop.stretch("OBS2S-up")[0]
    section = daspy.Section(
        b.values, 1.0, 500, start_channel=b.channel.item(0), data_type="strain rate", gauge_length=10
    )
    assert xdr.read(section).data_type == "strain_rate"
    assert a.das.register(section).intercept == pytest.approx(a.das.register(b).intercept, abs=1e-3)


def test_segysak(field_data):
    pytest.importorskip("segysak")
    fields = {"dim_byte_fields": {"trace": 13}, "extra_byte_fields": {"group_x": 81}}
    with xr.open_dataset(field_data / "real_gather.sgy", engine="sgy_engine", **fields) as opened:
        theirs = opened.load().vsp.pick_first_breaks()
    ours = xdr.read(field_data / "real_gather.sgy").vsp.pick_first_breaks()
    np.testing.assert_allclose(theirs.first_break, ours.first_break, atol=1e-6)
