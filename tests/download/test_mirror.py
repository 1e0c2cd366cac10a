"""The hourly store's mirror, and caches that a release wrote."""

import shutil

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pargrid
from pargrid.download import cache
from tests.download.power_server import served_ghi
from tests.samples import DATA, MJ, sky

SMALL = (7, 8, 9, 10)
GHI = "ALLSKY_SFC_SW_DWN"

pytestmark = pytest.mark.filterwarnings("ignore:POWER's hourly radiation ends")


@pytest.fixture(scope="module")
def hours():
    """Twelve days from 30 December 2019."""
    ghi = sky(0.6, 24 * 12, start="2019-12-30", lat=np.arange(0.5, 20), lon=np.arange(0.5, 20))["ghi"].astype("float32")
    return ghi.assign_coords(time=ghi["time"].values)


def publish(server, ghi, hours_a_chunk=48, **others):
    store = xr.Dataset({GHI: ghi, **others}, attrs={"time_standard": "UTC"}).chunk(time=hours_a_chunk, lat=10, lon=10)
    store.to_zarr(server.store, zarr_format=2, consolidated=True, mode="w")


def fetched(server, start, end, region=SMALL):
    """The GHI, and the chunks of it that were asked for."""
    server.served.clear()
    ghi = pargrid.fetch(region, start, end, step="hourly")["ghi"].compute()
    return ghi, [path.split("/")[-1] for path in server.served if GHI in path]


def cut(ghi):
    return ghi.sel(lat=slice(8, 10), lon=slice(7, 9))


def test_hourly_grids_come_from_the_store_cut_to_the_region(server, hours):
    publish(server, hours.where(hours["time"] < np.datetime64("2020-01-06")))
    with pytest.warns(pargrid.PargridWarning, match="ends on 2020-01-05"):
        ghi, chunks = fetched(server, 2020, 2020)
    xr.testing.assert_equal(ghi, cut(hours[48 : 24 * 7]))
    assert chunks == [f"{n}.0.0" for n in range(1, 6)]
    calls = server.calls
    assert fetched(server, 2020, 2020)[0].equals(ghi)
    assert server.calls == calls
    with pytest.raises(pargrid.InputError, match="has no RH2M"):
        pargrid.fetch(SMALL, 2020, 2020, step="hourly", parameters="RH2M")


def test_other_years_and_regions_fetch_only_the_chunks_that_are_new(server, hours):
    publish(server, hours, 144)
    assert fetched(server, 2019, 2019)[1] == ["0.0.0"]
    assert fetched(server, 2020, 2020)[1] == ["1.0.0"]
    xr.testing.assert_equal(fetched(server, 2019, 2020)[0], cut(hours))
    assert server.served == []
    assert fetched(server, 2019, 2019, (7, 8, 11, 10))[1] == ["0.0.1"]


def test_on_a_later_day_only_provisional_chunks_are_fetched_as_the_store_grows(server, hours, set_day):
    set_day(2020, 7, 4)  # 180 days after 6 January
    publish(server, hours[:216], 96)
    assert fetched(server, 2019, 2020)[1] == ["0.0.0", "1.0.0", "2.0.0"]
    set_day(2020, 7, 5)
    publish(server, hours, 96)
    ghi, chunks = fetched(server, 2019, 2020)
    assert chunks == ["1.0.0", "2.0.0"]
    xr.testing.assert_equal(ghi, cut(hours))


def test_chunks_are_not_reused_once_the_store_starts_elsewhere_or_they_are_cut_short(server, hours, set_day, tmp_path):
    set_day(2020, 12, 1)
    publish(server, hours, 144)
    fetched(server, 2020, 2020)
    set_day(2020, 12, 2)
    publish(server, hours[24:], 144)
    xr.testing.assert_equal(fetched(server, 2020, 2020)[0], cut(hours[48:]))
    next(tmp_path.glob(f"cache/v2/*/hourly.zarr/{GHI}/1.0.0")).write_bytes(b"cut")
    assert fetched(server, 2020, 2020)[1] == ["1.0.0"]


def test_aerosol_depth_comes_by_the_hour_and_its_lag_is_told(cli, server, hours, tmp_path):
    aerosol = xr.full_like(hours, 0.4).where(hours["time"] < np.datetime64("2020-01-08"))
    publish(server, hours, 144, AOD_55=aerosol.drop_attrs(deep=False).assign_attrs(units="1"))
    flags = ["--region", "7,8,9,10", "--start", 2020, "--end", 2020, "--step", "hourly"]
    code, _, errors = cli("fetch", *flags, "--parameters", "aerosol_depth", "-o", tmp_path / "power.nc")
    assert code == 0
    assert "no aerosol_depth (AOD_55) for 2020-01-08 to 2020-01-10" in errors
    assert_allclose(pargrid.open_dataset(tmp_path / "power.nc")["aerosol_depth"][:24], 0.4, rtol=1e-3)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_cache_is_used_with_no_request(server, tmp_path, version):
    """A cache's folders are named for the addresses, and the samples' server had another port."""
    routes = {
        "monthly": "api/temporal/monthly/regional",
        "daily": "api/temporal/daily/regional",
        "hourly": "store.zarr",
    }
    for folder in (DATA / f"format_{version}/cache").glob("v*/*"):
        step = min(path.name for path in folder.iterdir()).replace(".", "_").split("_")[0]
        shutil.copytree(folder, tmp_path / "cache" / folder.parent.name / cache.digest(f"{server.url}/{routes[step]}"))

    for step, count in (("monthly", 12), ("daily", 366)) if version == 1 else ():
        ghi = pargrid.fetch(SMALL, 2020, 2020, step=step)["ghi"]
        assert ghi.shape == (count, 2, 2)
        assert_allclose(ghi.isel(time=-1), served_ghi(2020, ghi["lat"], ghi["lon"]) * 3.6 * MJ)
    for start in (2020, 2019):  # It was written for 2020, and its first chunk reaches back into 2019.
        ghi = fetched(server, start, 2020)[0]
        assert ghi.shape == (24 * (2021 - start), 2, 2)
        assert_allclose(ghi.isel(lat=0, lon=0)[-24:], np.r_[[0] * 7, [100] * 3, [400] * 3, [100] * 3, [0] * 8])
    assert server.calls == 0


def test_folders_keep_their_names():
    """The SHA-256 of "abc" is in FIPS 180-2."""
    assert cache.digest("abc") == "ba7816bf8f01cfea"
