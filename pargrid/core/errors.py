"""What pargrid raises and warns with."""

import difflib
import importlib
import warnings
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """The input cannot be used as it stands. The message names the cause and the remedy."""


class PargridWarning(UserWarning):
    """The result was computed, but there is something to know before trusting it."""


def warn(message: str) -> None:
    warnings.warn(message, PargridWarning, stacklevel=3)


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
            f"Run: pip install {module} (or install pargrid with its [{extra}] extra)."
        ) from error
