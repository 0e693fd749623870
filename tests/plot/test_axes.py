"""A plot shows what its axis labels say."""

import numpy as np
import pytest
import xarray as xr

from xdas_register.plot._figure import axis_label, new_figure
from xdas_register.plot._sections import draw_stacks

FIRST = 0.1 + np.arange(20) / 500
FOOT = 0.3048


@pytest.fixture
def picked(pulses):
    return pulses(FIRST).assign_coords(first_break=("depth", FIRST), s_break=("depth", 1.7 * FIRST))


@pytest.mark.parametrize(
    ("dim", "unit", "label", "last"),
    [
        ("distance", "feet", "Distance (ft)", 95),
        ("distance", "1 m", "Distance (m)", 95),
        ("offset", "ft", "Offset (ft)", 95),
        ("depth", "ft", "Depth (m)", 95 * FOOT),
    ],
)
def test_lengths_are_drawn_in_the_unit_on_the_label(picked, dim, unit, label, last):
    gather = picked.assign_coords(depth=picked.depth.assign_attrs(units=unit)).rename(depth=dim)
    for ax in (gather.vsp.plot_image(), gather.vsp.plot_wiggles()):
        assert ax.get_xlabel() == label and ax.lines[-1].get_xdata()[-1] == pytest.approx(last)


def test_depths_that_repeat_or_are_missing_are_not_called_metres(picked):
    both_legs = picked.assign_coords(depth=("depth", np.abs(np.arange(20) - 10), {"units": "ft"}))
    assert both_legs.vsp.plot_wiggles().get_xlabel() == "Depth (ft)"
    assert picked.drop_vars("depth").vsp.plot_image().get_xlabel() == "Trace"


def test_a_label_needs_no_unit():
    assert [axis_label(dim) for dim in ("distance", "channel", "level")] == ["Distance (m)", "Channel", "level"]


@pytest.mark.parametrize(
    ("moved", "label", "expected"),
    [
        (lambda g: g.vsp.flatten(), "Time (s)", [0 * FIRST, 0.7 * FIRST]),
        (lambda g: g.vsp.to_two_way_time(), "Two-way time (s)", [2 * FIRST, 2.7 * FIRST]),
        (lambda g: g.vsp.to_two_way_time().drop_vars("first_break"), "Two-way time (s)", [2 * FIRST]),
        (lambda g: g.vsp.to_two_way_time().vsp.flatten(), "Time (s)", [0 * FIRST, 0.7 * FIRST]),
        (
            lambda g: g.assign_coords(first_break=("depth", 1000 * FIRST, {"units": "ms"})),
            "Time (s)",
            [FIRST, 1.7 * FIRST],
        ),
    ],
)
def test_picks_are_drawn_where_they_lie(picked, moved, label, expected):
    gather = moved(picked)
    ax = gather.vsp.plot_image()
    assert ax.get_ylabel() == label and not gather.vsp.plot_image(picks=False).lines
    np.testing.assert_allclose([line.get_ydata() for line in ax.lines], expected, atol=1e-9)


def test_stacks_in_ms_are_drawn_in_seconds():
    coords = {"corridor": ("corridor", [0, 50], {"units": "ms"}), "twt": ("twt", np.arange(100.0), {"units": "ms"})}
    _, ax = new_figure(size=(3, 3))
    draw_stacks(ax, xr.DataArray(np.ones((2, 100)), coords, ("corridor", "twt")))
    assert [text.get_text() for text in ax.get_xticklabels()] == ["0", "0.05"]
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(0.099)


def test_windows_of_spectra_in_ms_are_listed_in_seconds(picked):
    (line,) = picked.vsp.plot_spectra(windows=np.array([[50, 300]], "timedelta64[ms]")).lines
    hertz, decibels = line.get_data()
    assert line.get_label() == "0.05 to 0.3 s" and hertz[decibels.argmax()] == pytest.approx(64, abs=8)


def test_wavenumbers_are_per_metre_on_a_gather_in_feet(picked):
    in_feet = picked.assign_coords(depth=("depth", picked.depth.values / FOOT, {"units": "ft"}))
    assert in_feet.vsp.plot_fk().images[0].get_extent()[1] == pytest.approx(1 / (2 * 5))
