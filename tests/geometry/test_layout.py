import numpy as np
import pytest

import xdas_register as xdr

SITE = """
crs = "EPSG:26912"
[[segment]]
name = "Hole"
kind = "well"
survey = "hole.csv"
wellhead = [421000, 5589000, 780]
datum = 4.9
depth = 334.4
pitch = 30
[[segment]]
name = "Ditch"
kind = "trench"
survey = "gps.csv"
"""


def test_survey_files_gps_and_the_kelly_bushing(tmp_path):
    (tmp_path / "site.toml").write_text(SITE)
    (tmp_path / "hole.csv").write_text("MD [ft],Inc,Azi\n0,0,0\n1200,0,0")
    (tmp_path / "gps.csv").write_text("Latitude,Longitude,Elevation (m)\n50.45,-112.11,779\n50.451,-112.11,779")
    hole, ditch = xdr.read_layout(tmp_path / "site.toml").segment
    assert (hole.length, ditch.length) == pytest.approx((329.5, 111.2), abs=0.05)
    assert hole.path.at([334.4]).z.item() == pytest.approx(450.5) and ditch.path.crs == "EPSG:26912"
    assert np.hypot(*(ditch.path.points[0, :2] - hole.path.wellhead[:2])) < 500


def test_the_shipped_layout_is_that_of_the_simulated_loop(loop):
    stored = xdr.read_layout(xdr.examples.data_path("simulated_loop.toml"))
    for segment, entry in zip(stored.segment, loop.layout["segment"], strict=True):
        assert (segment.name, segment.kind, segment.pitch) == (entry["name"], entry["kind"], entry["pitch"])
        np.testing.assert_allclose(segment.path.points, entry["points"], atol=1e-3)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"pich": 30}, "Did you mean 'pitch'"),
        ({"kind": "ditch"}, "'trench'"),
        ({"points": [[0, 0, 0], [0, 0, 300]]}, "positive up"),
        ({"pitch": 95}, "degrees"),
    ],
)
def test_mistakes_name_the_segment(entry, message):
    with pytest.raises(ValueError, match=f"Segment 'A'.*{message}"):
        xdr.Layout.from_dict({"segment": [{"name": "A", "kind": "well", "points": [[0, 0, 0], [0, 0, -9]], **entry}]})


def test_a_later_version_is_refused():
    with pytest.raises(ValueError, match="Upgrade"):
        xdr.Layout.from_dict({"version": 2})


def test_numbers_in_quotes():
    entry = {"name": "A", "kind": "well", "points": [[0, 0, 0], [0, 0, -9]], "pitch": "30.5"}
    assert xdr.Layout.from_dict({"segment": [entry]}).segment[0].pitch == 30.5
