"""Output that appears whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pargrid.core.errors import InputError


def refuse_overwriting(path: Path, inputs: Iterable[str | os.PathLike[str]]) -> None:
    target = path.resolve()
    for source in (Path(name).resolve() for name in inputs):
        same = target.exists() and source.exists() and target.samefile(source)
        if same or source.is_relative_to(target) or target.is_relative_to(source):
            raise InputError(f"The output {path} would overwrite the input {source.name}. Choose another name.")


def check_destination(path: Path, *, folder: bool = False) -> None:
    if not path.resolve().parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another output.")
    if path.exists() and not (path.is_dir() if folder else path.is_file()):
        raise InputError(f"{path} exists, and is not a {'folder' if folder else 'plain file'}. Choose another name.")


@contextmanager
def replacing(path: Path, *, folder: bool = False) -> Iterator[Path]:
    """A place to make a file or folder, which takes the place of `path` only if the block succeeds."""
    path = path.resolve()
    check_destination(path, folder=folder)
    workshop = Path(tempfile.mkdtemp(prefix=f".{path.name}.", suffix=".partial", dir=path.parent))
    new, old = workshop / path.name, workshop / f"{path.name}.old"
    try:
        yield new
        if path.is_dir():  # A folder cannot be renamed over another.
            path.rename(old)
        new.replace(path)
    finally:
        if old.exists() and not path.exists():
            old.rename(path)
        shutil.rmtree(workshop, ignore_errors=True)
