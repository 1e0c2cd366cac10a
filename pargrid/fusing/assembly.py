"""Writing a function in LLVM's assembly language, on vectors of one width. Each method returns its result's name."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

import numpy as np

from pargrid.fusing.operations import BOOL, CASTS, INT8, INTRINSICS, TEMPLATES, TYPES


def constants(raw: bytes, dtype: np.dtype) -> list[str]:
    """LLVM takes a float of any precision as the bits of a double."""
    values = np.frombuffer(raw, dtype).tolist()
    texts = (f"0x{struct.pack('>d', value).hex()}" if dtype.kind == "f" else int(value) for value in values)
    return [f"splat ({TYPES[dtype]} {text})" for text in texts]


class Assembly:
    def __init__(self, width: int) -> None:
        self.width, self.label = width, "entry"
        self._lines: list[str] = []
        self._serial = count()

    def function(self, signature: str) -> str:
        """All that has been written, as the body of this function."""
        declarations = (
            f"declare {self.vector(dtype)} @llvm.{name}.{self._suffix(dtype)}({self.vector(dtype)})"
            for name in INTRINSICS
            for dtype in TYPES
            if dtype.kind == "f"
        )
        return "\n".join([*declarations, f"define void {signature} {{", "entry:", *self._lines, "ret void", "}"])

    def vector(self, dtype: np.dtype) -> str:
        return f"<{self.width} x {TYPES[dtype]}>"

    def _suffix(self, dtype: np.dtype) -> str:
        return f"v{self.width}f{8 * dtype.itemsize}"

    def let(self, expression: str) -> str:
        name = f"%v{next(self._serial)}"
        self._lines.append(f"{name} = {expression}")
        return name

    def apply(self, operation: Any, dtype: np.dtype, *arguments: str, result: np.dtype = BOOL) -> str:
        """`dtype` is that of the last argument."""
        name = f"%v{next(self._serial)}"
        types = {"T": self.vector(dtype), "R": self.vector(result), "B": self.vector(BOOL)}
        names = dict(zip("abc", arguments, strict=False))
        self._lines.append(TEMPLATES[dtype.kind][operation].format(r=name, **names, **types, v=self._suffix(dtype)))
        return name

    def cast(self, value: str, given: np.dtype, wanted: np.dtype) -> str:
        return self.let(f"{CASTS[given, wanted]} {self.vector(given)} {value} to {self.vector(wanted)}")

    def load(self, row: str, cell: str | None, dtype: np.dtype) -> str:
        """The vector that begins at a cell of the row; with no cell, the row's one value in every lane."""
        if dtype == BOOL:  # NumPy keeps each in a byte.
            return self.let(f"icmp ne {self.vector(INT8)} {self.load(row, cell, INT8)}, zeroinitializer")
        if cell:
            return self.let(f"load {self.vector(dtype)}, ptr {self._address(row, cell, dtype)}, align 1")
        one = self.let(f"load {self._single(dtype)}, ptr {row}, align 1")
        lanes = f"<{self.width} x i32> zeroinitializer"
        return self.let(f"shufflevector {self._single(dtype)} {one}, {self._single(dtype)} poison, {lanes}")

    def store(self, row: str, cell: str, dtype: np.dtype, value: str) -> None:
        if dtype == BOOL:
            value, dtype = self.cast(value, BOOL, INT8), INT8
        # Unless it is volatile, a store to some lanes becomes AVX2's masked one, which is very slow on AMD processors.
        address = self._address(row, cell, dtype)
        self._lines.append(f"store volatile {self.vector(dtype)} {value}, ptr {address}, align 1")

    def _single(self, dtype: np.dtype) -> str:
        return f"<1 x {TYPES[dtype]}>"

    def _address(self, row: str, cell: str, dtype: np.dtype) -> str:
        return self.let(f"getelementptr {TYPES[dtype]}, ptr {row}, i64 {cell}")

    @contextmanager
    def loop(self, size: str, step: int) -> Iterator[str]:
        """Gives the position. It runs at least once."""
        name, before = f"loop{next(self._serial)}", self.label
        self._begin(name)
        position = self.let(f"phi i64 [0, %{before}], [%{name}.next, %{name}.end]")
        yield position
        self._begin(f"{name}.end")
        self._lines.append(f"%{name}.next = add i64 {position}, {step}")
        more = self.let(f"icmp slt i64 %{name}.next, {size}")
        self._begin(f"{name}.after", f"br i1 {more}, label %{name}, label %{name}.after")

    @contextmanager
    def if_any_lane(self, condition: str) -> Iterator[None]:
        name = f"if{next(self._serial)}"
        bits = self.let(f"bitcast {self.vector(BOOL)} {condition} to i{self.width}")
        none = self.let(f"icmp eq i{self.width} {bits}, 0")
        self._begin(name, f"br i1 {none}, label %{name}.after, label %{name}")
        yield
        self._begin(f"{name}.after")

    def _begin(self, label: str, jump: str | None = None) -> None:
        self._lines += [jump or f"br label %{label}", f"{label}:"]
        self.label = label
