import json
import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio
from numpy.testing import assert_allclose
from playwright.sync_api import sync_playwright

import pargrid
from pargrid.cli import main
from tests.samples import MJ, P, array, collection, sky, square

MARKUP, FORMULA = "</script><img src=x onerror=document.title='run'>$\\bad$", "=1+1"
REGIONS = collection(square(MARKUP, 3, 5, 5, 7), square(FORMULA, 5, 5, 7, 7), square("Ọ̀yọ́", 3, 7, 7, 8))
GHI_MJ = np.array([16.0, 16, 20, 20])  # from west to east


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("atlas")
    ghi = array(np.ones(12), "2021", "MS", units="MJ m-2 d-1", lat=[7.5, 6.5, 5.5], lon=np.arange(3.5, 7))
    ghi *= GHI_MJ
    ghi[7] /= 2
    ghi.to_netcdf(root / "in.nc")
    (root / "r.geojson").write_text(json.dumps(REGIONS))
    flags = ["--regions", root / "r.geojson", "--par-model", "constant", "--geotiff", "--dry-season", "12-2"]
    assert main(["atlas", *map(str, [root / "in.nc", "-o", root / "atlas", *flags])]) == 0
    return root / "atlas"


def test_the_folder_has_every_map(folder):
    stems = [f"{v}_{p}" for v in ("par", "dli", "dhi", "diffuse_fraction") for p in ("annual", "seasonal", "monthly")]
    expected = {f"{stem}.{kind}" for stem in (*stems, "par_spread_annual") for kind in ("png", "pdf")}
    assert {path.name for path in (folder / "maps").iterdir()} == expected
    assert_allclose(pargrid.open_dataset(folder / "climatology.nc")["par"].sel(month=1, lat=5.5), 0.45 * GHI_MJ * MJ)


def test_the_table_has_a_row_for_each_region_and_names_stay_text(folder):
    table = pd.read_csv(folder / "states.csv", index_col="region")
    assert table.index.tolist() == [MARKUP, f"'{FORMULA}", "Ọ̀yọ́"]
    assert_allclose(table["PAR dry (MJ m-2 d-1)"], 0.45 * np.array([16, 20, 18]))
    assert_allclose(table["PAR annual (MJ m-2 d-1)"], 0.45 * np.array([16, 20, 18]) * (1 - 15.5 / 365), atol=1e-3)


def test_gdal_places_the_geotiffs(folder):
    with rasterio.open(folder / "geotiff/par_monthly.tif") as tiff:
        assert (tuple(tiff.bounds), tiff.crs.to_epsg(), tiff.descriptions[7]) == ((3, 5, 7, 8), 4326, "Aug")
        assert_allclose(next(tiff.sample([(6.9, 5.1)]))[[0, 7]], [9, 4.5], rtol=1e-6)


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
@pytest.mark.parametrize("width", [1200, 360])
def test_the_page_in_chromium(folder, width):
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
        problems = []
        page.on("pageerror", lambda error: problems.append(error))
        page.on("requestfailed", lambda request: problems.append(request.url))
        page.goto((folder / "index.html").as_uri())

        page.select_option("#period", label="Aug")
        page.select_option("#region", label=FORMULA)
        assert page.inner_text("#region-name") == f"{FORMULA}: Aug"
        assert page.locator("#facts dd").first.inner_text().startswith("4.50 MJ")
        page.select_option("#variable", label="Daily light integral")
        assert page.locator("#cycle circle").count() == 12
        assert page.locator("#cycle circle.chosen").text_content().startswith(f"Aug: {4.5 * 4.57:.1f} mol")
        page.locator("#map path").first.click()
        assert page.inner_text("#region-name") == f"{MARKUP}: Aug"

        for order in ([FORMULA, "Ọ̀yọ́", MARKUP], [MARKUP, "Ọ̀yọ́", FORMULA]):
            page.locator("#table thead button").nth(1).click()
            assert page.locator("#table tbody th").all_inner_texts() == order
        assert page.locator("#rivals dt").count() == 5
        assert "It is not the error" in page.inner_text("main")
        assert "Bauchi monthly" in page.inner_text("#errors")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert (page.title(), problems) == ("PAR atlas", [])
        browser.close()


@pytest.mark.filterwarnings("ignore::pargrid.PargridWarning")
def test_a_part_year_of_sunshine_gives_what_it_can_and_replaces_an_older_atlas(cli, folder, tmp_path):
    shutil.copytree(folder, tmp_path / "atlas")
    array([5, 6], "2021", "MS", "sunshine", "h", np.arange(4.5, 14), np.arange(2.5, 15)).to_netcdf(tmp_path / "in.nc")
    code, _, errors = cli("atlas", tmp_path / "in.nc", "-o", tmp_path / "atlas", "--par-model", "akure-16b")
    assert code == 0
    assert "no data for Mar" in errors
    assert {path.stem for path in (tmp_path / "atlas/maps").iterdir()} == {"par_monthly", "dli_monthly"}
    table = pd.read_csv(tmp_path / "atlas/states.csv")
    assert len(table) == 37
    assert table["PAR annual (MJ m-2 d-1)"].isna().all()


def test_refusals(cli, folder, tmp_path):
    array([200, 200], lat=[30, 31], lon=[7, 8]).to_netcdf(tmp_path / "sahara.nc")
    array([200, 200]).to_netcdf(tmp_path / "point.nc")
    shutil.copytree(folder, tmp_path / "mine")
    (tmp_path / "mine/maps/edited.png").touch()
    for arguments, message in [
        ([tmp_path / "sahara.nc", "-o", tmp_path / "atlas"], "does not cover the region"),
        ([tmp_path / "point.nc", "-o", tmp_path / "atlas"], "stations or a point"),
        (["-o", tmp_path / "mine"], "maps/edited.png, which is no part of an atlas"),
        (["-o", tmp_path / "atlas", "--dry-season", "Nov"], "no season"),
    ]:
        code, _, errors = cli("atlas", *arguments)
        assert code == 2
        assert message in errors
    assert not (tmp_path / "atlas").exists()


def test_map_panels_share_a_scale_and_say_what_they_show():
    out = pargrid.estimate(pargrid.demo_dataset())
    figure = pargrid.plot.maps(out, "dhi", "month")
    *panels, bar = figure.axes
    assert len(panels) == 12
    assert len({ax.collections[0].get_clim() for ax in panels}) == 1
    assert bar.get_xlabel() == "DHI (MJ m⁻² d⁻¹)"
    assert all(fact in figure.get_supxlabel() for fact in ("1983", "DEMONSTRATION", "spitters", "not official"))
    lagos = pargrid.plot.maps(out.assign(par=out["par"] * 0 + 7 * MJ), regions="Lagos").axes[0].collections[0]
    assert_allclose(lagos.get_array(), 7)


def test_charts_draw_the_data():
    months = pargrid.estimate(array(np.arange(10, 22), "2021", "MS", units="MJ m-2 d-1"), par_model="constant")
    assert_allclose(pargrid.plot.annual_cycle(months).axes[0].lines[0].get_ydata(), 0.45 * np.arange(10, 22))

    hour, ppfd = pargrid.plot.diurnal_cycle(pargrid.estimate(sky(0.6, lat=9.0, lon=100.0))).axes[0].lines[0].get_data()
    assert np.average(hour, weights=ppfd) == pytest.approx(12, abs=0.05)

    scatter = pargrid.plot.predicted_against_observed([0, 11, 22], [0, 10, 20]).axes[0]
    assert scatter.collections[0].get_offsets().tolist() == [[10, 11], [20, 22]]
    assert "bias +10.0%" in scatter.texts[0].get_text()
    for draw, data in ((pargrid.plot.diurnal_cycle, months), (pargrid.plot.maps, pargrid.estimate(sky(**P)))):
        with pytest.raises(pargrid.InputError):
            draw(data)
