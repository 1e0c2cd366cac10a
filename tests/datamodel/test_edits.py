"""Data that the user has worked on with plain xarray."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pargrid
from tests.samples import edges, sky, top_of

pytestmark = pytest.mark.filterwarnings("error::pargrid.PargridWarning", "ignore:Variable time has datetime type")
as_dataset_and_array = pytest.mark.parametrize("part", [lambda ds: ds, lambda ds: ds["ghi"]], ids=["dataset", "array"])


@as_dataset_and_array
@pytest.mark.parametrize("hours", [24, 6, 2])
def test_coarsened_hours_cover_their_whole_run(part, hours):
    out = pargrid.estimate(part(sky(0.5, 96)).coarsen(time=hours).mean())
    same = sky(0.5, 96 // hours, f"{hours}h")
    assert edges(out) == edges(same)
    assert_allclose(out["diffuse_fraction"], pargrid.estimate(same)["diffuse_fraction"], atol=2e-3)


@as_dataset_and_array
@pytest.mark.parametrize("steps", [slice(12, None, 24), slice(None, None, 3), [3, 4, 40], [12]])
def test_a_selection_keeps_its_hours(part, steps):
    ds = sky(0.5, 96)
    assert edges(pargrid.estimate(part(ds).isel(time=steps))) == edges(ds.isel(time=steps))


def test_an_odd_run_could_be_a_selection_and_the_remedy_works():
    ds = sky(0.5, 96)
    coarse = ds.coarsen(time=3).mean()
    with pytest.warns(pargrid.PargridWarning, match="averaged instead.*interval='3h'"):
        pargrid.estimate(coarse)
    mended = pargrid.standardize(coarse, interval="3h")
    assert_allclose(top_of(mended), top_of(ds).coarsen(time=3).mean(), rtol=1e-3, atol=0.05)


@pytest.mark.parametrize(
    "edited",
    [
        lambda: sky(0.5, 24).coarsen(time=24).mean(),
        lambda: sky(0.5, 60).coarsen(time=24, boundary="pad").mean(),
        lambda: sky(0.5, 24, "MS", "2020-01").coarsen(time=3).mean(),
        lambda: sky(0.5, 24, "MS", "2020-01").coarsen(time=12).mean(),
        lambda: sky(0.5, 72).coarsen(time=24).mean().drop_encoding(),
    ],
)
def test_averaged_bounds_that_cannot_be_mended_are_asked_about(edited):
    for use in (pargrid.estimate, pargrid.climatology):
        with pytest.raises(pargrid.InputError, match=r"do not fit the stamps.*interval"):
            use(edited())


def test_coarsened_hours_saved_by_xarray_are_asked_about_and_the_remedy_works(tmp_path):
    sky(0.5, 72).coarsen(time=24).mean().to_netcdf(tmp_path / "days.nc")
    with pytest.raises(pargrid.InputError, match="do not fit the stamps"):
        pargrid.open_dataset(tmp_path / "days.nc")
    mended = pargrid.open_dataset(tmp_path / "days.nc", interval="1D")
    assert edges(mended) == edges(sky(0.5, 3, "D"))


def test_selected_months_and_selections_in_files_are_left_alone(tmp_path):
    januaries = sky(0.5, 36, "MS", "2020-01").isel(time=slice(None, None, 12))
    noons = sky(0.5, 72).isel(time=slice(12, None, 24))
    for ds in (januaries, noons):
        ds.to_netcdf(tmp_path / "part.nc")
        with xr.open_dataset(tmp_path / "part.nc") as saved:
            assert edges(pargrid.estimate(saved)) == edges(pargrid.estimate(ds)) == edges(ds)


def test_a_coarsened_grid_has_wider_cells():
    ds = sky(0.5, 2, "D", lat=np.arange(3.25, 15, 0.5), lon=np.arange(2.25, 16, 0.5)).coarsen(lat=4, lon=4).mean()
    assert_allclose(pargrid.zonal_mean(ds)["coverage"], 1, atol=1e-3)
    assert_allclose(pargrid.estimate(ds)["lat_bnds"][0], [3, 5])
