import numpy as np
import pandas as pd
import pytest

import xdas_register as xdr


def test_published_values():
    indices = {"refractive_index": 1.468, "software_index": 1.5}
    spacings = [
        xdr.trace_spacing(2 / 3, pitch=30, **indices),
        xdr.trace_spacing(2 / 3, pitch=30),
        0.888 * 2 / 3,
        0.897 * 2 / 3,
    ]
    np.testing.assert_allclose(spacings, [0.590, 0.577, 0.592, 0.598], atol=5e-4)
    assert [xdr.trace_count(300, s) for s in spacings] == [509, 520, 507, 502]
    assert xdr.trace_spacing(1000, **indices) == pytest.approx(1021.8, abs=0.05)
    for ratio, pseudo, pitch in ((0.888, 27.4, 29.6), (0.897, 26.2, 28.6)):
        assert xdr.pseudo_pitch(ratio) == pytest.approx(pseudo, abs=0.1)
        assert xdr.pitch_from_ratio(ratio, wound_index=1.468, straight_index=1.5) == pytest.approx(pitch, abs=0.1)


def test_minimum_curvature_against_the_contractor(field_data):
    table = pd.read_csv(field_data / "well9.csv").to_numpy()
    path = xdr.read_deviation(field_data / "well9.csv")
    np.testing.assert_allclose(path.at(table[:, 0] * 0.3048).tvd, table[:, 3] * 0.3048, atol=0.002)
    with pytest.raises(ValueError, match="off it"):
        path.at([9000])


def test_degrees_are_not_metres():
    with pytest.raises(ValueError, match="degrees"):
        xdr.CablePath.from_points([(-2.4276, 52.7826), (-2.4279, 52.7825)])


def test_dipping_reflector():
    ray = xdr.reflected_ray((0, 0, 0), (0, 0, 0), 1000, through=(0, 0, -100), dip=30, strike=0)
    assert ray.length[0] == pytest.approx(200 * np.cos(np.radians(30)))
    assert ray.point[0, 0] < 0  # up the dip
