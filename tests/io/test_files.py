import numpy as np
import obspy
import pytest
import segyio

import xdas_register as xdr


def test_segy_is_read_back_by_others(tmp_path):
    raw, path = xdr.examples.simulate_vsp(samples=600).vertical, tmp_path / "a.sgy"
    raw.vsp.to_segy(path)
    with segyio.open(path, ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], raw)
    np.testing.assert_allclose(xdr.from_stream(obspy.read(path, "SEGY")).z, raw.z, atol=1e-4)
    np.testing.assert_array_equal(xdr.read(path, lazy=True), raw)
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(ValueError, match="truncated"):
        xdr.read(path)


def test_stored_segy_version_1(request):
    assert xdr.read(request.path.with_name("gather_v1.sgy")).depth.values.tolist() == [160, 165]


@pytest.mark.parametrize(
    ("name", "size", "start"),
    [
        ("Shot_01001.sg2", 96 * 2048, -0.01),
        ("real_gather.sgy", 96_000, 0),
        ("f3-lsb.sgy", 414 * 75, 0.004),
        ("delay-scalar.sgy", 251, 1),
    ],
)
def test_field_seismic(field_data, name, size, start):
    gather = xdr.read(field_data / name)
    assert (gather.size, float(gather.time[0])) == (size, pytest.approx(start))


@pytest.mark.parametrize("name", ["prodml_2.0.h5", "sample_tdms_file_v4713.tdms", "terra15_v5_test_file.hdf5"])
def test_interrogator_files(field_data, name, tmp_path):
    patch = pytest.importorskip("dascore").spool(field_data / name)[0]
    xdr.read(field_data / name).to_netcdf(tmp_path / "g.nc", engine="h5netcdf")
    np.testing.assert_array_equal(xdr.read(tmp_path / "g.nc"), patch.data)


@pytest.mark.filterwarnings("ignore:.*states no unit")
def test_field_tables(field_data):
    ends = {"Well_1515_directional.csv": 4800, "P-129_deviation_survey.csv": 1872, "Torosa1_dev.txt": 4671.9}
    assert {name: xdr.read_deviation(field_data / name).length for name in ends} == ends
    assert xdr.read_deviation(field_data / "Well_Surveys_Projected_to_TD.csv").depth[1] == 76.29
    assert xdr.read_taps(field_data / "harper_calibration.csv").sizes["distance"] == 13
    assert xdr.read_channels(field_data / "harper_fiberroute_v2.csv").channel[-1] == 162
    assert xdr.read_channels(field_data / "brady_hs_DAS_DTS_coords.csv").x.min() > 3e5
    assert xdr.read_logs(field_data / "F03-02.las").velocity.min() > 1000


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_table_forms(tmp_path, encoding):
    path = tmp_path / "s.csv"
    path.write_text("Survey\r\nMD;Inc;Azi\r\nft;°;°\r\n\r\n0;0;0\r\n100,5;1,5;20\r\nEnd", encoding)
    assert xdr.read_deviation(path).length == pytest.approx(100.5 * 0.3048)
    path.write_text("MD [m],Inc,Azi\n0,0,0\n1o0,1,2\n200,1,2", encoding)
    with pytest.raises(ValueError, match="line 3"):
        xdr.read_deviation(path)
