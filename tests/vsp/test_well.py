import numpy as np
import pytest

import xdas_register as xdr

BAND = (30, 50, 200, 280)


@pytest.mark.parametrize("kind", ["velocity", "strain_rate"])
def test_either_sensor_gives_the_reflectivity(kind):
    well = xdr.examples.simulate_vsp(seed=2, data_type=kind)
    stack = well.vertical.to_dataset().vsp.process(BAND).vsp.corridor_stack()[kind]
    found = stack.vsp.tie(xdr.synthetic(well.logs, xdr.ormsby(BAND, 0.0005)), window=(0.07, 0.36))
    assert found.correlation > 0.9 and found.polarity == 1 and abs(found.shift) < 0.0015


def test_depths_in_a_deviated_offset_well():
    well = xdr.examples.simulate_vsp(source=(-200, 100), inclination=25)
    up = well.vertical.vsp.process(BAND)
    stack = up.vsp.correct_moveout().vsp.corridor_stack().vsp.to_depth(up.vsp.time_depth())
    for depth, coefficient in zip(
        well.truth.reflector_depth.values[1:6], well.truth.coefficient.values[1:6], strict=True
    ):
        assert abs((stack.sel(tvd=slice(depth - 20, depth + 20)) * coefficient).idxmax() - depth) < 5


def test_field_vsp(field_data):
    raw = xdr.examples.fetch_dsisoft_demo()
    picked = raw.vsp.pick_first_breaks()
    error = picked.first_break - raw.published_pick
    assert (abs(error - error.median()) < 0.001).mean() > 0.9
    assert picked.vsp.remove_event().std() < 0.5 * raw.std()
    for method in ("auto", "published"):
        stack = raw.vsp.corridor_stack(method=method)
        assert stack.fold.max() > 10 and "removed the downgoing" in stack.history


def test_spun_normetal_levels(field_data):
    raw = xdr.examples.fetch_normetal().vsp.pick_first_breaks()
    angle, spun = np.random.default_rng(0).uniform(0, 2 * np.pi, (95, 1)), raw.copy()
    one, two = raw.values[:2]
    spun[:2] = [one * np.cos(angle) + two * np.sin(angle), two * np.cos(angle) - one * np.sin(angle)]
    before, after = (gather.vsp.orient(components=(1, 2, 3)).rotation for gather in (raw, spun))
    assert abs((before - after - np.degrees(angle[:, 0]) + 180) % 360 - 180).max() < 0.1


def test_torosa(field_data):
    trace, logs, _ = xdr.examples.fetch_torosa()
    timed = xdr.sonic_time(logs)
    assert abs(timed.twt * 1e3 - timed.TIME).max() < 0.1
    assert trace.vsp.tie(xdr.synthetic(timed, xdr.ricker(25, 0.004)), window=(2.45, 2.97)).correlation >= 0.8


def test_published_corridor_width():
    raw = xdr.examples.simulate_vsp(depths=330 + 5.0 * np.arange(288), bad_traces=0).vertical
    picked = raw.vsp.assign_picks(np.linspace(0.215, 0.6915, 288) / 2)
    assert "corridor from 0 to 0.06475 s" in picked.vsp.corridor_stack(delay=0, traces=40, method="published").history
