from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage, signal

import xdas_register as xdr

DEPTHS = np.array([60.0, 120, 180])


@pytest.fixture
def legs(loop):
    return loop.stretch("OBS2H-down")[:, 15:], loop.stretch("OBS2S-up")


@pytest.fixture
def misfit(channel_at):
    return lambda fit: abs(fit.to_other(channel_at("OBS2H-down", DEPTHS)) - channel_at("OBS2S-up", DEPTHS)).max()


def noise_field(seed, channels=260, samples=3000):
    """Ambient noise: random waves that cross the channels both ways, at speeds from 500 to 3000 m/s."""
    rng = np.random.default_rng(seed)
    f, slowness = np.fft.rfftfreq(samples, 0.004), rng.choice([-1, 1], 30) / rng.uniform(500, 3000, 30)
    waves = (rng.normal(size=(30, len(f))) + 1j * rng.normal(size=(30, len(f)))) * np.exp(-(((f - 25) / 15) ** 2))

    def record(x):
        data = np.fft.irfft(
            np.einsum("wf,xwf->xf", waves, np.exp(-2j * np.pi * x[:, None, None] * slowness[:, None] * f))
        )
        data = data / data.std() + 0.5 * rng.normal(size=data.shape)
        return xr.DataArray(data, {"channel": np.arange(len(x)), "time": np.arange(samples) * 0.004})

    return record


def with_coil(gather, at, extra):
    rows = np.r_[0:at, [at] * extra, at : gather.sizes["channel"]]
    return gather.isel(channel=rows).assign_coords(channel=int(gather.channel[0]) + np.arange(len(rows)))


def test_sub_channel_map_both_ways(legs, misfit, channel_at):
    fit, back = legs[0].das.register(legs[1]), legs[1].das.register(legs[0])
    assert fit.slope < 0 and misfit(fit) < 0.25
    assert fit.from_other(channel_at("OBS2S-up", 100)) == pytest.approx(channel_at("OBS2H-down", 100), abs=0.25)
    assert back.slope == pytest.approx(1 / fit.slope, rel=1e-3)
    assert fit.per_shot.slope.values == pytest.approx([fit.slope] * 4, abs=0.01)


@pytest.mark.parametrize("options", [{}, {"band": (10, 20, 70, 90)}, {"max_time_shift": 0.002}])
def test_published_method(legs, misfit, options):
    fit = legs[0].das.register(legs[1], method="published", **options)
    slopes = fit.per_shot.slope.values
    assert misfit(fit) < 1
    assert fit.shots_kept == (abs(slopes - np.median(slopes)) <= slopes.std(ddof=1)).sum()
    assert fit.slope == pytest.approx(slopes[fit.per_shot.kept].mean())


def test_a_band_shuts_out_what_lies_outside_it():
    record, rng = noise_field(0), np.random.default_rng(1)
    a, b = record(np.arange(40, 160.0)), record(np.arange(200.0))
    whine = np.sin(2 * np.pi * 100 * a.time.values + rng.uniform(0, 7, (200, 1)))
    fit = (a + 20 * whine[:120]).das.register(b + 20 * whine, band=(5, 10, 50, 60), method="published")
    assert fit.to_other([0, 119]) == pytest.approx([40, 159], abs=0.5)


def test_fold_channel(loop):
    fit = loop.stretch("OBS2S-down").das.register(loop.stretch("OBS2S-up"))
    assert fit.fold_channel == pytest.approx(float(loop.truth["last"].sel(stretch="OBS2S-down")), abs=0.1)
    table_a1 = {
        6092.7: (-1.001524035, 12194.70387),
        6093.0: (-1.001552528, 12195.54694),
        7175.9: (-1.002378906, 14368.8162),
        7176.9: (-1.008324178, 14413.61676),
    }
    for published, (slope, intercept) in table_a1.items():
        assert replace(fit, slope=slope, intercept=intercept).fold_channel == pytest.approx(published, abs=0.06)


def test_windows_that_overlap_in_part_or_spill_over_the_bottom(loop, legs, misfit):
    assert misfit(legs[0][:, 30:].das.register(legs[1][:, 45:])) < 0.4
    first, last = (int(legs[0].channel[k]) for k in (0, -1))
    assert misfit(loop.record.sel(channel=slice(first - 50, last + 60)).das.register(legs[1])) < 0.4


def test_rates_starts_lengths_polarity_and_shots_may_differ(legs, misfit):
    a, b = legs
    data = signal.resample_poly(b.values, 5, 7, axis=-1)
    slow = xr.DataArray(data, {"shot": b.shot, "channel": b.channel, "time": np.arange(data.shape[-1]) * 0.0028})
    fit = a[:3, :, 11:].das.register(-slow[:0:-1, :, :-60].assign_attrs(b.attrs))
    assert misfit(fit) < 0.4 and fit.polarity == -1
    assert fit.per_shot.shot.values.tolist() == [1, 2]


def test_clock_times_are_lined_up(legs, misfit):
    a, b = (g.assign_coords(time=np.datetime64("2021-06-01") + np.arange(400) * np.timedelta64(2, "ms")) for g in legs)
    assert misfit(a[..., 9:].das.register(b)) < 0.3


def test_ambient_noise_under_strong_common_mode_noise():
    record, rng = noise_field(2), np.random.default_rng(3)
    shaking = 10 * rng.normal(size=3000)
    fit = (record(20 + 0.87 * np.arange(200)) + shaking).das.register(record(np.arange(150.0)) + shaking)
    assert fit.to_other([0, 140]) == pytest.approx([20, 20 + 0.87 * 140], abs=0.1)


@pytest.mark.parametrize("late", [-0.004, 0.003])
@pytest.mark.parametrize("kind", ["velocity", "acceleration"])
def test_time_zero_with_uneven_geophones(loop, channel_at, late, kind):
    depths = 70 + np.cumsum(np.random.default_rng(0).uniform(3, 7, 28))
    geophones = loop.geophones(depths, late=late).das.convert(kind)
    fit = geophones.das.register(loop.stretch("OBS2S-down"), max_time_shift=0.008)
    assert fit.time_shift == pytest.approx(-late, abs=5e-4)
    assert fit.to_other(depths) == pytest.approx(channel_at("OBS2S-down", depths), abs=1)


def test_a_wrong_time_zero_is_warned_of(loop):
    with pytest.warns(UserWarning, match="max_time_shift"):
        loop.geophones(np.arange(80, 220, 5.0), late=0.004).das.register(loop.stretch("OBS2S-down"))


def test_one_wave_cannot_separate_time_from_depth():
    rng, t = np.random.default_rng(0), np.arange(1500) * 0.001
    pulse = ndimage.gaussian_filter1d(rng.normal(size=4000), 4, order=1)

    def record(x):
        data = ndimage.map_coordinates(pulse, [1000 + 1000 * (t - x[:, None] / 2000)]) / pulse.std()
        return xr.DataArray(data + 0.1 * rng.normal(size=data.shape), {"channel": np.arange(len(x)), "time": t})

    with pytest.warns(UserWarning, match="cannot separate"):
        fit = record(np.arange(30, 230.0)).das.register(record(np.arange(260.0)), max_time_shift=0.006)
    # A shift spread evenly over ±6 ms has a deviation of 3.5 ms, in which the wave moves 6.9 channels.
    assert (fit.time_shift_std, fit.std_at(100)) == pytest.approx((0.0035, 6.9), rel=0.1)


def test_error_bars_cover_the_truth():
    hits = []
    for seed in range(40):
        loop = xdr.examples.simulate_loop(seed=seed, shots=2, noise=1.5, samples=200, transverse_strain=False)
        fit = loop.stretch("OBS2H-down")[:, 15:-15].das.register(loop.stretch("OBS2S-down"))
        wound, straight = (loop.truth.sel(stretch=name) for name in ("OBS2H-down", "OBS2S-down"))
        middle = fit.to_other(float(wound["first"] + 115 / wound.spacing)) - float(straight["first"] + 115)
        errors = (fit.slope - float(wound.spacing)) / fit.slope_std, middle / fit.std_at(wound["first"] + 129)
        hits.append(np.abs(errors) < 1.96)
    assert all(0.85 <= share <= 0.99 for share in np.mean(hits, axis=0))


def test_refusals(loop, legs):
    a, b = legs
    unrelated = [a.copy(data=np.random.default_rng(0).normal(size=a.shape)), loop.stretch("TrenchS1")]
    for this, other in [*((a, one) for one in unrelated), (a[:, :70], b[:, :90])]:
        with pytest.raises(xdr.NoMatchError):
            this.das.register(other)
    with pytest.raises(xdr.NoMatchError, match="no shot in common"):
        a[:2].das.register(b[2:])
    with pytest.raises(xdr.NoMatchError, match="single geophone"):
        loop.geophones([150.0]).das.register(b)


def test_coils_in_either_cable(legs):
    a, b = with_coil(legs[0], 70, 14), with_coil(legs[1], 70, 9)
    with pytest.warns(UserWarning, match="piecewise|partly alike") as warned:
        a.das.register(b)
    assert any("piecewise" in str(warning.message) for warning in warned)
    found = a.das.register(b, model="piecewise").anomalies
    assert found.kind.values.tolist() == ["coil", "coil"] and found.longer.values.tolist() == ["this", "other"]
    assert found.extra_length.values == pytest.approx([14, 9], abs=1)
    assert [found.start.item(0), found.other_start.item(1)] == pytest.approx(
        [a.channel.item(70), b.channel.item(70)], abs=6
    )


def test_a_stretch_and_a_clean_cable():
    record, x = noise_field(4), np.arange(300.0)
    assert not record(x).das.register(record(x + 0.3), model="piecewise").anomalies.sizes["anomaly"]
    stretched = np.interp(np.arange(308), [0, 100, 188, 308], [0, 100, 180, 300])
    fit = record(x).das.register(record(stretched), model="piecewise")
    found = fit.anomalies.squeeze()
    assert (found.kind, found.longer) == ("stretch", "other")
    assert [found.start.item(), found.end.item()] == pytest.approx(
        [100, 180], abs=8
    ) and found.extra.item() == pytest.approx(8, abs=0.6)
    assert fit.to_other([50, 140, 250]) == pytest.approx([50, 144, 258], abs=0.3)


def test_field_record(safod):
    early = safod[::4].assign_coords(time=safod.time - 0.008)
    fit = early.das.register(safod[1::6], max_time_shift=0.02)
    assert fit.time_shift == pytest.approx(0.008, abs=3e-4)
    assert safod[::4].das.register(safod[1::6]).to_other([0, 199]) == pytest.approx([-1 / 6, 132.5], abs=0.05)
    coil = safod[::2].das.register(safod[1::2].drop_isel(channel=range(150, 170)), model="piecewise").anomalies
    assert coil.extra.values == pytest.approx([20], abs=0.5)
    with pytest.raises(xdr.NoMatchError):
        safod[:380].das.register(safod[420:])


@pytest.mark.parametrize("seed", range(4))
def test_unrelated_noise_is_refused_by_the_test_against_chance_alone(seed):
    rng = np.random.default_rng(seed)
    this, other = (
        xr.DataArray(rng.normal(size=(60, 400)), {"channel": np.arange(60), "time": np.arange(400) * 0.002})
        for _ in range(2)
    )
    with pytest.raises(xdr.NoMatchError, match="beyond chance"):
        this.das.register(other, min_likeness=0)


def test_feet_milliseconds_and_reversed_axes_give_the_same_map(loop, channel_at):
    foot = 0.3048
    depths = np.arange(80, 220, 5.0)
    geophones = loop.geophones(depths, late=0.003)
    geophones = geophones.assign_coords(
        depth=("depth", depths / foot, {"units": "ft"}), time=("time", geophones.time.values * 1e3, {"units": "ms"})
    )
    fibre = loop.stretch("OBS2S-down")
    in_feet = fibre.assign_attrs(
        gauge_length=10 / foot, gauge_length_units="ft", channel_spacing=1 / foot, channel_spacing_units="ft"
    )
    eight_ms = xr.DataArray(8, attrs={"units": "ms"})
    fit = geophones[:, ::-1, ::-1].das.register(in_feet.T.chunk(shot=1), max_time_shift=eight_ms)
    in_metres = loop.geophones(depths, late=0.003).das.register(fibre, max_time_shift=0.008)
    assert fit.time_shift == pytest.approx(-0.003, abs=5e-4)
    assert fit.to_other(depths / foot) == pytest.approx(channel_at("OBS2S-down", depths), abs=1)
    assert fit.to_other(depths / foot) == pytest.approx(in_metres.to_other(depths), abs=1e-3)


def test_a_part_of_a_gather_is_known_for_itself_in_another_unit(waves_at):
    whole = waves_at(np.arange(200.0)).rename(channel="distance")
    part = whole[30:].assign_coords(distance=("distance", np.arange(30, 200) / 0.3048, {"units": "ft"}))
    with pytest.warns(UserWarning, match="very same channels"):
        part.das.register(whole)


def test_a_band_given_as_an_array_may_be_too_narrow(legs):
    with pytest.raises(ValueError, match="too narrow"):
        legs[0].das.register(legs[1], band=np.array([10, 10, 11, 11]))
