"""What the tests and the doctests share."""

import os
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import xarray as xr

import xdas_register as xdr

matplotlib.use("Agg")
FIELD_DATA = Path(os.environ["XDAS_REGISTER_DATA"]).resolve() if os.environ.get("XDAS_REGISTER_DATA") else None


@pytest.fixture(scope="session")
def field_data():
    """The folder of public field files. A test that asks for it skips without it."""
    if FIELD_DATA is None or not (FIELD_DATA / "M2p46").exists():
        pytest.skip("XDAS_REGISTER_DATA does not point at the field data")
    return FIELD_DATA


@pytest.fixture(autouse=True)
def _clean_slate(request, doctest_namespace, monkeypatch):
    """Doctests see np, xr and xdr and run in a scratch folder; no test leaves a figure open."""
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace.update(np=np, xr=xr, xdr=xdr)
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
