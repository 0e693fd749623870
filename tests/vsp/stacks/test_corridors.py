import numpy as np
import pytest

import xdas_register as xdr

FIRST = 0.1 + np.arange(60) / 600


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


def test_many_corridors_are_each_one_corridor(upgoing):
    stacks = upgoing.vsp.corridor_stacks([0.05, 0.1], traces=40)
    np.testing.assert_allclose(stacks.sel(corridor=0.1), upgoing.vsp.corridor_stack(delay=0.1, traces=40))


def test_published_corridor_width():
    raw = xdr.examples.simulate_vsp(depths=330 + 5.0 * np.arange(288), bad_traces=0).vertical
    picked = raw.vsp.assign_picks(np.linspace(0.215, 0.6915, 288) / 2)
    assert "corridor from 0 to 0.06475 s" in picked.vsp.corridor_stack(delay=0, traces=40, method="published").history
