"""The one place where bytes become text."""

import codecs
import gzip
import zlib
from pathlib import Path

from pargrid.core import limits
from pargrid.core.errors import InputError

_MARKS = {  # UTF-32 first: its little-endian mark begins with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _content(path: Path) -> bytes:
    limits.check_bytes(path.stat().st_size)
    data = path.read_bytes()
    if data[:2] != b"\x1f\x8b":
        return data
    try:
        with gzip.open(path) as stream:
            data = stream.read(limits.MOST_BYTES + 1)
    except (EOFError, OSError, zlib.error) as error:
        raise InputError(f"The gzip file is truncated or damaged ({error}). Download or copy it again.") from error
    limits.check_bytes(len(data))
    return data


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) > 0 and head.count(0) < 0.6 * len(head):
            return encoding
    return "utf-8"


def read_text(path: Path) -> str:
    """Decompressed and decoded, with plain line ends and spaces."""
    data = _content(path)
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Digits are the same in every legacy code page; at worst a name or a unit comes out unrecognised.
        text = data.decode("cp1252", "replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text[:4096]:
        raise InputError(
            "It is not in a format that pargrid reads. Give NetCDF, Zarr, CSV, text, JSON or xlsx; "
            "unpack archives, and convert GRIB and xls, first."
        )
    if not text.strip():
        raise InputError("The file is empty. Download or copy it again.")
    for odd, plain in (("\r\n", "\n"), ("\r", "\n"), ("\ufeff", ""), ("\u200b", ""), ("\xa0", " "), ("\u202f", " ")):
        text = text.replace(odd, plain)
    return text
