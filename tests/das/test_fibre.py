from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr


@pytest.fixture(scope="module")
def loop():
    return xdr.examples.simulate_loop(seed=1)


@pytest.fixture
def safod(field_data):
    return xdr.examples.fetch_safod().reset_coords(drop=True).drop_vars("channel")


@pytest.mark.parametrize("method", ["pooled", "published"])
def test_spacing_ratio_on_safod(safod, method):
    found = safod[100:700:4].das.estimate_pitch(safod[1::6], method=method)
    assert np.cos(np.radians(found.pseudo_pitch)) == pytest.approx(4 / 6, abs=0.002)


def test_time_zero_coils_and_refusal_on_safod(safod):
    early = safod[::4].assign_coords(time=safod.time - 0.008)
    assert early.das.register(safod[1::6], max_time_shift=0.02).time_shift == pytest.approx(0.008, abs=3e-4)
    coil = safod[::2].das.register(safod[1::2].drop_isel(channel=range(150, 170)), model="piecewise").anomalies
    assert coil.extra.values == pytest.approx([20], abs=0.5)
    with pytest.raises(xdr.NoMatchError):
        safod[:380].das.register(safod[420:])


def test_junctions_spliced_into_safod(safod):
    assert safod.das.locate_junctions().sizes["junction"] == 0
    safod[200:230] += 10 * float(safod.std()) * np.random.default_rng(0).normal(size=(30, 1250))
    for method in ("noise_floor", "published"):
        found = safod.das.locate_junctions(method=method, gap=5)
        assert (abs(found.start - 200) + abs(found.end - 229)).min() < 4


def test_fold_on_safod(safod):
    assert xr.concat([safod[::2], safod[:0:-2]], "channel")[114:].das.find_turnaround().channel == pytest.approx(
        285.75, abs=0.2
    )
    with pytest.raises(xdr.NoMatchError):
        safod.das.find_turnaround()


def test_error_bars_cover_the_truth():
    hits = []
    for seed in range(40):
        loop = xdr.examples.simulate_loop(seed=seed, shots=2, noise=1.5, samples=200, transverse_strain=False)
        fit = loop.stretch("OBS2H-down")[:, 15:-15].das.register(loop.stretch("OBS2S-down"))
        hits.append(abs(fit.slope - float(loop.truth.spacing.sel(stretch="OBS2H-down"))) < 1.96 * fit.slope_std)
    assert 0.85 <= np.mean(hits) <= 0.99


def test_one_geophone_and_equal_spacings(loop):
    with pytest.raises(xdr.NoMatchError, match="single geophone"):
        loop.geophones([150.0]).das.register(loop.stretch("OBS2S-up"))
    found = loop.stretch("OBS2S-down").das.estimate_pitch(loop.stretch("OBS2S-up"))
    assert found.pitch < 3 and found.pitch_std > 0


def test_a_source_is_no_fold(loop):
    with pytest.raises(xdr.NoMatchError):
        loop.stretch("TrenchH").das.find_turnaround()


@pytest.mark.parametrize("way", [1, -1])
def test_calibration_from_either_end(loop, way, tmp_path):
    record = loop.record[:, ::way].assign_coords(channel=loop.record.channel.values)
    record.das.calibrate(loop.layout).save(tmp_path / "c.nc")
    calibration = xdr.read_calibration(tmp_path / "c.nc")
    error = np.sqrt(sum((calibration.apply(record)[a].values[::way] - loop.truth[a].values) ** 2 for a in "xyz"))
    assert np.nanmax(error) < 1 and np.isfinite(error).mean() > 0.85
    with pytest.raises(ValueError, match="channel spacing"):
        calibration.apply(record.assign_attrs(channel_spacing=0.5))


def test_a_wrong_layout_names_the_segment(loop):
    segments = [
        {**s, "points": [[0, 0, 0], [900, 0, 0]]} if s["name"] == "TrenchH" else s for s in loop.layout["segment"]
    ]
    with pytest.raises(xdr.NoMatchError, match="TrenchH"):
        loop.record.das.calibrate({"segment": segments})


def test_stored_version_1(request):
    assert xdr.read_calibration(request.path.with_name("calibration_v1.nc")).segments.kind.values[0] == "well"


def test_published_fold_channels(loop):
    fit = loop.stretch("OBS2S-down").das.register(loop.stretch("OBS2S-up"))
    runs = [
        (-1.001524035, 12194.70387),
        (-1.001552528, 12195.54694),
        (-1.002378906, 14368.8162),
        (-1.008324178, 14413.61676),
    ]
    folds = [replace(fit, slope=m, intercept=b).fold_channel for m, b in runs]
    assert folds == pytest.approx([6092.7, 6093.0, 7175.9, 7176.9], abs=0.06)
