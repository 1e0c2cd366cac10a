"""GHI from sunshine or temperature."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pargrid
from tests.samples import MJ, P, array, no_compute, sky, top_of, with_weather


def weather(start="2021-05-15", lat=9.0, freq="D", **values):
    units = {"sunshine": "h", "tmin": "degC", "tmax": "degC"}
    series = [array(np.atleast_1d(v), start, freq, name, units[name], lat=lat) for name, v in values.items()]
    return pargrid.standardize(xr.merge(series, compat="equals"), interval=f"1{freq}", time_label="start")


@pytest.mark.parametrize(
    ("model", "given", "megajoules"),
    [
        ("angstrom-prescott", {"start": "2021-05-15", "lat": -22.9, "sunshine": 7.1}, 14.5),
        ("hargreaves", {"start": "2021-07-15", "lat": 45.717, "tmin": 14.8, "tmax": 26.6}, 22.3),
    ],
)
def test_the_examples_of_fao_56(model, given, megajoules):
    out = pargrid.estimate(weather(**given), ghi_model=model)
    assert out["ghi"].item() / MJ == pytest.approx(megajoules, abs=0.1)
    assert 0 < out["dhi"].item() < out["ghi"].item()
    assert out["out_of_range"].item() == 0


def test_it_is_used_only_when_named_and_the_refusal_names_it():
    with pytest.raises(pargrid.InputError, match="ghi_model='angstrom-prescott'"):
        pargrid.estimate(weather(sunshine=7))
    assert "ghi_model" not in pargrid.estimate(with_weather(sky(steps=2, freq="D"))).attrs


def test_the_output_says_that_ghi_is_modelled_even_when_estimated_from_again(tmp_path):
    pargrid.write(pargrid.estimate(weather(sunshine=[7, 8]), ghi_model="angstrom-prescott"), tmp_path / "out.nc")
    again = pargrid.estimate(pargrid.open_dataset(tmp_path / "out.nc"))
    assert again.attrs["ghi_model"] == "angstrom-prescott"
    assert "modelled" in again["ghi"].attrs["long_name"]
    assert "not measured" in again.attrs["input_interpretation"]


def test_a_named_model_replaces_measured_ghi_lazily_and_with_a_warning():
    ds = with_weather(sky(0.05, 4, "D")).astype("float32").chunk(time=3)
    with pytest.warns(pargrid.PargridWarning, match="set aside"), no_compute():
        out = pargrid.estimate(ds, ["clearness_index"], ghi_model="hargreaves")["clearness_index"]
    assert (out.dtype, out.chunks) == (np.float32, ds["ghi"].chunks)
    assert_allclose(out, 0.16 * np.sqrt(ds["tmax"] - ds["tmin"]) * 1367 / 1361, rtol=1e-5)


def test_bad_weather_is_missing_or_held_to_a_clear_sky_and_flagged():
    out = pargrid.estimate(weather(tmin=[20, 30, 5, np.nan], tmax=[29, 20, 45, 30]), ghi_model="hargreaves")
    assert_allclose(out["clearness_index"], [0.48, np.nan, 0.75, np.nan], rtol=0.006)
    assert out["out_of_range"].values.tolist() == [0, 1, 32, 0]


@pytest.mark.parametrize(
    ("freq", "choice", "message"),
    [
        ("h", {"ghi_model": "hargreaves"}, "by day or by month"),
        ("D", {"ghi_model": "angstrom-prescott"}, "needs sunshine"),
        ("D", {"ghi_model": "angstrom"}, "Unknown ghi model"),
        ("D", {"par_model": "hargreaves"}, "Pass it as ghi_model"),
    ],
)
def test_refusals(freq, choice, message):
    with pytest.raises(pargrid.InputError, match=message):
        pargrid.estimate(weather(freq=freq, tmin=[20, 21], tmax=[30, 31]), **choice)


def test_it_is_calibrated_ranked_saved_and_used(tmp_path):
    ds = with_weather(sky(steps=60, freq="D", **P))
    ds["ghi"].values = (0.19 * np.sqrt(ds["tmax"] - ds["tmin"]) * top_of(ds) * 1367 / 1361).values
    result = pargrid.fit(ds, "hargreaves", name="coast")
    assert result.model.coefficients == pytest.approx([0.19])
    assert pargrid.compare(ds, models=["hargreaves", result]).index[0] == "coast"
    result.save(tmp_path / "coast.json")
    assert_allclose(pargrid.estimate(ds.drop_vars("ghi"), ghi_model=tmp_path / "coast.json")["ghi"], ds["ghi"])
    with pytest.raises(pargrid.InputError, match="cannot have K"):
        pargrid.fit(ds, "H/H0 ~ 1 + K")
