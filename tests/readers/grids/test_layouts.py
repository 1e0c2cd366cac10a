import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pargrid
from tests.readers.grids.makers import DAY, LAT, LON, SHARES, assert_values, bounds_of
from tests.samples import array, no_compute

LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [33.0, 45.0],
    "latitude_of_projection_origin": 23.0,
    "longitude_of_central_meridian": -96.0,
    "semi_major_axis": 6378206.4,
    "inverse_flattening": 294.9786982,
}
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}


def wrf(hours):
    dims = ("Time", "south_north", "west_east")
    lon, lat = (np.repeat(each[None], len(hours), axis=0) for each in np.meshgrid(LON, LAT))
    return xr.Dataset(
        {
            "Times": ("Time", np.array([f"2020-03-20_{hour:02d}:00:00" for hour in hours], "S19")),
            "SWDOWN": (dims, DAY[hours, None, None] * SHARES, {"units": "W m-2"}),
        },
        {
            "XLAT_U": (("Time", "south_north", "stag"), np.zeros((len(hours), 2, 4)), {"units": "degree_north"}),
            "XLAT": (dims, lat, {"units": "degree_north"}),
            "XLONG": (dims, lon, {"units": "degree_east"}),
        },
    )


def projected(mapping, x, y, names=("x", "y"), **attrs):
    ghi = array([200, 210], lat=[0], lon=[0]).rename(lon=names[0], lat=names[1]).assign_attrs(grid_mapping="projection")
    coords = {name: (name, [value], attrs) for name, value in zip(names, (x, y), strict=True)}
    return xr.Dataset({"ghi": ghi, "projection": ((), 0, mapping)}).assign_coords(coords)


def test_the_real_wrf_file(real_data):
    ds = pargrid.open_dataset(real_data / "other_grids/wrf_d01_allvars_cropped_compressed.nc")
    assert float(ds["ghi"].mean()) == pytest.approx(558.94, abs=0.01)
    assert (ds["lat"].shape, bounds_of(ds)[0]) == ((8, 10), ["2005-09-21T00"] * 2)


def test_wrf_holds_instants_in_one_file_or_many(tmp_path):
    for hour in (9, 12):
        wrf([hour]).to_netcdf(tmp_path / f"wrfout_d01_{hour}")
    with no_compute():
        from_memory = pargrid.standardize(wrf([9, 12]).chunk())
    for ds in (pargrid.open_dataset(tmp_path / "wrfout*"), from_memory):
        assert_values(ds["ghi"], DAY[[9, 12]])
        assert bounds_of(ds) == [["2020-03-20T09"] * 2, ["2020-03-20T12"] * 2]
        assert ds["lat"][:, 0].values.tolist() == LAT
    assert bounds_of(pargrid.standardize(wrf([9, 12]).isel(Time=1))) == [["2020-03-20T12"] * 2]


def test_a_moving_nest_is_refused():
    moving = wrf([9, 12])
    moving["XLAT"].values[1] += 0.5
    with pytest.raises(pargrid.InputError, match="moves with time"):
        pargrid.standardize(moving)


@pytest.mark.parametrize(("units", "size"), [("m", 1), ("km", 1000)])
def test_projected_axes_with_a_false_origin(cli, tmp_path, units, size):
    """Snyder's example in Map Projections: A Working Manual, where 35 N 75 W is (1,894,410.9 m, 1,564,649.5 m)."""
    mapping = LAMBERT | {"false_easting": 400e3 / size}
    projected(mapping, (1894410.9 + 400e3) / size, 1564649.5 / size, units=units).to_netcdf(tmp_path / "a.nc")
    assert cli("run", tmp_path / "a.nc", "-o", tmp_path / "par.nc")[0] == 0
    out = pargrid.open_dataset(tmp_path / "par.nc")
    assert_allclose([out["lat"].item(), out["lon"].item()], [35, -75], atol=1e-3)
    assert [c.attrs["standard_parallel"][1] for c in out.coords.values() if "grid_mapping_name" in c.attrs] == [45]


def test_a_rotated_pole_with_no_latitudes():
    """The rotated origin lies 90 degrees from the pole, on the opposite meridian."""
    ds = pargrid.standardize(projected(ROTATED, 0.0, 1.0, ("rlon", "rlat"), units="degrees"))
    assert_allclose([ds["lat"].item(), ds["lon"].item()], [51.75, 18], atol=1e-6)


def test_x_and_y_that_are_degrees_need_no_pyproj_and_others_name_it(monkeypatch):
    with pytest.raises(pargrid.InputError, match=r"grid mapping cannot be understood.*add `lat` and `lon`"):
        pargrid.standardize(unknown := projected({"grid_mapping_name": "home_made"}, 0, 0))
    assert pargrid.standardize(unknown.assign_coords(lat=("y", [9.0]), lon=("x", [7.5])))["lat"] == 9
    monkeypatch.setitem(sys.modules, "pyproj", None)
    ds = pargrid.standardize(projected({"grid_mapping_name": "latitude_longitude"}, 7.5, 9.0))
    assert ds["ghi"].sel(lat=9, lon=7.5).values.tolist() == [200, 210]
    with pytest.raises(pargrid.InputError, match=r"pip install .*projections"):
        pargrid.standardize(projected(LAMBERT, 0, 0))


def test_a_variable_named_by_its_standard_name(tmp_path):
    array([200, 210], name="surface_downwelling_shortwave_flux_in_air").to_netcdf(tmp_path / "a.nc")
    assert pargrid.open_dataset(tmp_path / "a.nc")["ghi"].values.tolist() == [200, 210]


def test_float32_stamps_a_second_off_their_bounds(tmp_path):
    days = (pd.Timestamp("2020-03-20") - pd.Timestamp("2019-06-01")).days + np.arange(25) / 24
    attrs = {"units": "days since 2019-06-01", "bounds": "time_bnds"}
    ds = array(DAY, name="rsds").to_dataset().assign_coords(time=("time", days[:-1].astype("float32"), attrs))
    ds.assign(time_bnds=(("time", "nv"), np.c_[days[:-1], days[1:]])).to_netcdf(tmp_path / "a.nc")
    opened = pargrid.open_dataset(tmp_path / "a.nc")
    assert (opened["time"] == pd.date_range("2020-03-20", periods=24, freq="h")).all()
    assert (opened["time_bnds"][:, 0] == opened["time"]).all()
