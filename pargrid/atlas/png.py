"""Pixels as a PNG file. Pillow tries five filters on every row, and takes longer than the map took to draw."""

import struct
from pathlib import Path

import numpy as np
from isal import isal_zlib

from pargrid.core.arrays import Array

_SIGNATURE, _RGBA, _LESS_THE_ROW_ABOVE, _PER_METRE = b"\x89PNG\r\n\x1a\n", 6, 2, 1


def write_png(pixels: Array, path: Path, dpi: float) -> None:
    """`pixels` is bytes, as (row, column, RGBA)."""
    height, width, _ = pixels.shape
    rows, filtered = pixels.reshape(height, -1), np.empty((height, 1 + 4 * width), np.uint8)
    filtered[:, 0], filtered[0, 1:] = _LESS_THE_ROW_ABOVE, rows[0]
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    chunks = {
        b"IHDR": struct.pack(">2I5B", width, height, 8, _RGBA, 0, 0, 0),
        b"pHYs": struct.pack(">2IB", *[round(dpi / 0.0254)] * 2, _PER_METRE),
        b"IDAT": isal_zlib.compress(filtered.data, 1),
        b"IEND": b"",
    }
    with path.open("wb") as stream:
        stream.write(_SIGNATURE)
        for kind, body in chunks.items():
            stream.write(struct.pack(">I", len(body)) + kind + body + struct.pack(">I", isal_zlib.crc32(kind + body)))
