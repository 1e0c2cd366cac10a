"""`pargrid models`."""

from pargrid.models.lookup import CATALOGS
from tests.samples import DATA

NAMES = sorted({name for catalog in CATALOGS.values() for name in catalog})


def test_it_shows_every_model_and_its_error_or_that_it_has_none(cli):
    lines = {line.split()[0]: line for line in cli("models")[1].splitlines() if line}
    assert set(NAMES) <= lines.keys()
    assert "none measured" in lines["akure-16b"]
    assert "14-25 d" in lines["spitters"]  # from Sunyani to Bauchi


def test_one_in_full(cli):
    both = cli("models", "sokoto")[1]
    assert "PAR/H = 0.616 - 0.343 K + 0.129 K^2" in both
    assert "biased low" in both
    spitters = cli("models", "spitters")[1]
    assert spitters.index("from NASA POWER") < spitters.index("Bauchi: hourly -13 / 33")
    assert "none measured" in cli("models", DATA / "format_1/model.json")[1]


def test_it_fits_100_columns(cli):
    assert max(map(len, (cli("models")[1] + cli("models", *NAMES)[1]).splitlines())) <= 100
