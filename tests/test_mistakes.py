"""The usual mistakes get a message that says what to do, never a wrong answer in silence."""

from types import SimpleNamespace

import numpy as np
import pytest

import xdas_register as xdr


@pytest.fixture(scope="module")
def given(loop, well, upgoing):
    return SimpleNamespace(
        loop=loop.record,
        wound=loop.stretch("OBS2H-down"),
        straight=loop.stretch("OBS2S-up"),
        geophones=loop.geophones(np.arange(60, 220, 5.0)),
        raw=well.vertical,
        in_ms=well.vertical.assign_coords(time=well.vertical.time * 1000),
        picked=well.vertical.vsp.pick_first_breaks(),
        up=upgoing,
        logs=well.logs,
    )


def swapped_wavefields(g):
    waves = g.picked.vsp.separate()
    waves.downgoing.vsp.deconvolve(waves.upgoing)


REFUSED = [
    ("this way round", lambda g: g.wound.das.resample_onto(g.straight, g.straight.das.register(g.wound))),
    ("this way round", lambda g: g.wound.das.locate_by_registration(g.geophones, g.geophones.das.register(g.wound))),
    ("other_refractive_index", lambda g: g.geophones.das.estimate_pitch(g.wound, refractive_index=1.468)),
    ("swapped", swapped_wavefields),
    ("not ms", lambda g: g.wound.das.register(g.straight, max_time_shift=8)),
    ("not ms", lambda g: g.up.vsp.corridor_stack(width=100)),
    ("not ms", lambda g: xdr.sonic_time(g.logs, start=2450)),
    ("not ms", lambda g: g.up.vsp.time_depth().depth_at(300)),
    ("'ms'", lambda g: g.in_ms.vsp.corridor_stack()),
    ("'ms'", lambda g: g.in_ms.vsp.pick_first_breaks()),
    ("not km/s", lambda g: g.up.vsp.corridor_stack().vsp.to_depth(6.2)),
    ("assign_geometry", lambda g: g.up.reset_coords(["source_x", "x"], drop=True).vsp.correct_moveout()),
    ("channel_spacing", lambda g: g.loop.drop_attrs().das.calibrate(xdr.examples.simulate_loop(shots=1).layout)),
    ("pick_first_breaks", lambda g: g.raw.vsp.mute()),
    ("calibrate", lambda g: g.loop.das.select_segment("OBS2S")),
    ("unflatten", lambda g: g.up.vsp.flatten().vsp.corridor_stack()),
    ("has been processed", lambda g: g.up.vsp.process()),
    ("recorded time", lambda g: g.up.vsp.corridor_stack().vsp.corridor_stack()),
]
WARNED = [
    ("swapped", lambda g: g.straight.das.estimate_pitch(g.wound, refractive_index=1.468, other_refractive_index=1.5)),
    ("in ms", lambda g: g.raw.vsp.trim(end=500)),
    ("in ms", lambda g: g.raw.vsp.shift(5)),
    ("in ms", lambda g: g.in_ms.vsp.remove_hum()),
    ("km/s", lambda g: g.raw.vsp.fk_filter(velocities=(3, 8))),
    ("very same channels", lambda g: g.loop.das.estimate_pitch(g.straight)),
    ("select one leg", lambda g: g.loop[:, :560].das.register(g.straight)),
    ("Select one leg", lambda g: g.loop[0, 80:560].vsp.process()),
    ("Select one leg", lambda g: g.loop[0, 80:560].vsp.corridor_stack(method="published")),
    ("give data_type", lambda g: g.raw.drop_attrs().vsp.process()),
    ("set data_type", lambda g: g.wound.das.register(g.geophones.drop_attrs())),
    ("set data_type", lambda g: g.wound.drop_attrs().das.register(g.geophones.drop_attrs())),
    ("assign_geometry", lambda g: g.picked.drop_vars("source_x").vsp.time_depth()),
    ("correct_moveout", lambda g: g.up.assign_coords(source_x=600).vsp.corridor_stack()),
    ("Run process", lambda g: g.picked.vsp.to_two_way_time().vsp.corridor_stack()),
]


@pytest.mark.parametrize(("advice", "call"), REFUSED, ids=[advice for advice, _ in REFUSED])
def test_refused(given, advice, call):
    with pytest.raises(ValueError, match=advice):
        call(given)


@pytest.mark.parametrize(("advice", "call"), WARNED, ids=[advice for advice, _ in WARNED])
def test_warned(given, advice, call, recwarn):
    call(given)
    assert [str(warning.message) for warning in recwarn if advice in str(warning.message)]


def test_picks_follow_a_shifted_axis(given):
    muted = given.up.vsp.mute("bottom", delay=0.03)
    for move in (lambda g: g.vsp.flatten(), lambda g: g.vsp.to_two_way_time()):
        np.testing.assert_allclose(move(given.up).vsp.mute("bottom", delay=0.03), move(muted), atol=1e-3)
