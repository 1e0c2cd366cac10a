"""Leaving whole stations out."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pargrid
from tests.samples import sky


@pytest.fixture(scope="module")
def stations():
    """Three stations whose diffuse fractions are 0.4, 0.5 and 0.9."""
    at = {"lat": xr.DataArray([5.0, 9, 13], dims="station"), "lon": xr.DataArray([3.0, 8, 13], dims="station")}
    ds = sky(steps=20, freq="D").sel(at).assign_coords(station=["Aba", "Jos", "Kano"])
    return ds.assign(dhi=ds["ghi"].copy(data=ds["ghi"].values * [0.4, 0.5, 0.9]))


def test_each_station_is_predicted_from_the_others(stations):
    result = pargrid.fit(stations.chunk(station=1), "DHI/H ~ 1", holdout="station")
    assert_allclose(result.held_out / stations["ghi"], np.tile([0.7, 0.65, 0.45], (20, 1)))
    assert "at Kano: bias -50.0%" in repr(result)


def test_the_command(stations, cli, tmp_path):
    pargrid.write(stations, tmp_path / "in.nc")
    assert "at Aba: bias +75.0%" in cli("fit", tmp_path / "in.nc", "--form", "DHI/H ~ 1", "--holdout", "station")[1]


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        (lambda ds: ds.isel(station=0), {}, "the input has 1"),
        (lambda ds: ds, {"per_cell": True}, "no other station"),
        (lambda ds: ds.assign(dhi=ds["dhi"].where(ds["station"] == "Jos")), {}, "fewer than two"),
    ],
)
def test_it_needs_two_stations_pooled(stations, change, keywords, message):
    with pytest.raises(pargrid.InputError, match=message):
        pargrid.fit(change(stations), "DHI/H ~ 1", holdout="station", **keywords)
