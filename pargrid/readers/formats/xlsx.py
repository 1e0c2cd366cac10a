"""Excel workbooks."""

from pargrid.readers.parsed import BINARY, File, Format, Parsed


def _read(file: File) -> list[Parsed]:
    from pargrid.readers.tables.interpret import parse_table
    from pargrid.readers.tables.workbook import read_workbook

    return [parse_table(read_workbook(file.path, file.told.sheet), file.told, "xlsx")]


FORMAT = Format(BINARY, lambda file: file.head.startswith(b"PK\x03\x04"), _read)
