import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr

HOSTILE = r"_$\notacommand{$ 5%"


def test_sections_have_time_down_depth_across_and_their_picks(upgoing):
    for ax in (upgoing[::-1].vsp.plot_image(), upgoing.T.vsp.plot_wiggles(most=20)):
        assert ax.yaxis_inverted() and (ax.get_xlabel(), ax.get_ylabel()) == ("Depth (m)", "Time (s)")
        np.testing.assert_allclose(ax.lines[-1].get_data(), [upgoing.depth, upgoing.first_break])
    with pytest.raises(ValueError, match=r"isel\(shot=0\)"):
        upgoing.expand_dims(shot=2).vsp.plot_image()


@pytest.mark.parametrize("way", [1, -1])
def test_a_downgoing_wave_has_a_positive_wavenumber(pulses, way):
    image = pulses(0.3 + np.arange(64) * 5 / 2000)[::way].vsp.plot_fk(velocities=(1500, 2500)).images[0]
    (left, right, _, top), level = image.get_extent(), image.get_array()
    row, column = np.unravel_index(level.argmax(), level.shape)
    hertz, wavenumber = top * row / (len(level) - 1), left + (right - left) * column / (level.shape[1] - 1)
    assert hertz / wavenumber == pytest.approx(2000, rel=0.05)


def test_spectra_show_the_hum_going(well):
    before, after = well.vertical.vsp.plot_spectra(well.vertical.vsp.remove_hum(), windows=[(0.3, 0.8)]).lines
    assert np.interp(180, *before.get_data()) > np.interp(180, *after.get_data()) + 15


def test_users_text_stays_text(loop, well, upgoing):
    layout = {**loop.layout, "segment": [{**loop.layout["segment"][0], "name": HOSTILE}, *loop.layout["segment"][1:]]}
    rocks = xr.Dataset({"top": ("interval", [0]), "base": ("interval", [900]), "lithology": ("interval", [HOSTILE])})
    tie = upgoing.vsp.corridor_stack().vsp.tie(xdr.synthetic(well.logs, xdr.ricker(100, 0.0005)))
    for figure in (loop.record[0].das.calibrate(layout).plot(), tie.plot(logs=well.logs, lithology=rocks)):
        figure.canvas.draw()
        assert HOSTILE in [text.get_text().replace(r"\$", "$").strip() for text in figure.axes[0].texts]


@pytest.mark.filterwarnings("error")
def test_a_busy_machine_gives_no_warning(loop, monkeypatch):
    """Matplotlib warns if placing a legend takes over a second. Here every reading of its clock is two later."""
    monkeypatch.setattr("matplotlib.legend.time", SimpleNamespace(perf_counter=itertools.count(step=2).__next__))
    figure = loop.stretch("TrenchH").das.estimate_pitch(loop.stretch("TrenchS2")).plot()
    figure.canvas.draw()
    assert any(ax.get_legend() for ax in figure.axes)
