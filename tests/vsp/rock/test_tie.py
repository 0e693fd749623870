import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr


@pytest.fixture(scope="module")
def made(well):
    return xdr.synthetic(well.logs, xdr.ricker(100, 0.0005))


def delayed(made, seconds):
    return made.synthetic.drop_vars("depth").assign_coords(twt=made.twt.values + seconds)


@pytest.mark.parametrize(("delay", "polarity"), [(0.0032, -1), (-0.0111, 1)])
def test_shift_and_polarity(made, delay, polarity):
    found = (polarity * delayed(made, delay)).vsp.tie(made)
    assert found.time_shift == pytest.approx(delay, abs=5e-5)
    assert found.shift == found.time_shift
    assert found.polarity == polarity
    assert found.correlation > 0.99


def test_noise_does_not_tie(made):
    with pytest.raises(xdr.NoMatchError, match="by chance"):
        made.synthetic.copy(data=np.random.default_rng(0).normal(size=made.twt.size)).vsp.tie(made)


@pytest.mark.parametrize("name", ["max_time_shift", "max_shift"])
def test_either_name_widens_the_search(made, name, recwarn):
    assert delayed(made, 0.03).vsp.tie(made, **{name: 0.04}).time_shift == pytest.approx(0.03, abs=5e-5)
    assert not recwarn.list


def test_two_limits_that_conflict(made):
    with pytest.warns(UserWarning, match="only max_shift is used"):
        found = delayed(made, 0.03).vsp.tie(made, max_time_shift=0.02, max_shift=0.04)
    assert found.time_shift == pytest.approx(0.03, abs=5e-5)


@pytest.mark.parametrize("form", ["ms", "descending", "timedelta", "chunked"])
def test_any_form_of_the_time_axes(made, restated, form):
    change = {
        "ms": lambda trace: restated(trace, twt="ms"),
        "descending": lambda trace: trace[::-1],
        "timedelta": lambda trace: trace.assign_coords(twt=np.round(trace.twt.values * 1e9).astype("m8[ns]")),
        "chunked": lambda trace: trace.chunk(twt=100),
    }[form]
    found = change(delayed(made, 0.004)).vsp.tie(change(restated(made.synthetic, depth="ft")), window=(0.1, 0.3))
    assert found.time_shift == pytest.approx(0.004, abs=5e-5)
    assert found.traces.twt[[0, -1]].values == pytest.approx([0.1, 0.3])
    np.testing.assert_allclose(found.traces.depth, made.depth.interp(twt=found.traces.twt.values))


def test_the_panel_shows_the_units_that_it_names(two_beds, oilfield_logs, restated):
    model = xdr.synthetic(two_beds, xdr.ricker(30, 0.001))
    rocks = {"top": ("bed", [0, 300]), "base": ("bed", [300, np.nan]), "lithology": ("bed", ["Shale", "Chalk"])}
    figure = model.synthetic.vsp.tie(model).plot(
        logs=oilfield_logs,
        lithology=restated(xr.Dataset(rocks), top="ft", base="ft"),
        stacks=restated(model.synthetic, twt="ms"),
    )
    lithology, velocity, density, _, stack = figure.axes
    assert lithology.patches[1].get_y() == pytest.approx(0.3, abs=1e-3)
    for track, lower_bed in ((velocity, 3000), (density, 2500)):
        values, times = track.lines[0].get_data()
        assert times[np.isclose(values, lower_bed)].min() == pytest.approx(0.3, abs=1e-3)
    amplitudes, times = stack.lines[0].get_data()
    assert times[np.argmax(amplitudes)] == pytest.approx(0.3, abs=1e-3)


def test_torosa(field_data):
    trace, logs, _ = xdr.examples.fetch_torosa()
    timed = xdr.sonic_time(logs)
    assert abs(timed.twt * 1e3 - timed.TIME).max() < 0.1
    found = trace.vsp.tie(xdr.synthetic(timed, xdr.ricker(25, 0.004)), window=(2.45, 2.97))
    assert found.correlation >= 0.8 and found.time_shift == pytest.approx(0.008, abs=0.002) and found.polarity == 1
