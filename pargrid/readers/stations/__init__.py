"""The readers of station formats. Their records in `formats` import them only to read."""

import importlib
import re

from pargrid.readers.parsed import TEXT, File, Format, Parsed

_ENDS = 20_000  # Characters at each end of a file in which a format must show itself.


def station_format(reader: str, *signs: str) -> Format:
    """Text that matches any of these patterns, read by the `read` of this package's module `reader`."""

    def recognises(file: File) -> bool:
        text = file.text if len(file.text) < 2 * _ENDS else file.text[:_ENDS] + file.text[-_ENDS:]
        return any(re.search(sign, text.lstrip()) for sign in signs)

    def read(file: File) -> list[Parsed]:
        return importlib.import_module(f"{__name__}.{reader}").read(file)

    return Format(TEXT, recognises, read)
