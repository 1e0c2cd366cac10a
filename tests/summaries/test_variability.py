import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import pargrid
from tests.samples import array, no_compute, sky

pytestmark = pytest.mark.filterwarnings("error::pargrid.PargridWarning")


def by_scipy(values, years):
    years, values = years[np.isfinite(values)], values[np.isfinite(values)]
    trend = 10 * stats.theilslopes(values, years).slope, stats.kendalltau(years, values).pvalue
    return [values.mean(), values.std(ddof=1), *np.percentile(values, [10, 50, 90]), *trend]


def monthly(values, start="2002"):
    return pargrid.standardize(array(values, start, "MS"))


@pytest.mark.parametrize("count", [4, 12, 33, 45])
@pytest.mark.parametrize("decimals", [0, 8], ids=["ties", "no ties"])
def test_statistics_are_those_of_scipy_with_missing_years(count, decimals):
    rng, years = np.random.default_rng(count), 1980 + np.arange(count)
    values = (200 + 3 * rng.normal(size=(20, count)) + 0.1 * np.arange(count)).round(decimals)
    values[np.arange(10), rng.integers(0, count, 10)] = np.nan
    result = pargrid.variability(xr.DataArray(values, {"year": years}, ("site", "year")))
    assert_allclose(result.T, [by_scipy(row, years) for row in values], atol=1e-12)
    assert result["years"].values.tolist() == [count - 1] * 10 + [count] * 10


def test_years_are_weighted_by_days_and_incomplete_ones_are_left_out():
    values = np.random.default_rng(0).uniform(150, 250, 6 + 12 * 8 + 3)
    values[40] = np.nan
    ds = monthly(values, "2002-07")
    ghi = ds["ghi"].to_series()["2003":"2010"]
    days = ghi.index.days_in_month.to_series(ghi.index)
    means = (ghi * days).resample("YS").sum(min_count=12) / days.resample("YS").sum()
    result = ds.pargrid.variability()
    assert " ".join(result["statistic"].values) == "mean std p10 p50 p90 trend trend_p_value"
    assert_allclose(result["ghi"], by_scipy(means.values, means.index.year.values))
    assert (result["years"], result.attrs["period"]) == (7, "2003 to 2010")
    xr.testing.assert_allclose(pargrid.variability(pargrid.resample(ds, "year")), result)

    months = pargrid.variability(ds, "month")
    assert_allclose(months["ghi"].sel(month=11), by_scipy(values[4::12], 2002 + np.arange(9)))
    assert months["years"].values.tolist() == [9, 9, 9, 8, 8, 8, 9, 9, 9, 9, 8, 9]


def test_a_constant_has_no_trend_and_an_empty_cell_no_statistics():
    ds = pargrid.standardize(array(np.full(4018, 0.1), "2002", lat=[1, 2], lon=[1]), time_label="start")
    ds["ghi"][:, 1] = np.nan
    result = pargrid.variability(ds)["ghi"].squeeze()
    assert_allclose(result[:, 0], [0.1, 0, 0.1, 0.1, 0.1, 0, 1], atol=1e-12)
    assert result[:, 1].isnull().all()


@pytest.mark.parametrize("by", ["year", "month"])
def test_lazy_for_any_chunks_and_written(by, tmp_path):
    ds = sky(np.random.default_rng(1).uniform(0.3, 0.7, (40, 3, 4)), steps=40, freq="MS").astype(np.float32)
    out = pargrid.estimate(ds, ["ghi", "ppfd", "dhi", "diffuse_fraction"])
    with no_compute():
        lazy = pargrid.variability(out.chunk(time=7, lon=3), by)
    assert lazy["dli"].chunks
    assert lazy["dli"].dtype == np.float32
    for name in ("v.csv", "v.zarr", "v.nc"):
        pargrid.write(lazy, tmp_path / name)
    with xr.open_dataset(tmp_path / "v.nc") as written:
        expected = pargrid.variability(out, by)["diffuse_fraction"]
        assert_allclose(written["diffuse_fraction"].transpose(*expected.dims), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("data", "by", "message"),
    [
        (monthly(np.ones(23)), "year", "two years or more"),
        (monthly(np.ones(24)), "decade", "Unknown by"),
        (pargrid.climatology(monthly(np.ones(24))), "year", "no dates"),
    ],
)
def test_bad_input(data, by, message):
    with pytest.raises(pargrid.InputError, match=message):
        pargrid.variability(data, by)


def test_a_power_record_that_crosses_2001_is_warned_of():
    power = pargrid.standardize(array(np.arange(72) + 150, "1999", "MS", name="ALLSKY_SFC_SW_DWN"))
    out = pargrid.estimate(power, ["par"])
    totals, sites = pargrid.season_total(out, "06-01", "08-31"), pargrid.at_sites(out, {"a": (9, 7.5)})
    for data in (out, out["par"], power["ghi"], totals["par"], sites):
        with pytest.warns(pargrid.PargridWarning, match="POWER changed its source of radiation in 2001"):
            pargrid.variability(data)
    assert pargrid.variability(out.sel(time=slice("2000-07", None)))["years"] == 4
    assert pargrid.variability(monthly(np.ones(72), "1999"))["years"] == 6


@pytest.mark.parametrize("step", ["dekad", "year"])
def test_one_variable_of_a_resampled_series(step):
    ds = pargrid.standardize(array(np.repeat([100, 110, 120], 365), "2021"), time_label="start")
    result = pargrid.variability(pargrid.resample(ds, step)["ghi"].sel(time=slice("2022", None)))
    assert_allclose(result.sel(statistic=["mean", "trend"]), [115, 100])
