"""A kernel's named outputs come back labelled, in the gather's own order, direction and scale."""

import numpy as np
import pytest
import xarray as xr

from xdas_register._core.gather import Gather
from xdas_register._core.mapping import NUMBER_A_TRACE, SAMPLES, TEXT, Output

COORDS = {"time": np.arange(5)[::-1] * 0.01, "channel": [4, 5, 6], "shot": [1, 2]}
RECORD = xr.DataArray(1e-9 * np.random.default_rng(0).random((5, 3, 2)), COORDS)
OUTPUTS = {
    "summed": SAMPLES,
    "earliest": Output(per_trace=True, amplitudes=True),
    "given": NUMBER_A_TRACE,
    "ends": Output(sizes={"end": 2}, per_sample=True, amplitudes=True),
    "note": TEXT,
}


@pytest.mark.parametrize("chunks", [None, {"time": 2, "channel": 2}])
def test_several_outputs_from_one_pass(chunks):
    passes = []

    def kernel(panel, given):
        passes.append(panel.scale)
        data = panel.data
        return {"summed": data.cumsum(1), "earliest": data[:, 0], "given": given, "ends": data[[0, -1]], "note": "ok"}

    gather = Gather.of(RECORD.chunk(chunks) if chunks else RECORD)
    found = xr.Dataset(gather.map_to_outputs(kernel, OUTPUTS, given=RECORD.channel[::-1] * 2)).compute()
    assert len(passes) == 2 and found["summed"].dims == RECORD.dims
    np.testing.assert_allclose(found["summed"], RECORD.values[::-1].cumsum(0)[::-1])
    np.testing.assert_array_equal(found["earliest"], RECORD.sel(time=0))
    np.testing.assert_array_equal(found["given"].sel(shot=2), [8, 10, 12])
    np.testing.assert_array_equal(found["ends"].isel(end=1), RECORD.sel(channel=6))
    assert found["note"].values.tolist() == ["ok", "ok"]


@pytest.mark.parametrize("chunks", [None, {"channel": 1}])
def test_a_second_gather_reaches_the_kernel_by_label(chunks):
    other = (1e18 * RECORD[::-1, ::-1, ::-1]).T
    gather = Gather.of(RECORD)
    second = gather.aligned(other.chunk(chunks) if chunks else other, "the other")
    ratio = gather.map(lambda panel, by: by.data * by.scale / panel.data / panel.scale, rescale=False, by=second)
    np.testing.assert_allclose(ratio, 1e18)
    with pytest.raises(ValueError, match="such as 6, are not in the other"):
        gather.aligned(other.sel(channel=[4, 5]), "the other")
    with pytest.raises(ValueError, match="traces and times"):
        gather.aligned(other.assign_coords(time=other.time + 0.01), "the other")
