"""Each step takes out the noise that was put in, and leaves a record without it alone."""

import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr

STEPS = ("remove_common_mode", "remove_spikes", "remove_fading", "remove_ringing")


def fibre(**troubles):
    return xdr.examples.simulate_survey(sensor="fibre", bottom=900, samples=500, **{"noise": 0.05, **troubles})


def decibels(left, before):
    return 20 * np.log10(float(left.std() / before.std()))


@pytest.mark.parametrize("source", ["impulse", "vibroseis"])
@pytest.mark.parametrize("step", STEPS)
def test_no_harm_where_the_noise_is_absent(step, source, well):
    records = [fibre(source=source, s_wave=1, tube_waves=1).record, xdr.examples.simulate_survey(source=source).record]
    for record in records:
        np.testing.assert_array_equal(getattr(record.das, step)(), record)
    assert getattr(well.vertical.vsp, step).__func__ is getattr(well.vertical.das, step).__func__


def test_a_flat_wave_and_hum_are_not_common_mode(pulses, well):
    flat = pulses(np.full(200, 0.5)) + np.random.default_rng(0).normal(0, 0.02, (200, 1500))
    for record in (flat, well.vertical):
        np.testing.assert_array_equal(record.das.remove_common_mode(), record)


def test_common_mode_whose_strength_varies_along_the_fibre():
    clean, rng = fibre(source="vibroseis").record, np.random.default_rng(0)
    strength = (1 + 0.8 * np.sin(np.arange(750) / 40)) * rng.lognormal(0, 0.1, 750)
    common = 0.5 * np.outer(strength, rng.normal(size=500))
    assert decibels((clean + common).das.remove_common_mode() - clean, common) < -25


def test_a_knock_on_the_interrogator_goes_but_a_nearly_flat_wave_stays(pulses):
    rng = np.random.default_rng(0)
    wave = 20 * pulses(0.9 + np.arange(200) * 5e-5)
    clean, common = wave + rng.normal(size=wave.shape), rng.normal(size=1500)
    common[200:300] *= 30
    left = (clean + common).das.remove_common_mode() - clean
    assert left[:, 200:300].std() < 0.5 and left[:, 880:930].std() < 0.3 * wave[:, 880:930].std()


def test_common_mode_in_real_records(field_data):
    record = xdr.read(field_data / "iDAS005_hdf5_example.626.h5").transpose(..., "time")[152:, 1:]
    far_apart = [
        xr.corr(g[100].drop_vars("distance"), g[600].drop_vars("distance"))
        for g in (record, record.das.remove_common_mode())
    ]
    assert far_apart[0] > 0.15 and abs(far_apart[1]) < 0.08


@pytest.mark.parametrize("width", [1, 10])
def test_spikes_in_strain_rate_and_steps_in_strain(width):
    clean, rng = fibre().record, np.random.default_rng(0)
    spikes = np.zeros(clean.shape, "f4")
    for channel, sample in zip(rng.choice(37, 20, replace=False) * 20, rng.integers(330, 490, 20), strict=True):
        spikes[channel : channel + width, sample] = rng.choice([-3, 3])
    mended = (clean + spikes).das.remove_spikes()
    assert decibels(mended - clean, spikes) < -25 and f"{20 * width} spikes" in mended.history
    np.testing.assert_array_equal(mended.values[spikes == 0], clean.values[spikes == 0])
    strain = [g.cumsum("time", keep_attrs=True).assign_attrs(data_type="strain") for g in (clean, clean + spikes)]
    assert decibels(strain[1].das.remove_spikes() - strain[0], strain[1] - strain[0]) < -25


def test_faded_channels_come_back_from_their_neighbours():
    survey = fibre(fading=0.03, source="vibroseis")
    before, after = ((g - survey.truth.p_waves).std("time") for g in (survey.record, survey.record.das.remove_fading()))
    faded = before > 0.25
    assert faded.sum() > 10 and after[faded].max() < 0.12
    np.testing.assert_array_equal(after[~faded], before[~faded])


def test_sparse_levels_do_not_stand_in_for_each_other():
    record = xdr.examples.simulate_survey(noise=0.002).record.copy()
    record[10] += np.random.default_rng(0).normal(0, 0.1, 800)
    np.testing.assert_array_equal(record.das.remove_fading(), record)


@pytest.mark.parametrize("source", ["impulse", "vibroseis"])
def test_the_ringing_of_loose_cable(source):
    clean, ringing = (fibre(source=source, noise=0.01, loose=loose) for loose in ((), [(350, 390), (620, 665)]))
    mended = ringing.record.das.remove_ringing()
    coda = mended.time > clean.truth.first_break + 0.035
    assert decibels((mended - clean.record).where(coda), (ringing.record - clean.record).where(coda)) < -7
    changed = (mended != ringing.record).any("time")
    assert not changed.sel(depth=slice(400, 610)).any() and not changed.sel(depth=slice(None, 340)).any()
    ahead = mended.time < clean.truth.first_break
    assert (mended == ringing.record).where(ahead, True).all()


def test_earthquakes_on_real_fibre_do_not_ring(safod):
    assert "0 ringing channels" in safod.das.remove_ringing().history


@pytest.mark.parametrize(("channels", "removed"), [(30, True), (12, False)])
def test_faint_ringing_counts_only_on_a_long_stretch(pulses, channels, removed):
    """The ringing has 1.5 times the power of the rock's coda: loud enough for a stretch's ends, but not its middle."""
    direct = pulses(np.full(400, 0.3))
    times = direct.time.values
    coda = 0.02 * ((times > 0.32) & (times < 0.42))
    rock = direct + coda * np.sin(2 * np.pi * 60 * times)
    ringing = np.zeros(rock.shape)
    ringing[200 : 200 + channels] = np.sqrt(1.5) * coda * np.sin(2 * np.pi * 120 * times)
    left = (rock + ringing).das.remove_ringing() - rock
    assert (decibels(left, ringing) < -3) == removed


@pytest.mark.parametrize("step", STEPS)
def test_the_order_of_the_channels_does_not_matter(step):
    troubles = {"remove_common_mode": {"common_mode": 0.5}, "remove_spikes": {"spikes": 20}}
    record = fibre(noise=0.01, **troubles.get(step, {"fading": 0.03, "loose": [(350, 390)]})).record
    forwards = getattr(record.das, step)()
    assert (forwards != record).any()
    np.testing.assert_array_equal(getattr(record[::-1].das, step)()[::-1], forwards)


def test_common_mode_needs_traces_that_share_a_clock(pulses):
    picked = pulses(np.linspace(0.2, 0.4, 30)).vsp.assign_picks(np.linspace(0.2, 0.4, 30))
    for moved in (picked.vsp.flatten(), picked.vsp.to_two_way_time()):
        with pytest.raises(ValueError, match="needs recorded time"):
            moved.das.remove_common_mode()
