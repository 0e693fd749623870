import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr

ARRIVAL = 0.3 + np.arange(20) / 600
START = np.datetime64("2024-05-01T12:00:00", "ns")
MILLISECOND = np.timedelta64(1, "ms")


@pytest.mark.parametrize("seed", range(4))
def test_shifts_lose_nothing(pulses, seed):
    delay = np.random.default_rng(seed).uniform(-0.6, 1.4, 20)
    moved = pulses(ARRIVAL).vsp.assign_picks(ARRIVAL).vsp.shift(delay)
    late = moved.time.values - (ARRIVAL + delay)[:, None]
    np.testing.assert_allclose(moved, np.exp(-((late / 0.006) ** 2)) * np.sin(400 * late), atol=1e-4)
    np.testing.assert_allclose(moved.first_break, ARRIVAL + delay)


def test_flatten_and_back(pulses):
    flat = pulses(ARRIVAL).vsp.flatten(ARRIVAL)
    assert abs(flat - flat[0]).max() < 1e-4 and abs(flat[0].interp(time=0)) < 1e-4
    np.testing.assert_allclose(flat.vsp.unflatten(), pulses(ARRIVAL), atol=1e-4)


def test_trigger_delay_and_trim(pulses):
    out = pulses(ARRIVAL + 0.2004).vsp.assign_picks(ARRIVAL + 0.2004).vsp.remove_delay(0.2004).vsp.trim(0.1, 1)
    xr.testing.assert_allclose(out.drop_vars("first_break"), pulses(ARRIVAL)[:, 100:1001], atol=1e-4)
    np.testing.assert_allclose(out.first_break, ARRIVAL)


@pytest.fixture(params=["seconds", "descending", "ms", "clock"])
def spikes(request):
    """Three traces of 100 ms on each kind of axis, with a 9 at each pick and ones at both ends."""
    data = np.zeros((3, 100))
    data[:, [0, -1]] = 1
    data[[0, 1, 2], [30, 40, 50]] = 9
    ms = np.arange(100)
    axes = {"ms": ("time", ms * 1.0, {"units": "ms"}), "clock": START + ms * MILLISECOND}
    coords = {"depth": [0.0, 5, 10], "time": axes.get(request.param, ms * 0.001)}
    gather = xr.DataArray(data, coords).assign_coords(first_break=("depth", [0.03, 0.04, 0.05]))
    return gather[:, ::-1] if request.param == "descending" else gather


def assert_arrivals_at(gather, ms):
    """The spikes lie so many ms after the axis's original zero, and the picks lie on them."""
    peaks = gather.idxmax("time")
    if peaks.dtype.kind == "M":
        np.testing.assert_allclose((peaks - START) / MILLISECOND, ms)
        np.testing.assert_allclose(gather.first_break, (peaks - gather.time.min()) / np.timedelta64(1, "s"))
    else:
        seconds = peaks / 1000 if gather.time.attrs.get("units") == "ms" else peaks
        np.testing.assert_allclose(1000 * seconds, ms)
        np.testing.assert_allclose(gather.first_break, seconds)


@pytest.mark.parametrize("form", ["ms", "timedelta", "coordinate"])
def test_statics_are_matched_by_label_and_unit(spikes, form):
    statics = xr.DataArray([20, 0, -10], {"depth": [10.0, 5, 0]})
    statics = statics * MILLISECOND if form == "timedelta" else statics.assign_attrs(units="ms")
    out = spikes.assign_coords(static=statics).vsp.shift("static" if form == "coordinate" else statics)
    assert_arrivals_at(out, [20, 40, 70])


@pytest.mark.parametrize("ms", [-20, 20, [-15, 0, 25]])
def test_a_shift_between_flatten_and_unflatten_loses_nothing(spikes, ms):
    out = spikes.vsp.flatten().vsp.shift(np.divide(ms, 1000)).vsp.unflatten()
    assert_arrivals_at(out, np.add([30, 40, 50], ms))
    np.testing.assert_allclose(out.sum("time"), 11)


def test_a_trim_between_flatten_and_unflatten_keeps_the_clock(spikes):
    out = spikes.vsp.trim(0.01).vsp.flatten().vsp.trim(-0.005, 0.005).vsp.unflatten()
    assert_arrivals_at(out, [30, 40, 50])
    np.testing.assert_allclose(out.sum("time"), 9)


def test_a_delay_is_removed_in_recorded_time_only(spikes):
    out = spikes.vsp.remove_delay(10 * MILLISECOND)
    assert_arrivals_at(out, [30, 40, 50] if out.time.dtype.kind == "M" else [20, 30, 40])
    with pytest.raises(ValueError, match="unflatten"):
        spikes.vsp.flatten().vsp.remove_delay(0.01)


def test_two_way_picks_follow_their_samples(spikes):
    section = spikes.vsp.to_two_way_time()
    for moved in (section.vsp.shift(0.01), section.vsp.flatten().vsp.shift(0.01).vsp.unflatten()):
        np.testing.assert_allclose(moved.idxmax("twt"), [0.07, 0.09, 0.11])
        np.testing.assert_allclose(moved.first_break_twt, [0.07, 0.09, 0.11])
        np.testing.assert_allclose(moved.first_break, [0.03, 0.04, 0.05])


@pytest.mark.parametrize(
    ("move", "opens"),
    [
        (lambda stack: stack.vsp.shift([0.1, -0.05]), [0.3, 0.15]),
        (lambda stack: stack.vsp.remove_delay(0.05), [0.15, 0.15]),
        (lambda stack: stack.vsp.trim(0.1, 0.7), [0.2, 0.2]),
        (lambda stack: stack.vsp.flatten([0.1, 0.15]), [0.1, 0.05]),
        (lambda stack: stack.vsp.flatten([0.1, 0.15]).vsp.unflatten(), [0.2, 0.2]),
    ],
)
def test_the_fold_and_error_of_a_stack_follow_it(stack, move, opens):
    dask = pytest.importorskip("dask")
    with dask.config.set(scheduler=lambda *args, **kwargs: pytest.fail("computed too early")):
        lazy = move(stack.chunk(shot=1, twt=300))
    for moved in (move(stack), move(stack.T[::-1]).T.sortby("twt"), lazy.compute()):
        np.testing.assert_allclose(moved.twt[(moved.fold > 0).argmax("twt")], opens)
        np.testing.assert_allclose(moved.amplitude_std, abs(moved) / 10, atol=1e-9)


def test_the_depths_of_a_synthetic_follow_it():
    depth = np.arange(1000.0)
    logs = xr.Dataset(
        {"velocity": ("depth", np.where(depth < 500, 2000.0, 3000)), "density": ("depth", np.full(1000, 2300.0))},
        {"depth": depth, "twt": ("depth", np.minimum(depth, 500) / 1000 + np.maximum(depth - 500, 0) / 1500)},
    )
    synthetic = xdr.synthetic(logs, xdr.ormsby((5, 10, 60, 80), 0.001))
    for moved, twt in ((synthetic.vsp.shift(0.05), 0.55), (synthetic.vsp.remove_delay(0.05), 0.45)):
        assert float(moved.synthetic.idxmax()) == pytest.approx(twt, abs=0.0011)
        assert float(moved.depth.interp(twt=twt)) == pytest.approx(500, abs=2)


def test_a_fractional_shift_moves_the_end_of_a_two_way_section(upgoing):
    section = upgoing.vsp.to_two_way_time()
    before, after = (float(one.vsp.whole_stack().fold.sum()) for one in (section, section.vsp.shift(0.01025)))
    assert after == pytest.approx(before, rel=0.01)
