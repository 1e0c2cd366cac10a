"""The docs' tables that are made from the model records and the validation: `python -m benchmarks.docs`."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import pargrid
from pargrid.models.evidence import bias_and_rmse, validation_rows
from pargrid.models.terms import PREDICTORS

DOCS = Path(__file__).parent.parent / "docs"
_MARKED = re.compile(r"(<!-- table: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def _models(catalog: Mapping[str, pargrid.Model]) -> str:
    def row(model: pargrid.Model) -> list[str]:
        equation = "<br>".join(f"`{line}`" for line in model.equation.splitlines())
        where = model.station.name if model.station else ""
        facts = [", ".join(model.inputs), ", ".join(model.time_scales), model.describe_range(), where]
        return [f"`{model.name}`", equation, *facts, f"{model.citation}. {model.note}".strip()]

    return markdown(
        ["name", "equation", "inputs", "made for", "fitted range", "station", "source"], map(row, catalog.values())
    )


def _errors(columns: Sequence[tuple[str, str, str, str]], models: Sequence[str]) -> Callable[[], str]:
    """Each column is (variable, reference, step, season)."""

    def table() -> str:
        rows = {(r["variable"], r["reference"], r["step"], r["season"], r["model"]): r for r in validation_rows()}
        counts = [next(row["n"] for key, row in rows.items() if key[:4] == column) for column in columns]
        header = [
            f"{reference}{' (satellite)' * (reference == 'POWER')} {step}{f', {season}' * (season != 'all')}"
            for _, reference, step, season in columns
        ]
        body = [
            [f"`{model}`", *(bias_and_rmse(rows[key]) if (key := (*c, model)) in rows else "" for c in columns)]
            for model in models
        ]
        return markdown(["model", *header], [["n", *counts], *body])

    return table


_DIFFUSE = (
    "west-africa-humidity",
    "west-africa",
    "spitters",
    "ridley-boland-lauret",
    "erbs",
    "page",
    "nigeria",
    "abuja",
    "maiduguri",
    "sokoto",
)
TABLES: dict[str, Callable[[], str]] = {
    "par-models": lambda: _models(pargrid.PAR_MODELS),
    "diffuse-models": lambda: _models(pargrid.DIFFUSE_MODELS),
    "symbols": lambda: markdown(["symbol", "meaning"], ([f"`{s}`", p.meaning] for s, p in PREDICTORS.items())),
    "bauchi": _errors(
        [("dhi", "Bauchi", step, "all") for step in ("hourly", "daily", "monthly")]
        + [("dhi", "Bauchi", "daily", season) for season in ("dry", "wet")],
        _DIFFUSE,
    ),
    "diffuse-elsewhere": _errors(
        [
            ("dhi", "Brasilia", "hourly", "all"),
            ("dhi", "Brasilia", "daily", "all"),
            ("ppfd_diffuse", "Tchizalamou", "daily", "all"),
            ("dhi", "POWER", "monthly", "all"),
        ],
        _DIFFUSE,
    ),
    "par": _errors(
        [("ppfd", "Ilorin", "monthly", "all")]
        + [("ppfd", site, step, "all") for site in ("Dahra", "Tchizalamou") for step in ("daily", "monthly")]
        + [("ppfd", "Brasilia", "hourly", "all"), ("par", "POWER", "monthly", "all")],
        ("alados", "constant", "udo-aro", "calabar-1", "tsubo-walker", "nigeria"),
    ),
    "to-hourly": _errors([("ghi", "Bauchi", "hourly", season) for season in ("all", "dry", "wet")], ["to_hourly"]),
}


def with_fresh_tables(text: str) -> str:
    return _MARKED.sub(lambda marked: marked[1] + TABLES[marked[2]]() + marked[3], text)


def rewrite_all() -> None:
    validation_rows.cache_clear()
    for page in DOCS.glob("*.md"):
        page.write_text(with_fresh_tables(page.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    rewrite_all()
