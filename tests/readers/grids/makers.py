"""Small GRIB and GeoTIFF files, written by ecCodes and GDAL."""

import numpy as np
import pandas as pd
import rasterio

LAT, LON = [9.5, 9.0], [7.0, 7.5, 8.0]
SHARES = np.array([[1.0, 0.9, 0.8], [0.7, 0.6, 0.5]])  # of each value, so that no cell can pass for another
DAY = np.r_[
    [0] * 6, 30, 150, 350, 550, 700, 780, 760, 650, 480, 280, 90, [0] * 7
]  # W m-2 in the hour from each UTC hour

ERA5 = {"marsClass": "ea", "marsType": "fc"}
LAND = {"marsClass": "l5", "marsType": "fc"}
GFS = {"edition": 2, "deleteLocalDefinition": 1, "centre": "kwbc", "localTablesVersion": 1}
DSWRF = {"parameterCategory": 4, "parameterNumber": 192}


def energy(issued, start, end):
    """J m-2 between two forecast hours, under DAY's sky."""
    return 3600.0 * DAY[(pd.Timestamp(issued).hour + np.arange(start, end)) % 24].sum()


def message(issued, steps, value, statistic="accum", edition=1, grid="regular_ll", **keys):
    import eccodes

    handle = eccodes.codes_grib_new_from_samples(f"{grid}{'_sfc' * grid.endswith('_ll')}_grib{edition}")
    corners = {
        "Ni": 3,
        "Nj": 2,
        "latitudeOfFirstGridPointInDegrees": LAT[0],
        "latitudeOfLastGridPointInDegrees": LAT[-1],
        "longitudeOfFirstGridPointInDegrees": LON[0],
        "longitudeOfLastGridPointInDegrees": LON[-1],
        "iDirectionIncrementInDegrees": 0.5,
        "jDirectionIncrementInDegrees": 0.5,
    }
    issued = pd.Timestamp(issued)
    settings = {
        **({"setLocalDefinition": 1} if edition == 2 and "marsClass" in keys else {}),
        **(corners if grid.endswith("_ll") else {}),
        **({} if "parameterNumber" in keys else {"paramId": 169}),
        "stepType": statistic,
        "dataDate": int(f"{issued:%Y%m%d}"),
        "dataTime": issued.hour * 100,
        "stepRange": str(steps),
        "bitsPerValue": 24,
    }
    for key, setting in (settings | keys).items():
        eccodes.codes_set(handle, key, setting)
    values = np.ravel(value * SHARES if np.ndim(value) == 0 else value)
    if np.isnan(values).any():
        eccodes.codes_set(handle, "bitmapPresent", 1)
        values = np.nan_to_num(values, nan=eccodes.codes_get(handle, "missingValue"))
    eccodes.codes_set_values(handle, values)
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


def grib(path, messages):
    path.write_bytes(b"".join(messages))
    return path


def era5_day(hours=1, **keys):
    """The steps that end from 00:00 to 23:00 on 20 March 2020, as the Climate Data Store cuts them."""
    for issued in pd.date_range("2020-03-19 18:00", periods=3, freq="12h"):
        for end in range(hours, 13, hours):
            if (issued + pd.Timedelta(hours=end)).day == 20:
                yield message(issued, f"{end - hours}-{end}", energy(issued, end - hours, end), **ERA5 | keys)


def tiff(path, bands, names=None, units=None, tags=None, scale=None, **profile):
    bands = np.array([band * SHARES if np.ndim(band) == 0 else band for band in bands])
    count, height, width = bands.shape
    usual = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.5, 0, 6.75, 0, -0.5, 9.75), "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", width, height, count, **usual | profile) as file:
        file.write(bands.astype(file.dtypes[0]))
        file.update_tags(**tags or {})
        if names:
            file.descriptions = names
        if units:
            file.units = [units] * count
        if scale:
            file.scales, file.offsets = ([each] * count for each in scale)
    return path


def assert_values(array, steps):
    expected = np.asarray(steps, float)[:, None, None] * SHARES
    np.testing.assert_allclose(array, expected, rtol=1e-4, atol=0.01)


def bounds_of(ds):
    return ds["time_bnds"].values.astype("datetime64[h]").astype(str).tolist()
