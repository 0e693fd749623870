import numpy as np
import pytest
import xarray as xr
from scipy.optimize import minimize

import xdas_register as xdr


def declared(values, unit):
    return xr.DataArray(values, attrs={"units": unit})


@pytest.mark.parametrize("seed", range(6))
def test_reflection_is_the_shortest_way_by_the_plane(seed):
    rng = np.random.default_rng(seed)
    dip, strike = rng.uniform(0, 50), rng.uniform(0, 360)
    source, receiver, through = rng.uniform(-100, 100, (3, 3)) - np.outer([0, 200, 900], [0, 0, 1])
    d, s = np.radians([dip, strike])
    axes = np.array([[np.sin(s), np.cos(s), 0], [np.cos(s) * np.cos(d), -np.sin(s) * np.cos(d), -np.sin(d)]])

    def length(at):
        return np.linalg.norm(through + at @ axes - [source, receiver], axis=1).sum()

    fermat = minimize(length, [0, 0], method="Nelder-Mead", options={"xatol": 1e-3, "fatol": 1e-9, "maxiter": 2000})
    ray = xdr.reflected_ray(source, receiver, 5000, through=through, dip=dip, strike=strike)
    assert (ray.length[0], ray.time[0]) == pytest.approx((fermat.fun, fermat.fun / 5000))
    assert ray.point[0] == pytest.approx(through + fermat.x @ axes, abs=0.05)


def test_direct_rays_and_receivers_below_the_plane():
    receivers = [(0, 0, -400), (0, 0, -900)]
    assert xdr.direct_ray((300, 0, 0), receivers, 5000).length == pytest.approx([500, np.hypot(300, 900)])
    assert np.isnan(xdr.reflected_ray((300, 0, 0), receivers, 5000, through=(0, 0, -700)).time).tolist() == [
        False,
        True,
    ]


def test_rays_in_feet_and_radians():
    source = declared([300, 0, 0], "ft")
    direct = xdr.direct_ray(source, declared([(0, 0, -400)], "ft"), declared(10_000, "ft/s"))
    assert (direct.length[0], direct.time[0]) == pytest.approx((152.4, 0.05))
    wall = {"through": declared([500, 0, 0], "ft"), "dip": declared(np.pi / 2, "rad"), "strike": declared(np.pi, "rad")}
    echo = xdr.reflected_ray(source, source, 5000, **wall)
    assert echo.point[0] == pytest.approx([152.4, 0, 0], abs=1e-9)


def test_sources_are_matched_to_receivers_by_label():
    receivers = xr.DataArray([(0, 0, -400), (0, 0, -1200)], {"channel": [1, 2]}, ("channel", "axis"))
    sources = xr.DataArray([(500, 0, 0), (300, 0, 0)], {"channel": [2, 1]}, ("channel", "axis"))
    assert xdr.direct_ray(sources, receivers, 5000).length == pytest.approx([500, 1300])
