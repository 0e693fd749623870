import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr

SEDIMENTS = {"velocity": 1900, "gradient": 0.8, "frequency": 40, "dt": 0.002, "samples": 900}


@pytest.mark.parametrize(
    ("q", "options"), [(40, {}), (100, {}), (200, {"data_type": "strain_rate"}), (30, SEDIMENTS), (90, SEDIMENTS)]
)
def test_q_within_15_percent(q, options):
    found = xdr.examples.simulate_vsp(q=q, seed=q, **options).vertical.vsp.estimate_q()
    assert found.q == pytest.approx(q, rel=0.15) and 0 < found.std < 0.15 * q


def test_the_error_of_q_is_that_of_a_line_through_scattered_losses():
    """Each level's t / Q is off by a known scatter, so 1 / Q is off by that over the root of Σ(t - mean t)²."""
    q, scatter = 50, 2e-4
    first = 0.1 + 0.004 * np.arange(64)
    hertz = np.fft.rfftfreq(512, 0.001)
    coords = {"depth": 3000 * first, "time": np.arange(512) * 0.001}
    errors = []
    for loss in np.random.default_rng(0).normal(first / q, scatter, (8, 64)):
        exponent = -((hertz / 60) ** 2) - np.pi * hertz * (loss + 2j * (first + 0.025))[:, None]
        gather = xr.DataArray(np.fft.irfft(hertz**2 * np.exp(exponent)), coords, attrs={"wavefield": "downgoing"})
        picked = gather.assign_coords(first_break=("depth", first), first_break_quality=1.0)
        errors.append(picked.vsp.estimate_q(band=(30, 100), window=0.1).std)
    assert np.mean(errors) == pytest.approx(q**2 * scatter / np.linalg.norm(first - first.mean()), rel=0.3)


def test_no_loss_gives_no_q():
    with pytest.raises(xdr.NoMatchError, match="above about"):
        xdr.examples.simulate_vsp(q=np.inf).vertical.vsp.estimate_q()


@pytest.mark.parametrize("form", ["flattened", "flattened on a line", "restated"])
def test_the_same_q_and_travel_times_from_any_form_of_the_gather(well, picked, restated, form):
    given = {
        "flattened": lambda: picked.vsp.flatten(),
        "flattened on a line": lambda: well.vertical.vsp.flatten(well.vertical.depth.values / 5000),
        "restated": lambda: restated(picked, time="ms", first_break="ms", depth="ft")[::-1, ::-1].T,
    }[form]()
    found = given.vsp.estimate_q()
    recorded = picked.vsp.estimate_q()
    assert found.q == pytest.approx(float(well.truth.q), rel=0.15)
    assert found.q == pytest.approx(recorded.q, rel=0.01)
    np.testing.assert_allclose(found.slopes.time, recorded.slopes.time, atol=1e-4)


def test_a_two_way_gather_is_refused(picked):
    with pytest.raises(ValueError, match="two-way time"):
        picked.vsp.to_two_way_time().vsp.estimate_q()


def test_a_deconvolved_downgoing_wave_is_refused(picked):
    downgoing = picked.vsp.separate().downgoing
    with pytest.raises(ValueError, match="deconvolved"):
        downgoing.vsp.deconvolve(downgoing).vsp.estimate_q()
