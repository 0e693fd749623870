import numpy as np
import openpyxl
import pyproj
import pytest

import xdas_register as xdr

SURVEYS = {
    "plain": "MD (m),Inc,Azi\n0,0,0\n1200.5,12.5,45\n",
    "title, units row, footer": "Well é\r\nMD;Inc;Azi\r\nm;°;°\r\n\r\n0;0;0\r\n1.200,5;12,5;45\r\n\r\nEnd of report",
    "tabs and bare returns": "Azimuth\tMeasured Depth [m]\tInclination\r0\t0\t0\r45\t1200.5\t12.5",
    "aligned text": "# survey\n  Depth m   Dev deg   Azim deg\n  -------\n  0.0   0.0   0.0\n  1200.5   12.5   45.0",
    "quoted thousands": 'DEPTH_M,INCL,AZIM\n0,0,\n"1,200.5",12.5,45',
    "feet, bottom first": "MD_ft|Inc|Azi\n3938.648|12.5|45\n0|0|0",
}


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (path := tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return path

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("form", SURVEYS)
def test_ordinary_forms(saved, form, encoding):
    hole = xdr.read_deviation(saved(SURVEYS[form], encoding))
    np.testing.assert_allclose(
        [hole.depth, hole.inclination, hole.azimuth], [[0, 1200.5], [0, 12.5], [0, 45]], atol=1e-3
    )


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (["Survey"], [], [None, "MD (ft)", "Inc", "Azi"], [None, 0, 0, 0], [None, 1000, 2.5, 45.25]):
        sheet.append(row)
    book.save(tmp_path / "s.xlsx")
    hole = xdr.read_deviation(tmp_path / "s.xlsx")
    assert (hole.length, hole.inclination[1], hole.azimuth[1]) == (304.8, 2.5, 45.25)


def test_columns_and_units_settle_the_rest(saved):
    path = saved("Teufe,Neigung,Richtung\n0,0,0\n100,1,2")
    with pytest.raises(ValueError, match="Teufe.*columns="):
        xdr.read_deviation(path)
    columns = {"depth": "Teufe", "inclination": 1, "azimuth": "richtung"}
    assert xdr.read_deviation(path, columns=columns, units="ft").length == 30.48
    with pytest.warns(UserWarning, match="taking metres"):
        assert xdr.read_deviation(path, columns=columns).length == 100


@pytest.mark.parametrize("row", ["1o0,1,2", "100,,2", "100,#REF!,2", "100,1,5,2", "300,1,2\n150,1,2\n160,1,2"])
def test_a_bad_cell_is_reported_with_its_line(saved, row):
    with pytest.raises(ValueError, match="line [34]"):
        xdr.read_deviation(saved(f"MD [m],Inc,Azi\n0,0,0\n{row}\n200,1,2"))


def test_no_row_goes_in_silence(saved):
    with pytest.warns(UserWarning, match="line 3 is commented out"):
        xdr.read_deviation(saved("MD [m],Inc,Azi\n0,0,0\n#100,1,2\n200,1,2"))


def test_a_table_past_the_limit(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(201 * 2**20)
    with pytest.raises(ValueError, match="limit for a table is 200 MiB"):
        xdr.read_picks(tmp_path / "big.csv")


@pytest.mark.parametrize(
    "row",
    [
        "50.4525;-112.125",
        "50,4525 N;112,125 W",
        "50°27′09″N;112°07′30″W",
        "N50° 27.15';-112° 7.5'",
        "５０.4525;−112.125",
    ],
)
def test_ways_to_write_a_gps_position(saved, row):
    taps = xdr.read_taps(saved(f"Channel;Lat;Lon\n1;{row}\n2;{row}"))
    assert (taps.x[0], taps.y[0]) == pytest.approx(
        tuple(xdr.CablePath.from_gps(latitude=[50.4525, 51], longitude=-112.125).points[0, :2]), abs=0.001
    )


@pytest.mark.parametrize(("unit", "size"), [("m", 1200 / 3937), ("usft", 1)])
def test_points_with_a_stated_unit_on_a_map_in_feet(saved, unit, size):
    east, north = np.array([2e6, 2e6 + 500]), np.array([1e7, 1e7])
    rows = "".join(f"\n{x * size:.4f},{y * size:.4f}" for x, y in zip(east, north, strict=True))
    path = xdr.read_points(saved(f"X ({unit}),Y ({unit}){rows}"), crs=2277, to_crs=26914)
    expected = pyproj.Transformer.from_crs(2277, 26914, always_xy=True).transform(east, north)
    np.testing.assert_allclose(path.points.T[:2], expected, rtol=0, atol=1e-3)


def test_picks_checkshots_and_lithology(saved):
    picks = xdr.read_picks(saved("Depth [ft],FB (ms),S pick (ms)\n1000,50,\n500,25.5,44"))
    np.testing.assert_allclose(picks.to_dataframe().reset_index(), [[152.4, 0.0255, 0.044], [304.8, 0.05, np.nan]])
    assert xdr.read_checkshots(saved("TVD (m)\tOne-way time (s)\n500\t0.2")).twt.item() == 0.4
    with pytest.warns(UserWarning, match="encoding="):
        xdr.read_lithology(path := saved("Top (m),Formation\n0,Базальт\n310,=1+1", "cp1251"))
    rocks = xdr.read_lithology(path, encoding="cp1251")
    assert rocks.lithology.values.tolist() == ["Базальт", "=1+1"] and rocks.base[0] == 310


def test_logs_lose_their_nulls_and_spikes(saved):
    sonic = [100] * 4 + [-999.25, 100, 100, 240, 100, 100, 100]
    rows = "".join(f"{110 - k},{dt},2.5\n" for k, dt in enumerate(sonic))
    logs = xdr.read_logs(saved(f"DEPT (ft),DT (us/ft),RHOB (g/cm3)\n{rows}"))
    np.testing.assert_allclose(logs.velocity, [3048 if dt == 100 else np.nan for dt in sonic[::-1]])
    assert (logs.depth[0], logs.density[0]) == (30.48, 2500)


def test_f03_02(field_data):
    lasio, logs = pytest.importorskip("lasio"), xdr.read_logs(field_data / "F03-02.las", despike=False)
    raw = lasio.read(field_data / "F03-02.las").df()[::-1]
    np.testing.assert_allclose(logs.depth, raw.index)
    np.testing.assert_allclose(logs.velocity, 304_800 / raw["DT"].where(raw["DT"] > 0))
    np.testing.assert_allclose(logs.density, 1000 * raw["RHOB"].where(raw["RHOB"] > 0))
    assert np.isfinite(xdr.synthetic(logs, xdr.ricker(30, 0.002)).synthetic).all()


@pytest.mark.filterwarnings("ignore:.*states no unit")
def test_every_field_table(field_data):
    last_stations = {
        "Well_1515_directional.csv": (83, 4800, 27.35, 51.23),
        "P-129_deviation_survey.csv": (45, 1872, 4.15, 32),
        "Torosa1_dev.txt": (129, 4671.9, 13.97, 313.85),
    }
    for name, expected in last_stations.items():
        hole = xdr.read_deviation(field_data / name)
        assert (len(hole.depth), hole.length, hole.inclination[-1], hole.azimuth[-1]) == expected
    assert xdr.read_points(field_data / "Well_coords").points[-1].tolist() == [35.106864, 5.169408, -1252.728]
    assert xdr.read_taps(field_data / "harper_calibration.csv").sizes["distance"] == 13
    assert xdr.read_channels(field_data / "harper_fiberroute_v2.csv").channel.values.tolist() == list(range(27, 163))
    brady = xdr.read_channels(field_data / "brady_hs_DAS_DTS_coords.csv")
    assert brady.sizes["channel"] == 8721 and brady.x.min() > 3e5 and brady.x[0].isnull()


def test_one_stray_byte_does_not_spoil_utf_8(tmp_path):
    (path := tmp_path / "rocks.csv").write_bytes("Top (m),Rock\n0,Grès écaillé érodé\n9,a".encode() + b"\xe9")
    with pytest.warns(UserWarning, match="not UTF-8"):
        assert xdr.read_lithology(path).lithology[0] == "Grès écaillé érodé"


@pytest.mark.parametrize(
    ("reader", "text", "dim"),
    [
        (xdr.read_picks, "Depth [ft],FB (ms)\n1000,50", "depth"),
        (xdr.read_checkshots, "MD [ft],TWT (ms)\n1000,50", "depth"),
        (xdr.read_taps, "Distance [ft],X [m],Y [m]\n1000,5,6\n2000,7,8", "distance"),
    ],
)
def test_an_index_of_lengths_says_that_it_is_in_metres(saved, reader, text, dim):
    index = reader(saved(text))[dim]
    assert (index.values[0], index.units) == (304.8, "m")
