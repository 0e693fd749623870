import numpy as np
import pytest

import xdas_register as xdr


@pytest.mark.parametrize("seed", range(3))
def test_bad_traces_are_found(seed):
    well = xdr.examples.simulate_vsp(seed=seed, bad_traces=7)
    np.testing.assert_array_equal(well.vertical.vsp.find_bad_traces(), well.truth.bad)


def test_kill_drop_and_sort(well):
    killed = well.record.vsp.kill_traces([200, 205])
    assert not killed.sel(depth=[200, 205]).any() and killed.dead.sum() == 2
    assert killed.vsp.drop_traces().sizes["depth"] == 192 - 2 - 2  # two levels were dead already
    shuffled = well.record.isel(component=[2, 0, 1], depth=np.random.default_rng(0).permutation(192))
    assert shuffled.vsp.sort_traces().equals(well.record)
    with pytest.raises(ValueError, match="no depth"):
        well.record.vsp.kill_traces([3])
