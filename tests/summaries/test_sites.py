import geopandas
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pargrid
from tests.samples import array, no_compute, sky

pytestmark = pytest.mark.filterwarnings("error::pargrid.PargridWarning")
LAT, LON = np.arange(4.5, 14), np.arange(-3.5, 12)
SITES = {"Jos": (9.87, 8.89), "007": (5.2, -0.1), "=1+1": (12.0, 3.0)}
FRAME = pd.DataFrame(SITES, ["lat", "lon"]).T


def plane(lat=LAT, lon=LON):
    grid = xr.Dataset(coords={"lat": lat, "lon": lon})
    return (100 * grid["lat"] + grid["lon"]).rename("ghi")


def rotated(degrees):
    y, x = np.mgrid[-9:10, -12:13]
    place = (x + 1j * y) * np.exp(1j * np.radians(degrees)) + 4.5 + 9.5j
    coords = {"lat": (("y", "x"), place.imag), "lon": (("y", "x"), place.real)}
    return xr.DataArray(100 * place.imag + place.real, coords, ("y", "x"))


@pytest.mark.parametrize(
    "field",
    [
        plane(),
        plane(LAT[::-1]).T,
        plane().assign_coords(lon=LON % 360).sortby("lon"),
        plane().rename(lat="latitude", lon="longitude").astype(np.float32),
        rotated(0),
    ],
    ids=["regular", "descending", "0 to 360", "renamed", "2-D"],
)
@pytest.mark.parametrize("lazy", [False, True])
def test_the_cell_that_holds_the_point_or_the_plane_through_it(field, lazy):
    with no_compute():
        field = field.chunk(4) if lazy else field
        cells, linear = field.pargrid.at_sites(SITES), pargrid.at_sites(field, SITES, "linear")
    assert cells["site"].values.tolist() == list(SITES)
    assert cells.values.tolist() == [958.5, 549.5, 1253.5]
    assert_allclose(cells["cell_lat"], [9.5, 5.5, 12.5])
    assert_allclose(cells["lat"], FRAME["lat"])
    assert_allclose(linear, 100 * FRAME["lat"] + FRAME["lon"])
    assert linear.dtype == linear.compute().dtype == field.dtype


def test_a_rotated_grid():
    field, points = rotated(30), pd.DataFrame(np.random.default_rng(0).uniform(4, 10, (50, 2)), columns=["lat", "lon"])
    assert_allclose(pargrid.at_sites(field, points, "linear"), 100 * points["lat"] + points["lon"])
    nearest = [field[np.hypot(field["lat"] - y, field["lon"] - x).argmin(...)] for y, x in points.values]
    assert_allclose(pargrid.at_sites(field, points), nearest)
    with pytest.warns(pargrid.PargridWarning, match=r"Outside the grid .*: corner, far\."):
        values = pargrid.at_sites(field, {"in": (9, 4), "corner": (22, -9), "far": (-9.5, -175.5)})
    assert values.isnull().values.tolist() == [False, True, True]


def test_uneven_cells_and_the_seam_of_a_global_grid():
    uneven = plane([1.0, 3.0]).assign_coords(lat=[1.0, 3.0]).to_dataset()
    uneven.coords["lat_bnds"] = (("lat", "bnds"), [[0, 1.2], [1.2, 5]])
    assert pargrid.at_sites(uneven, {"a": (1.5, 0.5)})["ghi"].item() == 300.5
    world = plane([0.0, 1.0], np.arange(0.5, 360))
    assert pargrid.at_sites(world, {"a": (0, -0.25)}, "linear").item() == pytest.approx(0.75 * 359.5 + 0.25 * 0.5)


@pytest.mark.parametrize("method", ["nearest", "linear"])
def test_sites_outside_or_on_an_empty_cell_are_named_and_not_moved(method):
    field = plane().where(plane() != 549.5)
    with pytest.warns(pargrid.PargridWarning, match=r"Outside the grid .*: Agadez\."):
        values = pargrid.at_sites(field, {"Agadez": (14.01, 8), "edge": (14, 11.5), "coast": (5.5, 0.2)}, method)
    assert_allclose(values, [np.nan, 1361.5, 550.5])
    with pytest.raises(pargrid.InputError, match="Oslo"):
        pargrid.at_sites(field, {"Oslo": (60, 11)}, method)
    with pytest.warns(pargrid.PargridWarning, match="No data .*for 007"):
        assert pargrid.at_sites(field, SITES, method).isnull().values.tolist() == [False, True, False]
    lazy = pargrid.at_sites(field.expand_dims(time=4).chunk(2), SITES, method)
    with pytest.warns(pargrid.PargridWarning, match="No data .*for 007"):
        lazy.compute()


def test_only_the_chunks_needed_are_read():
    read = []
    field = plane().chunk(2)
    field = field.copy(data=field.data.map_blocks(lambda block: read.append(1) or block, meta=np.empty((0, 0))))
    with pytest.warns(pargrid.PargridWarning, match="Oslo"):
        pargrid.at_sites(field, {**SITES, "Oslo": (60, 11)}).compute()
    assert len(read) == 3


def test_stations_and_points_are_matched_but_never_stretched():
    stations = pargrid.at_sites(plane(), SITES).rename(site="station")
    with pytest.warns(pargrid.PargridWarning, match="More than 1 km .*: near"):
        values = pargrid.at_sites(stations, {"same": (5.201, -0.1), "near": (9.8, 8.89)}, "linear")
    assert_allclose(values, [549.5, np.nan])
    assert pargrid.at_sites(array([1, 2]).chunk(), {"here": (9, 7.5)}).values.tolist() == [[1], [2]]
    with pytest.raises(pargrid.InputError, match="regions' means"):
        pargrid.at_sites(pargrid.zonal_mean(plane(), "Kano"), SITES)


def test_ratios_flags_and_error_bars():
    out = pargrid.estimate(sky(steps=2, freq="D"))
    out["dhi_low"] = out["dhi"]
    out["out_of_range"][:, 0, 0], out["out_of_range"][:, 1, 1] = 2, 4
    linear = pargrid.at_sites(out, {"a": (6, 4), "b": (5, 3)}, "linear")
    assert_allclose(linear["diffuse_fraction"], linear["dhi"] / linear["ghi"])
    assert linear["out_of_range"].values.tolist() == [[6, 2]] * 2
    assert linear["dhi_low"].equals(linear["dhi"])
    assert linear["time_bnds"].variable.equals(out["time_bnds"].variable)
    assert_allclose(pargrid.estimate(pargrid.at_sites(out[["ghi"]], {"b": (5, 3)}))["par"][:, 0], out["par"][:, 0, 0])


def assert_are_the_sites(sites, **keywords):
    values = pargrid.at_sites(plane(), sites, **keywords)
    assert values["site"].values.tolist() == list(SITES)
    assert_allclose(np.c_[values["lat"], values["lon"]], FRAME)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,lat,lon\nJos,9.87,8.89\n007,5.2,-0.1\n=1+1,12,3\n", "utf-8-sig"),
        ("My farms\n\nNo.;Longitude;Latitude;Farm\n1;8,89;9,870;Jos\n\n2;-0,1;5,2;'007\n3;3;12;'=1+1\n", "cp1252"),
        ('Site\tLat (°)\tLng\r\nJos\t9°52\'12"N\t8.89 E\r\n="007"\tN 5 12\t0°6\'W\r\n=1+1\t12°\t3\r\n', "utf-16"),
        ("crop,owner,GPS_lat,lon (°W)\nyam,Jos,9.87,8.89E\nyam,007,5.2,0.1\nrice,=1+1,12,3E\n", "utf-8"),
    ],
)
def test_spreadsheets_as_people_save_them(text, encoding, tmp_path):
    (tmp_path / "farms.csv").write_bytes(text.encode(encoding))
    assert_are_the_sites(tmp_path / "farms.csv")


def test_no_row_is_lost_and_no_name_is_changed(tmp_path):
    names = ["Ann", "#12", "NA", "Plot № 3, 16 m²", "1e3"]
    pd.DataFrame({"name": names, "lat": 9, "lon": 8}).to_csv(tmp_path / "farms.csv", index=False)
    assert pargrid.at_sites(plane(), tmp_path / "farms.csv")["site"].values.tolist() == names


def test_a_workbook_of_several_sheets_gets_a_remedy_that_works(tmp_path):
    with pd.ExcelWriter(tmp_path / "farms.xlsx") as book:
        for sheet in ("north", "south"):
            FRAME[:2].to_excel(book, sheet_name=sheet, index_label="name")
    with pytest.raises(pargrid.InputError, match=r"north, south\. Save the sheet of sites by itself"):
        pargrid.at_sites(plane(), tmp_path / "farms.xlsx")


def test_tables_and_layers(tmp_path):
    table = FRAME.reset_index(names="farm").assign(name="x")
    assert_are_the_sites(FRAME)
    assert_are_the_sites(table)
    assert_are_the_sites(table.rename(columns={"farm": "label"}), name="label")
    layer = geopandas.GeoDataFrame(table[["farm"]], geometry=geopandas.points_from_xy(table.lon, table.lat), crs=4326)
    assert_are_the_sites(layer.to_crs(32632))
    assert_are_the_sites(layer.__geo_interface__)
    for name in ("farms.shp", "farms.gpkg", "farms.geojson"):
        layer.to_file(tmp_path / name)
        assert_are_the_sites(str(tmp_path / name))
    table[:2].to_excel(tmp_path / "farms.xlsx", index=False)
    assert pargrid.at_sites(plane(), tmp_path / "farms.xlsx")["site"].values.tolist() == ["Jos", "007"]
    with pytest.raises(pargrid.InputError, match="use zonal_mean"):
        pargrid.at_sites(plane(), layer.assign(geometry=layer.to_crs(32632).buffer(100)))


def test_the_file_of_sites_is_never_overwritten(tmp_path):
    FRAME.to_csv(tmp_path / "farms.csv", index_label="name")
    days = pargrid.resample(pargrid.at_sites(sky(lat=LAT, lon=LON)["ghi"], tmp_path / "farms.csv"), "1D")
    with pytest.raises(pargrid.InputError, match="would overwrite"):
        pargrid.write(days, tmp_path / "farms.csv")


@pytest.mark.parametrize(
    ("sites", "message"),
    [
        ({}, "no sites"),
        ((9, 8), "cannot be a tuple"),
        ({"a": 9}, r"not \(lat, lon\)"),
        ({"a": (109, 8)}, "swapped"),
        ({"a": ("9 E", "8 N")}, "swapped"),
        ({"a": (9, np.nan)}, "'a' has no lon"),
        (FRAME.rename(index={"007": "Jos"}), "Two sites are called 'Jos'"),
        (FRAME.drop(columns="lon"), "Theirs are: name, lat"),
        ("nowhere.csv", "no file"),
    ],
)
def test_bad_sites(sites, message):
    with pytest.raises(pargrid.InputError, match=message):
        pargrid.at_sites(plane(), sites)
