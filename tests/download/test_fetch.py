import datetime
import json
import subprocess
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pargrid
from pargrid.download import api, cache, http
from pargrid.regions.box import Box
from tests.download.power_server import PowerServer, served_ghi
from tests.samples import MJ, sky

SMALL = (7, 8, 9, 10)


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    """Every default leads to loopback, so that no test can reach the real service."""
    running = PowerServer(tmp_path / "store.zarr")
    monkeypatch.setenv("PARGRID_API_URL", f"{running.url}/api/temporal")
    monkeypatch.setenv("PARGRID_ZARR_URL", f"{running.url}/store.zarr")
    monkeypatch.setenv("PARGRID_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield running
    running.shutdown()
    running.server_close()


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(http, "time", SimpleNamespace(sleep=taken.append, monotonic=http.time.monotonic))
    return taken


@given(west=st.floats(-180, 179), south=st.floats(-90, 89), width=st.floats(0.01, 45), height=st.floats(0.01, 45))
def test_tiles_cover_any_box_within_the_limits(west, south, width, height):
    box = Box(west, south, min(west + width, 180), min(south + height, 90))
    tiles = np.array(api.tiles(box))
    sides = tiles[:, 2:] - tiles[:, :2]
    assert ((sides >= 2) & (sides <= 10)).all()
    lowest, highest = tiles[:, :2].min(axis=0), tiles[:, 2:].max(axis=0)
    assert ((lowest <= box[:2]) & (highest >= box[2:]) & (highest <= (180, 90))).all()
    assert sides.prod(axis=1).sum() == (highest - lowest).prod()


def test_nigeria_by_tile_year_and_parameter_feeds_run(cli, server, tmp_path):
    flags = ["--region", "nigeria", "--start", 2015, "--end", 2016, "--parameters", "RH2M"]
    code, said, _ = cli("fetch", *flags, "-o", tmp_path / "power.nc")
    assert (code, len(server.served)) == (0, 2 * 2 * 2)
    assert f"v2.8, accessed {cache.today()}" in said

    assert (
        cli("run", tmp_path / "power.nc", "-o", tmp_path / "par.nc", "--diffuse-model", "west-africa-humidity")[0] == 0
    )
    out = pargrid.open_dataset(tmp_path / "par.nc")
    assert dict(out["dhi"].sizes) == {"time": 731, "lat": 10, "lon": 13}
    assert out["dhi"].notnull().all()
    assert_allclose(out["ghi"], served_ghi(out["time"].dt.year, out["lat"], out["lon"]) * 3.6 * MJ)


def test_a_429_on_the_31st_call_is_waited_out_and_nothing_is_fetched_twice(server, pauses):
    server.troubles = {31: lambda h: h.answer(429, b"", Retry_After=7), 32: lambda h: h.answer(503, b"")}
    ds = pargrid.fetch(SMALL, 1990, 2024, step="monthly")
    assert pauses == [7, 2]
    assert len(server.served) == len(set(server.served)) == 35
    assert pargrid.fetch(SMALL, 1990, 2024, step="monthly").equals(ds)
    assert server.calls == 37


def test_silence_and_damaged_answers_are_tried_again(server, pauses):
    server.troubles = {
        1: lambda h: threading.Event().wait(1.5),
        2: lambda h: h.answer(200, b'{"features": [', Content_Length=999),
        3: lambda h: h.answer(200, b"<html>Maintenance</html>"),
    }
    assert pargrid.fetch(SMALL, 2020, 2020, step="monthly", timeout=0.5).sizes["time"] == 12
    assert pauses == [1, 2, 4]


def test_a_server_that_stays_down_is_given_up_on(cli, server, pauses, tmp_path):
    server.troubles = dict.fromkeys(range(1, 99), lambda h: h.answer(500, b""))
    code, _, errors = cli("fetch", "--start", 2020, "--end", 2020, "-o", tmp_path / "power.nc")
    assert (code, server.calls) == (1, 7)
    assert "it answered 500. Run the same command again" in errors


@pytest.mark.parametrize("body", [{"messages": ["Too far north."]}, {"detail": [{"msg": "Too far north."}]}])
def test_a_422_is_final_and_its_reason_is_shown(server, body):
    server.troubles = {1: lambda h: h.answer(422, json.dumps(body).encode())}
    with pytest.raises(pargrid.InputError, match="Too far north"):
        pargrid.fetch(SMALL, 2020, 2020)
    assert server.calls == 1


def test_an_omitted_parameter_is_noticed_and_not_cached(tmp_path):
    with pytest.raises(pargrid.InputError, match=r"without T2MDEW\. T2MDEW is not available"):
        pargrid.fetch(SMALL, 2020, 2020, step="monthly", parameters=["dew_point"])
    assert not list(tmp_path.rglob("*T2MDEW*"))


@pytest.mark.parametrize(
    "keywords", [{"start": 1983}, {"end": 2019}, {"end": 3000}, {"step": "weekly"}, {"parameters": "WS2M"}]
)
def test_impossible_requests_are_never_sent(server, keywords):
    with pytest.raises(pargrid.InputError):
        pargrid.fetch(SMALL, **{"start": 2020, "end": 2020, **keywords})
    assert server.calls == 0


def test_a_killed_fetch_resumes_to_the_same_result(server, tmp_path):
    command = [sys.executable, "-m", "pargrid", "fetch", "--start", "2018", "--end", "2020", "--step", "monthly"]
    server.troubles = {4: lambda handler: first.kill()}
    with subprocess.Popen(command, cwd=tmp_path) as first:
        assert first.wait(120) != 0
    assert not list(tmp_path.glob("*.nc"))
    subprocess.run(command, cwd=tmp_path, check=True)
    assert len(server.served) == len(set(server.served)) == 6

    unbroken = pargrid.fetch("nigeria", 2018, 2020, step="monthly", cache=tmp_path / "another")
    xr.testing.assert_equal(pargrid.open_dataset(tmp_path / "power_monthly_2018_2020.nc").compute(), unbroken.compute())


def test_damaged_or_provisional_cache_entries_are_fetched_again(server, tmp_path, monkeypatch):
    def fetch_on(*day):
        monkeypatch.setattr(cache, "today", lambda: datetime.date(*day))
        pargrid.fetch(SMALL, 2020, 2020, step="monthly")
        return server.calls

    assert [fetch_on(2021, 1, 5), fetch_on(2021, 1, 5), fetch_on(2022, 1, 1), fetch_on(2025, 1, 1)] == [1, 1, 2, 2]
    next((tmp_path / "cache/v1").rglob("*.json")).write_text("{")
    assert fetch_on(2025, 1, 1) == 3


def test_a_cache_in_format_1_is_used(server, tmp_path):
    feature = {
        "geometry": {"coordinates": [7.5, 8.5]},
        "properties": {"parameter": {"ALLSKY_SFC_SW_DWN": {"202001": 5}}},
    }
    entry = {
        "features": [feature],
        "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "kW-hr/m^2/day"}},
        "pargrid_accessed": "2026-01-01",
    }
    folder = tmp_path / "cache/v1" / cache.digest(f"{server.url}/api/temporal/monthly/regional")
    folder.mkdir(parents=True)
    (folder / "monthly_ALLSKY_SFC_SW_DWN_2020_7_8_9_10.json").write_text(json.dumps(entry))
    assert pargrid.fetch(SMALL, 2020, 2020, step="monthly")["ghi"].values.item() == pytest.approx(18 * MJ)
    assert server.calls == 0


def test_hourly_grids_come_from_the_store_cut_to_the_region(server):
    ghi = sky(0.6, 24 * 12, start="2019-12-30", lat=np.arange(0.5, 20), lon=np.arange(0.5, 20))["ghi"].astype("float32")
    ghi[24 * 7 :] = np.nan
    store = ghi.assign_coords(time=ghi["time"].values).to_dataset(name="ALLSKY_SFC_SW_DWN").chunk(time=48, lat=5, lon=5)
    store.assign_attrs(time_standard="UTC").to_zarr(server.store, zarr_format=2, consolidated=True)

    ds = pargrid.fetch(SMALL, 2020, 2020, step="hourly")
    xr.testing.assert_equal(ds["ghi"].compute(), ghi[48 : 24 * 7].sel(lat=slice(8, 10), lon=slice(7, 9)))
    assert [path.split("/")[-1] for path in server.served if "ALLSKY" in path] == [f"{n}.1.1" for n in range(1, 6)]
    calls = server.calls
    assert pargrid.fetch(SMALL, 2020, 2020, step="hourly").equals(ds)
    assert server.calls == calls
    with pytest.raises(pargrid.InputError, match="has no RH2M"):
        pargrid.fetch(SMALL, 2020, 2020, step="hourly", parameters="RH2M")
