"""Models against instruments."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pargrid
from benchmarks import records, validate

pytestmark = pytest.mark.filterwarnings("ignore::pargrid.PargridWarning")


@pytest.fixture(scope="module")
def everything(real_data):
    return records.all_records(real_data)


@pytest.fixture(scope="module")
def table(everything):
    return validate.score_all(everything)


def errors(table, model, reference, step):
    rows = table.query("model == @model and reference == @reference and step == @step and season == 'all'")
    return rows.query("variable != 'ppfd_diffuse'")[["bias", "rmse"]].to_numpy()[0]


# Measured independently of pargrid, on the same records.
@pytest.mark.parametrize(
    ("model", "reference", "step", "expected"),
    [
        ("spitters", "Bauchi", "hourly", (-13, 34)),
        ("spitters", "Bauchi", "daily", (-8, 25)),
        ("spitters", "Bauchi", "monthly", (-2, 16)),
        ("erbs", "Bauchi", "hourly", (-21, 41)),
        ("erbs", "Bauchi", "daily", (-14, 27)),
        ("erbs", "Bauchi", "monthly", (-27, 31)),
        ("ridley-boland-lauret", "Bauchi", "hourly", (-16, 33)),
        ("abuja", "Bauchi", "monthly", (-34, 38)),
        ("to_hourly", "Bauchi", "hourly", (0, 17)),
        ("alados", "Dahra", "daily", (0, 5.7)),
        ("alados", "Tchizalamou", "daily", (1, 6.0)),
        ("alados", "Brasilia", "hourly", (7, 8.0)),
        ("alados", "Ilorin", "monthly", (-2, 3.5)),
    ],
)
def test_errors_agree_with_independent_figures(table, model, reference, step, expected):
    assert_allclose(errors(table, model, reference, step), expected, atol=1)


@pytest.mark.parametrize(
    ("model", "step", "most"),
    [
        ("west-africa", "hourly", 28),
        ("west-africa", "daily", 23.5),
        ("west-africa-humidity", "hourly", 24),
        ("west-africa-humidity", "daily", 21),
    ],
)
def test_west_africa_meets_its_targets_on_unseen_months_and_refits_to_what_is_shipped(
    table, everything, model, step, most
):
    bias, rmse = errors(table, model, "Bauchi", step)
    assert abs(bias) <= 3
    assert rmse <= most
    shipped = pargrid.DIFFUSE_MODELS[model].formula(step).coefficients
    assert_allclose(validate.refit(everything["Bauchi", step], model).model.coefficients, shipped, atol=6e-4)


def test_the_shipped_table_of_errors_is_current(table):
    pd.testing.assert_frame_equal(pd.read_csv(validate.TABLE), table, atol=0.11, check_dtype=False)


@pytest.mark.parametrize("wrong", [{"utc_offset": 0}, {"utc_offset": 2}, {"time_label": "end"}])
def test_an_hours_mistake_at_bauchi_is_caught(real_data, wrong):
    file, keywords = records.SITES["Bauchi"]
    with pytest.raises(pargrid.InputError, match="clock seems 1 h"):
        pargrid.open_dataset(real_data / "ground" / file, units="W m-2", **keywords | wrong)
