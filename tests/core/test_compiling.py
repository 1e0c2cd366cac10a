"""Kernels give the same bits in NumPy and compiled, and a small run starts neither Numba nor pvlib."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import pargrid
from pargrid.core import compiling
from tests.samples import sky


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("freq", "steps"), [("h", 30), ("D", 7), ("MS", 2)])
def test_both_ways_agree_to_the_last_bit(monkeypatch, dtype, freq, steps):
    ds = sky(steps=steps, freq=freq, start="2020-06-01", lat=(-80.0, -66.0, 9.0, 67.0, 90.0), lon=range(-180, 180, 20))
    ghi = ds["ghi"].values.astype(dtype)
    ghi[1, 2, :6] = [np.nan, -5, -50, 9999, 1500, np.inf]
    ds = ds.assign(ghi=ds["ghi"].copy(data=ghi))

    def results(start_seconds):
        monkeypatch.setattr(compiling, "_uncompiled_seconds", 0.0)
        monkeypatch.setattr(compiling, "_START_SECONDS", start_seconds)
        position = pargrid.solar_position(ds["time"], ds["lat"], ds["lon"])
        return [position, *(pargrid.estimate(ds, diffuse_model=name) for name in ("erbs", "spitters"))]

    for plain, compiled in zip(results(np.inf), results(-1), strict=True):
        xr.testing.assert_identical(plain, compiled)


def test_a_small_run_starts_neither_numba_nor_pvlib(tmp_path):
    pargrid.write(sky(lat=range(4, 15), lon=range(2, 15)), tmp_path / "in.nc")
    program = (
        "import sys; from pargrid.cli import main; assert main() == 0; assert not {'numba', 'pvlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program, "run", tmp_path / "in.nc", "-o", tmp_path / "out.nc"], check=True)
