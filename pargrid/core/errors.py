"""What pargrid raises and warns with."""

import difflib
import importlib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType


class InputError(ValueError):
    """The input cannot be used as it stands. The message names the cause and the remedy."""

    names_its_file = False


class PargridWarning(UserWarning):
    """The result was computed, but there is something to know before trusting it."""


def warn(message: str) -> None:
    warnings.warn(message, PargridWarning, stacklevel=3)


def _naming(name: str, complaint: object) -> InputError:
    error = InputError(f"{name}: {complaint}")
    error.names_its_file = True
    return error


@contextmanager
def about(name: str) -> Iterator[None]:
    """Put a file's name before a complaint that names none yet. Data in memory has no name."""
    try:
        yield
    except (InputError, OSError, RuntimeError) as error:
        foreign = isinstance(error, RuntimeError) and "NetCDF" not in str(error)
        if foreign or not name or getattr(error, "names_its_file", False):
            raise
        if isinstance(error, InputError):
            raise _naming(name, error) from error.__cause__
        if isinstance(error, OSError):
            raise _naming(name, f"it cannot be read ({error.strerror or error}). Check the file.") from error
        raise _naming(name, f"it is damaged ({error}). Download or copy it again.") from error


def first_and_more(names: Sequence[str]) -> str:
    """What several files are called in a message."""
    return names[0] + f" and {len(names) - 1} more" * (len(names) > 1)


def keyword(name: str, example: object = None) -> str:
    """How to pass a keyword, from Python and on the command line."""
    flag = "--" + name.replace("_", "-")
    if example is None:
        return f"{name} ({flag})"
    return f"{name}={example!r} ({flag} {repr(example) if ' ' in str(example) else example})"


def did_you_mean(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name.lower(), list(known), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def check_format(version: object, newest: int, what: str) -> None:
    if not (str(version).isdigit() and 1 <= int(str(version)) <= newest):
        raise InputError(f"{what} is in format {version}, and this pargrid reads up to {newest}. Upgrade pargrid.")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the package {module}, which is not installed. "
            f'Run: pip install "pargrid[{extra}]" (or, for that package alone: pip install {module}).'
        ) from error
