"""NASA POWER's JSON."""

from pargrid.readers.parsed import TEXT, Facts, File, Format, Parsed


def _read(file: File) -> list[Parsed]:
    from pargrid.readers.tables.power_json import read_power_json

    return [Parsed(read_power_json(file.text), Facts("NASA POWER JSON"))]


FORMAT = Format(TEXT, lambda file: file.text.lstrip().startswith("{"), _read)
