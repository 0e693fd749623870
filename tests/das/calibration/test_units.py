"""Calibrating and locating a fibre whose labels, taps or sources are in feet, or whose labels are called depth."""

import csv
import dataclasses
import json

import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr

FOOT = 0.3048
SIZES = {"m": 1.0, "ft": FOOT}
HOLE = xdr.WellPath([0, 300], [0, 0], [0, 0])


def length(metres, unit):
    return xr.DataArray(metres / SIZES[unit], attrs={"units": unit})


def by_length(record, unit, dim="distance"):
    """A simulated record, whose channels are reported 1 m apart, labelled by length."""
    return record.rename(channel=dim).assign_coords({dim: (dim, record.channel.values / SIZES[unit], {"units": unit})})


def worst_miss(located, truth):
    return np.nanmax(np.sqrt(sum((located[axis].values - truth[axis].values) ** 2 for axis in "xyz")))


@pytest.fixture(scope="module")
def made_on(loop):
    return {unit: by_length(loop.record[:2], unit).das.calibrate(loop.layout) for unit in SIZES}


@pytest.mark.parametrize(("made", "used"), [("m", "ft"), ("ft", "m"), ("ft", "ft")])
def test_a_calibration_places_a_gather_in_any_unit(loop, made_on, made, used, tmp_path):
    made_on[made].save(tmp_path / "c.nc")
    located = xdr.read_calibration(tmp_path / "c.nc").apply(by_length(loop.record[0], used))
    assert worst_miss(located, loop.truth) < 1 and located.distance.units == used


def test_the_tables_declare_the_unit_of_their_labels(made_on, channel_at):
    found = made_on["ft"]
    well = found.segments.sel(segment="OBS1S")
    assert well.bottom.units == found.junctions.start.units == found.geometry.distance.units == "ft"
    assert well.bottom.item() * FOOT == pytest.approx(channel_at("OBS1S-down", 255), abs=0.1)
    assert [well.spacing.item(), found.channel_spacing] == pytest.approx([1, 1], abs=0.01)


@pytest.mark.parametrize(("made", "used"), [("ft", "ft"), ("ft", "m"), ("m", "ft")])
def test_an_early_calibration_declares_no_unit(loop, made_on, made, used):
    geometry = made_on[made].geometry
    early = dataclasses.replace(made_on[made], geometry=geometry.assign_coords(distance=geometry.distance.values))
    assert worst_miss(early.apply(by_length(loop.record[0], used)), loop.truth) < 1


def test_an_early_calibration_by_depth_holds_no_true_depths(loop, made_on):
    geometry = made_on["m"].geometry.drop_vars("depth").rename(distance="depth")
    early = dataclasses.replace(made_on["m"], geometry=geometry.assign_coords(depth=geometry.depth.values))
    located = early.apply(by_length(loop.record[0], "m", "depth"))
    assert np.nanmax(abs(located.depth.values - loop.truth.depth.values)) < 0.3


def test_pins_junctions_and_sources_in_another_unit(loop, made_on, channel_at):
    sources = {name: (loop.record[name] / FOOT).assign_attrs(units="ft") for name in ("source_x", "source_y")}
    record = by_length(loop.record.assign_coords(sources)[:2], "ft")
    bottom = channel_at("OBS1S-down", 255) + 0.5
    pins = {"OBS1S": {"bottom": length(bottom, "m")}}
    found = record.das.calibrate(loop.layout, pins=pins, junctions=made_on["m"].junctions)
    assert found.segments.bottom.sel(segment="OBS1S").item() == pytest.approx(bottom / FOOT)
    assert "sources" in found.segments.evidence.sel(segment="TrenchH").item()
    assert worst_miss(found.geometry, loop.truth) < 1
    np.testing.assert_allclose(found.junctions.start * FOOT, loop.junctions[:, 0], atol=3)


def test_lengths_do_not_place_channel_numbers(loop, made_on):
    with pytest.raises(ValueError, match="by 'distance' and the gather by 'channel'"):
        made_on["m"].apply(loop.record)
    with pytest.raises(ValueError, match="by 'distance' and the gather by 'channel'"):
        loop.record.das.calibrate(loop.layout, junctions=made_on["m"].junctions)


@pytest.mark.parametrize(("unit", "heading"), [("m", "distance"), ("ft", "distance [ft]")])
def test_exports_and_the_plot_name_the_unit(made_on, unit, heading, tmp_path):
    made_on[unit].to_csv(tmp_path / "c.csv")
    made_on[unit].to_geojson(tmp_path / "c.json")
    with (tmp_path / "c.csv").open(encoding="utf-8-sig") as file:
        assert float(list(csv.DictReader(file))[200][heading]) == pytest.approx(200 / SIZES[unit])
    assert heading in json.loads((tmp_path / "c.json").read_text("utf-8"))["features"][0]["properties"]
    assert made_on[unit].plot().axes[0].get_xlabel() == f"Distance ({unit})"


def test_calibrating_a_fibre_labelled_by_depth(loop):
    record = by_length(loop.record[:2], "ft", "depth")
    calibration = record.das.calibrate(loop.layout)
    located = calibration.apply(record)
    assert located.dims == ("shot", "distance", "time") and "renamed distance" in located.history
    np.testing.assert_array_equal(located.distance, record.depth)
    assert located.distance.units == "ft" and np.nanmax(abs(located.depth.values - loop.truth.depth.values)) < 0.3
    xr.testing.assert_equal(calibration.apply(located), located)


@pytest.fixture
def fibre():
    """Eleven channels, 10 m apart."""
    return xr.DataArray(np.ones((11, 4)), {"channel": np.arange(11) * 10.0, "time": np.arange(4) / 1e3})


def test_an_anchor_in_other_units(fibre):
    located = by_length(fibre, "ft").das.locate_along(HOLE, anchor=(length(20.0, "m"), length(50.0, "ft")))
    np.testing.assert_allclose(located.depth, 30 + np.arange(11) * 10)


@pytest.mark.parametrize("unit", SIZES)
def test_taps_in_feet(fibre, unit):
    metres = {"distance": [0, 100], "x": [0, 60], "y": [5, 5], "z": [0, -80]}
    taps = xr.Dataset({name: ("distance", np.divide(values, FOOT), {"units": "ft"}) for name, values in metres.items()})
    located = by_length(fibre, unit).das.locate_by_taps(taps)
    np.testing.assert_allclose([located[name][5] for name in ("x", "y", "z", "along")], [30, 5, -40, 50])


def test_labels_called_depth_make_way_for_true_depths(fibre):
    reported = by_length(fibre, "m", "depth")
    located = reported.das.locate_along(HOLE, anchor=(0, 0), pitch=60)
    np.testing.assert_allclose(located.depth, np.arange(11) * 5)
    np.testing.assert_array_equal(located.distance, reported.depth)
    with pytest.raises(ValueError, match="'distance'.* is taken"):
        located.swap_dims(distance="depth").das.locate_along(HOLE, anchor=(0, 0))


def test_the_rest_of_a_dataset_follows_the_renamed_labels(fibre):
    dataset = by_length(fibre, "m", "depth").to_dataset(name="strain")
    dataset = dataset.assign(gain=("depth", np.arange(11)), azimuth=("depth", np.zeros(11)))
    located = dataset.das.locate_along(HOLE, anchor=(0, 0), pitch=60)
    np.testing.assert_allclose(located["strain"].depth, np.arange(11) * 5)
    assert located["gain"].dims == ("distance",) and "azimuth" not in located


def test_sensors_in_feet_locate_a_fibre_labelled_by_depth(loop):
    geophones = loop.geophones(np.arange(80, 220, 5.0))
    geophones = geophones.assign_coords(depth=("depth", geophones.depth.values / FOOT, {"units": "ft"}))
    leg = loop.stretch("OBS2H-down")
    located = by_length(leg, "m", "depth").das.locate_by_registration(geophones)
    assert np.nanmax(abs(located.depth.values - loop.truth.depth.sel(channel=leg.channel).values)) < 0.5
