from pathlib import Path

import numpy as np
import obspy
import pytest
import segyio
import xarray as xr

import xdas_register as xdr

F = segyio.TraceField
OBSPY_DATA = Path(obspy.__file__).parent / "io"


def by_segyio(path, data, *, code=5, endian="big", extended=0, binary=None, headers=None):
    """A file written by another library. ``headers`` maps a first byte to one value, or one a trace."""
    spec = segyio.spec()
    spec.format, spec.endian, spec.ext_headers = code, endian, extended
    spec.samples, spec.tracecount = np.arange(data.shape[1]) * 2.0, len(data)
    with segyio.create(path, spec) as file:
        file.bin.update(binary or {})
        for k, row in enumerate(data):
            file.trace[k] = row.astype(file.dtype)
            file.header[k] = {byte: int(np.broadcast_to(v, len(data))[k]) for byte, v in (headers or {}).items()}
    return path


@pytest.fixture
def data():
    return np.random.default_rng(0).integers(-120, 120, (12, 50))


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("code", [1, 2, 3, 5, 8])
def test_sample_formats_byte_orders_and_extended_headers(tmp_path, data, code, endian, lazy):
    gather = xdr.read(by_segyio(tmp_path / "a.sgy", data, code=code, endian=endian, extended=code % 3), lazy=lazy)
    np.testing.assert_array_equal(gather, data)
    assert gather.time[1] == 0.002


def test_scalars_feet_delays_and_own_headers(tmp_path, data):
    scalar = np.resize([-100, 10, 0], 12)
    headers = {F.GroupX: 500, F.SourceGroupScalar: scalar, F.DelayRecordingTime: np.resize([-4, 0], 12), 233: 7}
    path = by_segyio(tmp_path / "a.sgy", data, binary={segyio.BinField.MeasurementSystem: 2}, headers=headers)
    gather = xdr.read(path, headers={"depth": (233, "i4", 0.5)}, raw_headers=True)
    np.testing.assert_allclose(gather.x, np.resize([5, 5000, 500], 12) * 0.3048)
    np.testing.assert_array_equal([gather[0, :50], gather[1, 2:]], data[:2])
    assert (gather.time[0], gather.depth[0]) == (-0.004, 3.5)
    np.testing.assert_array_equal(gather.segy_SourceGroupScalar, scalar)
    np.testing.assert_allclose(xdr.read(path, dt=0.0005, delay=1).time, 1 + np.arange(50) * 0.0005)


@pytest.mark.parametrize(("system", "metres"), [(1, 1), (2, 0.3048)])
def test_a_length_named_by_its_byte_alone_takes_the_files_scalar_and_unit(tmp_path, data, system, metres):
    stored = 1000 + 50 * np.arange(12)
    headers = {F.GroupWaterDepth: stored, F.ElevationScalar: -10, F.CDP_X: stored, F.SourceGroupScalar: -100}
    path = by_segyio(tmp_path / "a.sgy", data, binary={segyio.BinField.MeasurementSystem: system}, headers=headers)
    gather = xdr.read(path, headers={"depth": 65, "x": 181})
    np.testing.assert_allclose([gather.depth, gather.x], [stored / 10 * metres, stored / 100 * metres])


@pytest.mark.parametrize(
    "binary, headers, wavelet",
    [
        ({3249: 2}, {}, "zero_phase"),
        ({}, {125: 2}, "zero_phase"),
        ({3501: 1}, {217: 4}, "impulse"),
        ({3501: 1}, {217: 1}, None),  # a vibrator, whose record may not be correlated yet
        ({}, {217: 4}, None),  # before revision 1 these bytes were anyone's
        ({3249: 1}, {125: 1}, None),
    ],
)
def test_headers_that_name_the_wavelet(tmp_path, data, binary, headers, wavelet):
    gather = xdr.read(by_segyio(tmp_path / "a.sgy", data, binary=binary, headers=headers))
    assert gather.attrs.get("wavelet") == wavelet
    gather.vsp.to_segy(tmp_path / "b.sgy")
    assert xdr.read(tmp_path / "b.sgy").attrs.get("wavelet") == wavelet
    with segyio.open(tmp_path / "b.sgy", ignore_geometry=True) as file:
        assert (file.bin[segyio.BinField.CorrelatedTraces] == 2) == (wavelet == "zero_phase")


@pytest.mark.parametrize("lazy", [False, True])
def test_many_files_with_shots_and_components(tmp_path, data, lazy):
    for shot in (9, 10, 11):
        headers = {F.FieldRecord: shot, F.TraceIdentificationCode: np.resize([12, 14, 13], 12), F.SourceX: shot}
        by_segyio(tmp_path / f"shot{shot}.sgy", data * shot, headers={**headers, F.TraceNumber: np.arange(12) + 1})
    gather = xdr.read(tmp_path / "shot*.sgy", lazy=lazy)
    assert gather.dims == ("shot", "component", "channel", "time") and gather.source_x.values.tolist() == [9, 10, 11]
    np.testing.assert_array_equal(gather.sel(shot=10, component="H1"), data[1::3] * 10)


def test_the_levels_of_a_moving_tool_are_one_gather(tmp_path, data):
    level = np.arange(12) // 3
    headers = {F.FieldRecord: level, F.TraceIdentificationCode: np.resize([12, 14, 13], 12), 41: -100 - 5 * level}
    gather = xdr.read(by_segyio(tmp_path / "a.sgy", data, headers=headers))
    assert gather.sizes == {"component": 3, "channel": 4, "time": 50} and gather.z[-1] == -115


@pytest.mark.parametrize(
    "name",
    ["00001034.sgy", "1.sgy", "example.y", "ld0042_file_00018.sgy", "planes.segy"],
)
def test_obspys_segy_samples(name):
    path = OBSPY_DATA / f"segy/tests/data/{name}_first_trace"
    if not path.exists():
        pytest.skip("this ObsPy has no test data")
    expected = np.load(f"{path}.npy").ravel()
    np.testing.assert_allclose(xdr.read(path).values.ravel(), expected, atol=1e-6 * abs(expected).max())


def test_others_read_what_we_write(tmp_path, well):
    raw, path = well.record.vsp.trim(0.01, 0.3).vsp.pick_first_breaks().vsp.assign_geometry(), tmp_path / "a.sgy"
    raw.vsp.to_segy(path)
    with segyio.open(path, ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:].reshape(raw.shape), raw)
        header = file.header[5]
        assert header[F.ReceiverGroupElevation] / -header[F.ElevationScalar] == -185 and file.samples[0] == 10
        assert (header[F.offset], header[F.MuteTimeEND]) == (20, round(1e3 * raw.first_break.item(5)))
    for back in (xdr.from_stream(obspy.read(path, "SEGY")), xdr.read(path)):
        np.testing.assert_array_equal(back, raw)
        np.testing.assert_allclose([back.z, back.source_x + 0 * back.z], [raw.z, [20] * 192], atol=1e-4)
    np.testing.assert_allclose([back.first_break, back.depth], [raw.first_break, raw.depth], atol=1e-6)


@pytest.mark.parametrize(("traces", "samples", "dt"), [(3, 70_000, 0.001), (3, 40_000, 0.001), (3, 100, 1 / 16_000)])
def test_what_revision_1_cannot_hold_is_said_and_kept(tmp_path, traces, samples, dt):
    gather = xr.DataArray(np.ones((traces, samples), "f4"), {"channel": range(traces), "time": np.arange(samples) * dt})
    with pytest.warns(UserWarning, match="revision 2"):
        gather.das.to_segy(tmp_path / "a.sgy")
    xr.testing.assert_allclose(xdr.read(tmp_path / "a.sgy"), gather, atol=1e-12)


def test_many_traces_and_coordinates_that_must_be_rounded(tmp_path):
    coords = {"channel": range(40_000), "time": [0, 0.001], "y": ("channel", 5_589_000.123 + np.arange(40_000))}
    with pytest.warns(UserWarning, match="y only to 0.01 m"):
        xr.DataArray(np.ones((40_000, 2)), coords, ("channel", "time")).das.to_segy(tmp_path / "a.sgy")
    assert xdr.read(tmp_path / "a.sgy").y[-1] == pytest.approx(5_628_999.12, abs=1e-6)


def test_a_failed_write_leaves_the_old_file(tmp_path, well):
    (path := tmp_path / "a.sgy").write_text("old")
    with pytest.raises(ValueError, match="too large"):
        (well.vertical.astype(float) * 1e60).vsp.to_segy(path)
    assert path.read_text() == "old" and len(list(tmp_path.iterdir())) == 1


def test_truncated_foreign_and_boastful_files(tmp_path, data):
    whole = by_segyio(path := tmp_path / "a.sgy", data).read_bytes()
    boastful = whole[:3220] + (60_000).to_bytes(2, "big") + whole[3222:3900]
    for content, message in [(whole[:-99], "truncated"), (boastful, "60000 samples"), (b"MD,Inc\n" * 900, "not SEG-Y")]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            xdr.read(path)
    with pytest.raises(ValueError, match="no format"):
        xdr.read(path.rename(tmp_path / "a.dat"))


@pytest.mark.parametrize(("name", "start"), [("real_gather.sgy", 0), ("f3-lsb.sgy", 0.004), ("delay-scalar.sgy", 1)])
def test_field_files_against_segyio(field_data, name, start):
    gather = xdr.read(field_data / name)
    with segyio.open(field_data / name, ignore_geometry=True, endian="little" if "lsb" in name else "big") as file:
        np.testing.assert_array_equal(gather.values.reshape(file.tracecount, -1), file.trace.raw[:])
        if name == "real_gather.sgy":
            np.testing.assert_allclose(gather.x, file.attributes(F.GroupX)[:] / 10)
    assert gather.time[0] == pytest.approx(start)


@pytest.mark.filterwarnings("ignore::UserWarning:obspy")
def test_seg2(field_data, tmp_path):
    path = field_data / "Shot_01001.sg2"
    stream, gather = obspy.read(path), xdr.read([path, path], raw_headers=True)
    np.testing.assert_allclose(gather[1], [trace.data * trace.stats.calib for trace in stream], rtol=1e-6)
    xr.testing.assert_equal(xdr.from_stream(stream), xdr.read(path))
    assert gather.time[0] == -0.01 and gather.sizes["shot"] == 2 and "seg2_DELAY" in gather.coords
    (cut := tmp_path / "cut.sg2").write_bytes(path.read_bytes()[:-1000])
    with pytest.raises(ValueError, match="truncated"):
        xdr.read(cut)
