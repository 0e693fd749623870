import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr

FIRST = 0.1 + np.arange(60) / 600
FOOT = 0.3048


@pytest.fixture
def reflection(pulses):
    """A reflector at 0.42 s two-way, just below the last receiver."""
    return pulses(0.42 - FIRST).vsp.assign_picks(FIRST).assign_attrs(wavefield="upgoing")


def test_two_way_time(reflection, pulses):
    section = reflection.vsp.to_two_way_time()
    np.testing.assert_allclose(section[:, :1500], pulses([0.42] * 60), atol=1e-4)


@pytest.mark.parametrize(
    ("stack", "fold"),
    [
        (lambda g: g.vsp.corridor_stack(delay=0, width=0.101, taper=0), 24),
        (lambda g: g.vsp.corridor_stack(delay=0.051, traces=11, taper=0), 10),
        (lambda g: g.vsp.to_two_way_time().vsp.corridor_stack(delay=0, width=0.101, taper=0), 24),
        (lambda g: g.vsp.whole_stack(delay=0, taper=0), 60),
        (lambda g: g.vsp.polygon_stack([(48, 0.3), (148, 0.3), (148, 0.5), (48, 0.5)]), 20),
    ],
)
def test_stacks_are_means_over_their_fold(reflection, pulses, stack, fold):
    found = stack(reflection)
    np.testing.assert_allclose(found[405:435], pulses([0.42])[0, 405:435], atol=1e-3)
    assert found.fold[420] == fold and found.fold[0] == found[0] == 0


def test_traces_whose_picks_have_no_quality_are_left_out(reflection, pulses):
    quality = np.resize([1, 0.2, 0], 60)
    reversed_at_zero = (reflection * np.where(quality, 1, -1)[:, None]).assign_attrs(reflection.attrs)
    found = reversed_at_zero.assign_coords(first_break_quality=("depth", quality)).vsp.whole_stack(delay=0, taper=0)
    np.testing.assert_allclose(found[405:435], pulses([0.42])[0, 405:435], atol=1e-3)
    assert found.fold[420] == 40


def test_many_corridors_are_each_one_corridor(upgoing):
    stacks = upgoing.vsp.corridor_stacks([0.05, 0.1], traces=40)
    np.testing.assert_allclose(stacks.sel(corridor=0.1), upgoing.vsp.corridor_stack(delay=0.1, traces=40))


def test_published_corridor_width():
    raw = xdr.examples.simulate_vsp(depths=330 + 5.0 * np.arange(288), bad_traces=0).vertical
    picked = raw.vsp.assign_picks(np.linspace(0.215, 0.6915, 288) / 2)
    assert "corridor from 0 to 0.06475 s" in picked.vsp.corridor_stack(delay=0, traces=40, method="published").history


def quantity(value, unit):
    return xr.DataArray(value, attrs={"units": unit})


def in_unit(array, name, size, unit):
    return array.assign_coords({name: (array[name].dims, array[name].values / size, {"units": unit})})


def assert_same_stack(found, expected):
    for name in ("twt", "fold", "amplitude_std"):
        np.testing.assert_allclose(found[name], expected[name], atol=1e-4 * float(expected[name].max()))
    np.testing.assert_allclose(found, expected, atol=1e-4 * float(abs(expected).max()))


@pytest.mark.parametrize(
    "restated",
    [
        lambda section: in_unit(section, "twt", 1e-3, "ms"),
        lambda section: section.assign_coords(twt=np.round(section.twt.values * 1e6).astype("timedelta64[us]")),
        lambda section: in_unit(section, "first_break_twt", 1e-3, "ms"),
        lambda section: in_unit(section, "depth", FOOT, "ft"),
        lambda section: section[:, ::-1].T,
        lambda section: section.chunk(depth=50),
    ],
)
def test_a_two_way_section_stacks_alike_however_it_is_stated(upgoing, restated):
    section = upgoing.vsp.to_two_way_time()
    assert_same_stack(restated(section).vsp.corridor_stack(traces=30), section.vsp.corridor_stack(traces=30))


@pytest.mark.parametrize("order", [slice(None, None, -1), np.random.default_rng(0).permutation(192)])
def test_the_order_of_the_traces_does_not_matter(upgoing, order):
    for gather in (upgoing, upgoing.vsp.to_two_way_time()):
        assert_same_stack(gather[order].vsp.corridor_stack(), gather.vsp.corridor_stack())


def test_times_may_declare_their_unit(reflection):
    """The corridor from 51 to 152 ms holds the reflection on the traces whose two-way picks are 268 to 369 ms."""
    fold = np.count_nonzero((2 * FIRST > 0.268) & (2 * FIRST < 0.369))
    stack = reflection.vsp.corridor_stack(
        delay=quantity(51, "ms"), width=np.timedelta64(101, "ms"), taper=quantity(0.1, "ms")
    )
    assert stack.fold[420] == fold and "from 0.051 to 0.152 s" in stack.history
    for delays in (quantity([0, 51], "ms"), np.array([0, 51], "timedelta64[ms]"), [0, quantity(51, "ms")]):
        stacks = reflection.vsp.corridor_stacks(delays, width=0.101, taper=0)
        assert stacks.corridor.values == pytest.approx([0, 0.051]) and stacks.fold[1, 420] == fold


def test_a_polygon_is_in_labels_unless_it_declares_a_unit(reflection):
    in_feet = in_unit(reflection, "depth", FOOT, "ft")
    corners = [(48, 300), (148, 300), (148, 500), (48, 500)]
    as_labels = [(metres / FOOT, ms / 1000) for metres, ms in corners]
    declared = [(quantity(metres, "m"), quantity(ms, "ms")) for metres, ms in corners]
    for polygon in (as_labels, np.array(as_labels), declared):
        assert in_feet.vsp.polygon_stack(polygon).fold[420] == 20


@pytest.mark.parametrize(
    "polygon", [5, [], [1, 2, 3], [(0, 0), (1, 1)], np.ones((4, 3)), [(0, 0), (1, 1), (2, np.nan)]]
)
def test_what_is_no_polygon_is_refused(reflection, polygon):
    with pytest.raises(ValueError, match="three or more rows"):
        reflection.vsp.polygon_stack(polygon)


@pytest.mark.parametrize(
    ("moved", "twt"), [(lambda g: g.vsp.shift(0.05), 0.47), (lambda g: g.vsp.trim(0.35, 0.6), 0.42)]
)
def test_the_corridor_stays_on_the_first_breaks_of_a_moved_section(reflection, moved, twt):
    stack = moved(reflection.vsp.to_two_way_time()).vsp.corridor_stack(delay=0, width=0.101, taper=0)
    assert stack.fold.sel(twt=twt, method="nearest") == 24


def test_the_period_is_found_on_a_section_trimmed_far_below_its_first_breaks(pulses):
    section = pulses(1.0 - FIRST).vsp.assign_picks(FIRST).assign_attrs(wavefield="upgoing").vsp.to_two_way_time()
    history = section.vsp.trim(0.95, 1.4).vsp.whole_stack().history
    assert float(history.split("taper ")[-1].removesuffix(" s")) == pytest.approx(1 / 64, rel=0.15)


def test_a_flattened_section_is_refused(reflection):
    with pytest.raises(ValueError, match="unflatten"):
        reflection.vsp.to_two_way_time().vsp.flatten().vsp.corridor_stack()


def test_stacks_and_images_are_not_stacked_again(reflection):
    image = reflection.vsp.assign_geometry(source=(50, 0, 0)).vsp.map_to_cdp(3000)
    of_one_trace = reflection.vsp.to_two_way_time()[59].vsp.corridor_stack(delay=0, width=0.1)
    for stacked in (image, of_one_trace):
        with pytest.raises(ValueError, match="this is neither"):
            stacked.vsp.corridor_stack()
        with pytest.raises(ValueError, match="already in two-way time"):
            stacked.vsp.to_two_way_time()


def test_history_tells_of_the_first_shot_that_has_a_corridor(reflection):
    shots = xr.concat([reflection * 0, reflection], "shot").assign_attrs(reflection.attrs)
    assert "corridor from 0.01 to 0.11 s" in shots.vsp.corridor_stack(delay=0.01, width=0.1).history
