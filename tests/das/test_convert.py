import itertools

import numpy as np
import pytest
import xarray as xr

T, SPEED, GAUGE = np.arange(600) * 0.001, 2000.0, 10.0
EVEN, UNEVEN = np.arange(0, 400, 2.0), np.cumsum(np.random.default_rng(0).uniform(1, 4, 160))


def plane_wave(kind, x):
    """A downgoing wave in closed form. Its displacement is the second derivative of a Gaussian."""

    def motion(order, at):
        u = (T - 0.15 - at[:, None] / SPEED) / 0.012
        return np.polynomial.Hermite.basis(2 + order)(u) * np.exp(-(u**2)) / (-0.012) ** order

    order = {"strain": 0, "strain_rate": 1, "velocity": 1, "acceleration": 2}[kind]
    strained = (motion(order, x + GAUGE / 2) - motion(order, x - GAUGE / 2)) / GAUGE
    data = strained if kind.startswith("strain") else motion(order, x)
    return xr.DataArray(data, {"depth": x, "time": T}, attrs={"data_type": kind, "gauge_length": GAUGE})


@pytest.mark.parametrize("x", [EVEN, UNEVEN, UNEVEN[::-1]], ids=["even", "uneven", "descending"])
@pytest.mark.parametrize(
    ("source", "target"), list(itertools.permutations(["acceleration", "velocity", "strain", "strain_rate"], 2))
)
def test_every_conversion_against_a_plane_wave(source, target, x):
    found, truth = plane_wave(source, x).das.convert(target), plane_wave(target, x)
    # Strain says nothing of the mean motion along the line, which is lost.
    inverse = source.startswith("strain") and not target.startswith("strain")
    error = (found - truth) - (found - truth).mean("depth") * inverse
    assert found.data_type == target
    assert error[5:-5].std() < (0.08 if inverse else 0.01) * truth.std()


def test_a_uniform_stretch_is_the_same_strain_where_the_gauge_is_cut_short():
    rate = np.sin(100 * T)
    velocity = xr.DataArray(np.outer(UNEVEN, rate), {"depth": UNEVEN, "time": T})
    found = velocity.das.convert("strain_rate", data_type="velocity", gauge_length=GAUGE)
    np.testing.assert_allclose(found, np.broadcast_to(rate, found.shape), atol=1e-4)


@pytest.mark.parametrize("damping", [0.05, 0.1])
def test_damping_halves_the_wave_that_is_pi_gauges_over_it_long(damping):
    """Damped least squares keeps s² / (s² + (2 damping)²) of a wave, where s is about its radians in a gauge."""
    x = np.arange(0, 3000, 2.0)
    wavenumber = 2 * np.pi / (np.pi * GAUGE / damping)
    rate = (np.sin(wavenumber * (x + GAUGE / 2)) - np.sin(wavenumber * (x - GAUGE / 2))) / GAUGE
    gather = xr.DataArray(np.outer(rate, np.cos(100 * T[:20])), {"depth": x, "time": T[:20]})
    found = gather.das.convert("velocity", data_type="strain_rate", gauge_length=GAUGE, damping=damping)
    np.testing.assert_allclose(found[500:1000, 0], np.sin(wavenumber * x[500:1000]) / 2, atol=0.01)


def test_conversion_needs_its_facts():
    with pytest.raises(ValueError, match="data_type"):
        plane_wave("velocity", EVEN).drop_attrs().das.convert("strain")
    with pytest.raises(ValueError, match="gauge_length"):
        plane_wave("strain", EVEN).drop_attrs().das.convert("velocity", data_type="strain")


def test_feet_and_a_descending_axis_in_milliseconds():
    foot = 0.3048
    velocity = plane_wave("velocity", EVEN).assign_coords(
        depth=("depth", EVEN / foot, {"units": "ft"}), time=("time", T * 1e3, {"units": "ms"})
    )
    velocity.attrs = {"data_type": "velocity", "gauge_length_units": "ft"}
    gauge = xr.DataArray(GAUGE / foot, attrs={"units": "ft"})
    found = velocity[:, ::-1].T.das.convert("strain", gauge_length=gauge)
    truth = plane_wave("strain", EVEN).values
    assert (found.values.T[:, ::-1] - truth)[5:-5].std() < 0.01 * truth.std()
    assert found.gauge_length == pytest.approx(GAUGE) and found.gauge_length_units == "m"


@pytest.mark.parametrize(("shifted", "fix"), [("flatten", "unflatten"), ("to_two_way_time", "two-way time")])
def test_traces_that_were_shifted_apart_give_no_strain(shifted, fix):
    picked = plane_wave("velocity", EVEN).assign_coords(first_break=("depth", 0.15 + EVEN / SPEED))
    gather = getattr(picked.vsp, shifted)()
    assert gather.das.convert("acceleration").data_type == "acceleration"
    with pytest.raises(ValueError, match=fix):
        gather.das.convert("strain_rate")


def test_what_described_the_old_quantity_is_dropped():
    velocity = plane_wave("velocity", EVEN).assign_attrs(units="m/s").assign_coords(amplitude_std=("time", T))
    found = velocity.das.convert("acceleration")
    assert "units" not in found.attrs and "amplitude_std" not in found.coords
    assert velocity.units == velocity.das.convert("velocity").units == "m/s"


@pytest.mark.parametrize("spelling", ["strainrate", "StrainRate", "Strain-Rate"])
def test_spellings_of_strain_rate(loop, spelling):
    record = loop.record[0, 100:110]
    expected = record.das.convert("strain")
    np.testing.assert_array_equal(record.assign_attrs(data_type=spelling).das.convert("strain"), expected)
    np.testing.assert_array_equal(record.drop_attrs().das.convert("strain", data_type=spelling), expected)
