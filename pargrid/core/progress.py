"""Progress bars on standard error. They are off unless a command or caller turns them on."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_SHOWN = ContextVar("progress_shown", default=False)
_QUIET_SECONDS = 1.5  # Work that is over sooner shows nothing.
_WIDTH = 30


@contextmanager
def showing(shown: bool = True) -> Iterator[None]:
    token = _SHOWN.set(shown)
    try:
        yield
    finally:
        _SHOWN.reset(token)


class Progress:
    """Redraws one line on a terminal; elsewhere, prints a line for each tenth."""

    def __init__(self, label: str, total: int) -> None:
        self.label, self.total, self.done = label, total, 0
        self._shown, self._began = _SHOWN.get(), time.monotonic()
        self._drawn: int | None = None

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._drawn is not None and sys.stderr.isatty():
            print(file=sys.stderr)

    def advance(self) -> None:
        self.reach(self.done + 1, self.total)

    def reach(self, done: int, total: int) -> None:
        self.done, self.total = done, total
        share, terminal = min(self.done / max(self.total, 1), 1), sys.stderr.isatty()
        elapsed, notch = time.monotonic() - self._began, int(share * (100 if terminal else 10))
        if self._shown and elapsed > _QUIET_SECONDS and notch != self._drawn:
            self._drawn = notch
            line = f"{self.label} [{'#' * int(share * _WIDTH):{_WIDTH}}] {share:4.0%} {elapsed:.0f} s"
            print(f"\r{line}" if terminal else f"{line}\n", end="", file=sys.stderr, flush=True)
