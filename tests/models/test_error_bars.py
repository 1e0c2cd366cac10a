"""The interval that holds 80% of measurements."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pargrid
from pargrid.models.error_bars import learn
from tests.samples import DATA, P, no_compute, sky, with_weather

LINE = "DHI/H ~ 1 + K"
DHI, PPFD = ["dhi_low", "dhi", "dhi_high"], ["ppfd_low", "ppfd", "ppfd_high"]


def noisy(seed, spread, steps=3000, **place):
    """Days whose measured DHI is a line in K, times a uniform error of up to `spread(k)`."""
    rng = np.random.default_rng(seed)
    ds = sky(1.0, steps, "D", **(place or P))
    k = ds["ghi"].copy(data=rng.uniform(0.2, 0.7, ds["ghi"].shape))
    ds["ghi"].values *= k.values
    ds["dhi"] = ds["ghi"].copy(
        data=(ds["ghi"] * (0.8 - 0.8 * k) * (1 + spread(k) * k.copy(data=rng.uniform(-1, 1, k.shape)))).values
    )
    return ds, k


@pytest.mark.filterwarnings("ignore::pargrid.PargridWarning")
@pytest.mark.parametrize("model", ["spitters", "harmattan", "spitters-integrated"])
@pytest.mark.parametrize("freq", ["h", "D", "MS"])
def test_bounds_are_ordered_physical_and_lazy(model, freq):
    ds = sky(np.random.default_rng(3).uniform(0, 1, (30, 3, 4)), 30, freq, "2020-03").astype("float32")
    ds["ghi"][[0, 12], 0, 0] = np.nan
    with no_compute():
        out = pargrid.estimate(ds.chunk(time=16), DHI + PPFD, diffuse_model=model)
    out = out.compute()
    for names, most in ((DHI, ds["ghi"]), (PPFD, 4.57 * ds["ghi"])):
        ladder = np.stack([0 * most, *(out[name] for name in names), most])
        assert ladder.dtype == np.float32
        assert (np.isnan(ladder) == np.isnan(most.values)).all()
        assert np.nanmin(np.diff(ladder, axis=0)) >= 0
        assert np.nanmean(ladder[3] - ladder[1]) > 0.05 * np.nanmean(ladder[2])
    assert "80%" in out["dhi_low"].attrs["comment"]


def test_a_fit_holds_80_percent_of_new_data_under_every_sky(tmp_path):
    pargrid.fit(noisy(0, lambda k: k / 2)[0], LINE).save(tmp_path / "mine.json")
    new, k = noisy(1, lambda k: k / 2)
    out = pargrid.estimate(new, DHI, diffuse_model=tmp_path / "mine.json")
    inside = (out["dhi_low"] <= new["dhi"]) & (new["dhi"] <= out["dhi_high"])
    assert_allclose([inside[k < 0.35].mean(), inside[k > 0.55].mean()], 0.8, atol=0.05)
    assert (out["dhi_high"] / out["dhi"])[abs(k - 0.5) < 0.02].mean() == pytest.approx(1 + 0.8 * 0.25, abs=0.02)


def test_a_fit_by_cell_has_each_cells_own(tmp_path):
    ds, _ = noisy(0, lambda k: k["lat"] / 50, 400, lat=[5, 10], lon=[3])
    pargrid.fit(ds.chunk(lat=1), LINE, per_cell=True).save(tmp_path / "cells.json")
    out = pargrid.estimate(ds, DHI, diffuse_model=tmp_path / "cells.json")
    assert_allclose((out["dhi_low"] / out["dhi"]).mean("time").values.ravel(), [0.92, 0.84], atol=0.015)


def test_a_fit_that_needs_no_ghi_has_them():
    ds = with_weather(sky(steps=100, freq="D", **P))
    ds["ppfd"] = pargrid.estimate(ds.drop_vars("ghi"), ["ppfd"], "akure-16a")["ppfd"] * np.resize([0.9, 1.1], 100)
    ds = ds.drop_vars("ghi")
    ds["ppfd"].attrs["units"] = "umol m-2 s-1"
    out = pargrid.estimate(ds, PPFD, pargrid.fit(ds, "akure-16a"))
    assert_allclose(out["ppfd_high"] / out["ppfd"], 1.12, atol=0.04)


@pytest.mark.parametrize(
    ("freq", "choice", "message"),
    [
        ("D", {"diffuse_model": "erbs"}, "no held-out errors.*spitters or .*harmattan"),
        ("D", {"diffuse_model": DATA / "format_1/model.json"}, "no held-out errors"),
        ("h", {"diffuse_model": DATA / "format_2/model.json"}, "measured on steps of 1 d"),
        ("10D", {}, "input's are 10 d"),
        ("D", {"ghi_model": "hargreaves"}, "modelled by hargreaves"),
    ],
)
@pytest.mark.filterwarnings("ignore::pargrid.PargridWarning")
def test_no_evidence_gives_no_bars(freq, choice, message):
    with pytest.raises(pargrid.InputError, match=message):
        pargrid.estimate(with_weather(sky(0.5, 3, freq, **P)), DHI, **choice)


def test_a_fit_to_a_handful_has_none():
    ds, _ = noisy(0, lambda k: 0.1, 8)
    with pytest.raises(pargrid.InputError, match="10 or more"):
        pargrid.estimate(ds, DHI, diffuse_model=pargrid.fit(ds, LINE))


def test_what_they_were_not_measured_on_is_warned_of(recwarn):
    pargrid.estimate(sky(0.5, 3, "D", **P), DHI)
    assert not recwarn
    for ds, message in [
        (sky(0.5, 3, "D"), "comes on top"),
        (pargrid.to_hourly(sky(0.5, 2, "D", **P)), "comes on top"),
        (sky(0.5, 144, "10min", **P), "steps of 1 h"),
    ]:
        with pytest.warns(pargrid.PargridWarning, match=message):
            pargrid.estimate(ds, DHI)


def test_a_model_in_format_2_opens_and_damaged_bars_do_not(tmp_path):
    saved = json.loads((DATA / "format_2/model.json").read_text())
    out = pargrid.estimate(sky(0.5, 1, "D", **P), DHI, diffuse_model=DATA / "format_2/model.json")
    assert_allclose(out[DHI].to_array().values.ravel() / out["dhi"].item(), [0.92, 1, 1.08], atol=0.015)
    saved["error_bars"]["daily"]["low"] = [2] * 5
    (tmp_path / "m.json").write_text(json.dumps(saved))
    with pytest.raises(pargrid.InputError, match="cannot be read"):
        pargrid.estimate(sky(), diffuse_model=tmp_path / "m.json")


def test_values_of_equal_clearness_join_the_sky_classes_in_their_own_order():
    """Any other order depends on the processor, and so would the bars."""
    rng = np.random.default_rng(5)
    tied = rng.choice([0.3, 0.5, 0.7], 600)
    rest = rng.uniform(0.5, 1.5, 600), np.ones(600), np.full(600, 2.0)
    assert_allclose(learn(tied, *rest), learn(tied + 1e-12 * np.arange(600), *rest), rtol=1e-6)
