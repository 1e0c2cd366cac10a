"""Any text with a row of column names and rows of values."""

from pargrid.readers.parsed import ANY_TEXT, File, Format, Parsed


def _read(file: File) -> list[Parsed]:
    from pargrid.readers.tables import layout
    from pargrid.readers.tables.interpret import parse_table
    from pargrid.readers.tables.preamble import as_one_table

    return [parse_table(layout.from_text(as_one_table(file.text)), file.told, "a text table")]


FORMAT = Format(ANY_TEXT, lambda file: True, _read)
