"""NASA POWER's JSON."""

from pargrid.readers.parsed import ANY_TEXT, Facts, File, Format, Parsed


def _read(file: File) -> list[Parsed]:
    from pargrid.readers.tables.power_json import read_power_json

    return [Parsed(read_power_json(file.text), Facts("NASA POWER JSON"))]


# Any JSON that no other format claims.
FORMAT = Format(ANY_TEXT, lambda file: file.text.lstrip().startswith("{"), _read)
