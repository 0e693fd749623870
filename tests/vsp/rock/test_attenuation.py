import numpy as np
import pytest

import xdas_register as xdr

SEDIMENTS = {"velocity": 1900, "gradient": 0.8, "frequency": 40, "dt": 0.002, "samples": 900}


@pytest.mark.parametrize(
    ("q", "options"), [(40, {}), (100, {}), (200, {"data_type": "strain_rate"}), (30, SEDIMENTS), (90, SEDIMENTS)]
)
def test_q_within_15_percent(q, options):
    found = xdr.examples.simulate_vsp(q=q, seed=q, **options).vertical.vsp.estimate_q()
    assert found.q == pytest.approx(q, rel=0.15) and 0 < found.std < 0.15 * q


def test_no_loss_gives_no_q():
    with pytest.raises(xdr.NoMatchError, match="above about"):
        xdr.examples.simulate_vsp(q=np.inf).vertical.vsp.estimate_q()
