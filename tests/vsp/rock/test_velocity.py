import pytest


@pytest.mark.parametrize("move", ["flatten", "to_two_way_time"])
def test_a_moved_gather_with_picks_in_ms_and_places_in_feet(picked, restated, move):
    moved = getattr(picked.vsp, move)()
    found = restated(moved, first_break="ms", depth="ft", z="ft", source_x="ft").vsp.average_velocity()
    assert found.velocity == pytest.approx(6200, rel=0.005)
    assert (found.picks.distance.units, found.picks.time.units) == ("m", "s")
