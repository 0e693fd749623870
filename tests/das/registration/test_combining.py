import numpy as np
import pytest
import xarray as xr

WOUND = 310 - 0.87 * np.arange(320)
STRAIGHT = np.arange(260.0)


@pytest.fixture(scope="module")
def wound(waves_at):
    return waves_at(WOUND)


@pytest.fixture(scope="module")
def straight(waves_at):
    return waves_at(STRAIGHT)


@pytest.fixture(scope="module")
def fit(wound, straight):
    return wound.das.register(straight)


def test_resampling_undoes_spacing_direction_rate_time_zero_and_polarity(waves_at, straight):
    this = -waves_at(WOUND, np.arange(1000) * 0.001 + 0.003).assign_coords(time=np.arange(1000) * 0.001)
    fit = this.das.register(straight, max_time_shift=0.006)
    moved = this.das.resample_onto(straight, fit)
    assert moved.channel[0] <= 36 and moved.channel[-1] >= 256
    assert abs(moved - straight).max() < 0.02


def test_what_the_other_rate_cannot_hold_is_removed_and_not_aliased(waves_at, straight, fit):
    """At 2 ms, 400 Hz would come back as 100 Hz."""
    times = np.arange(2000) * 0.0005
    this = waves_at(WOUND, times) + np.hanning(2000) * np.sin(2 * np.pi * 400 * times)
    assert abs(this.das.resample_onto(straight, fit) - straight).max() < 0.02


def test_stacking_halves_the_noise_and_fills_dead_traces(waves_at, straight):
    other = waves_at(STRAIGHT, noise=0.1)
    other[100] = 0
    left = (1e-9 * waves_at(WOUND, noise=0.1)).das.stack_with(other) - straight
    assert left.std() < 0.075 and left.sel(channel=100).std() < 0.11


def test_interleaved_traces_lie_in_order_on_the_ground(waves_at, wound, straight):
    both = (5 * wound).das.interleave(straight)
    rows = both.original_label.values.astype(int)
    true = np.where(both.origin == "this", WOUND[rows], STRAIGHT[np.minimum(rows, 259)])
    assert both.sizes["channel"] == 580 and (np.diff(both.channel) >= 0).all()
    assert both.channel.values == pytest.approx(true, abs=0.05)
    assert abs(both.values - waves_at(true).values).max() < 0.03


def test_geophones_are_converted_before_they_join_fibre(loop):
    fibre = loop.stretch("OBS2S-down")
    stack = loop.geophones(np.arange(60, 220, 4.0)).das.stack_with(fibre)
    assert stack.data_type == "strain_rate" and xr.corr(stack, fibre) > 0.95


def test_resampling_onto_traces_without_labels(wound, straight, fit):
    moved = wound.das.resample_onto(straight.drop_vars("channel"), fit)
    assert abs(moved.values - straight.values[-moved.sizes["channel"] :]).max() < 0.02


def test_resampled_picks_are_the_others_and_lie_on_the_arrival(wound, straight):
    arrival = 0.1 + STRAIGHT / 2000
    other = straight.assign_coords(
        time=("time", straight.time.values * 1e3, {"units": "ms"}),
        first_break=("channel", arrival * 1e3, {"units": "ms"}),
    )
    moved = wound.assign_coords(first_break=("channel", 0.1 + WOUND / 2000)).das.resample_onto(other[::-1, ::-1].T)
    assert moved.time.units == moved.first_break.units == "ms"
    peaks = moved.sel(time=slice(270, 0)).idxmax("time")
    assert abs(peaks - moved.first_break).max() < 1.1


def test_a_pick_that_all_traces_share_follows_the_other_clock(wound, straight, fit):
    clock = np.datetime64("2021-06-01") + np.arange(500) * np.timedelta64(2, "ms")
    this = wound.assign_coords(time=clock, s_break=0.3)
    starts_later = straight.assign_coords(time=clock)[:, 20:]
    moved = this.das.resample_onto(starts_later, fit)
    assert abs(moved - starts_later).max() < 0.02
    assert moved.s_break == pytest.approx(0.3 - 20 * 0.002)


@pytest.mark.parametrize("step", ["resample_onto", "stack_with", "interleave"])
def test_attributes_describe_the_labels_and_the_amplitudes_of_the_result(wound, straight, fit, step):
    this = wound.assign_attrs(channel_spacing=0.87, refractive_index=1.468, units="nanostrain")
    other = straight.assign_attrs(channel_spacing=1.0, units="counts")
    result = getattr(this.das, step)(other, fit)
    assert result.channel_spacing == 1.0 and "refractive_index" not in result.attrs
    assert result.units == ("nanostrain" if step == "resample_onto" else "counts")


def test_places_taken_from_the_other_gather_keep_their_crs(wound, straight, fit):
    this = wound.assign_coords(source_x=5e5, source_y=56e5).assign_attrs(crs="EPSG:26912")
    other = straight.assign_coords(x=("channel", 9e5 + STRAIGHT)).assign_attrs(crs="EPSG:26911")
    moved = this.das.resample_onto(other, fit)
    assert moved.crs == "EPSG:26911" and "source_x" not in moved.coords
    assert "source_x" in this.das.resample_onto(other.assign_attrs(crs=this.crs), fit).coords


@pytest.mark.parametrize(("shifted", "fix"), [("flatten", "unflatten"), ("to_two_way_time", "recorded time")])
def test_a_shifted_gather_pairs_only_with_one_shifted_alike(loop, shifted, fix):
    down, up = (loop.stretch(name)[0].vsp.pick_first_breaks() for name in ("OBS2S-down", "OBS2S-up"))
    shifted_down, shifted_up = (getattr(leg.vsp, shifted)() for leg in (down, up))
    fit = shifted_down.das.register(shifted_up)
    assert fit.fold_channel == pytest.approx(float(loop.truth["last"].sel(stretch="OBS2S-down")), abs=0.5)
    with pytest.raises(ValueError, match=fix):
        shifted_down.das.register(up)
    with pytest.raises(ValueError, match=fix):
        down.das.resample_onto(shifted_up, fit)
