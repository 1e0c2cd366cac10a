"""Telling each file's format from its content, and reading it as it stands."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pargrid.core.discovery import records_in
from pargrid.core.errors import about
from pargrid.core.keywords import Told
from pargrid.readers.parsed import File, Format, Parsed


@functools.cache
def _formats() -> list[Format]:
    return sorted(records_in("pargrid.readers.formats", "FORMAT"), key=lambda format: format.rank)


def parse_file(path: Path, told: Told) -> list[Parsed]:
    file = File(path, told)
    with about(path.name):
        read = next(format.read for format in _formats() if format.recognises(file))
        return [replace(parsed, name=parsed.name or path.name) for parsed in read(file)]


def parse_files(paths: Sequence[Path], told: Told) -> list[Parsed]:
    """What one file leaves in doubt, such as whether 01/02 is in January, the others may settle."""
    by_file = [parse_file(path, told) for path in paths]
    shown: dict[str, set[str]] = {}
    for keyword, answer in (item for parts in by_file for parsed in parts for item in parsed.facts.shown.items()):
        shown.setdefault(keyword, set()).add(answer)
    settled = {keyword: answers.pop() for keyword, answers in shown.items() if len(answers) == 1}

    everything = []
    for path, parts in zip(paths, by_file, strict=True):
        doubts = {doubt.keyword for parsed in parts for doubt in parsed.facts.doubts}
        answers: dict[str, Any] = {keyword: settled[keyword] for keyword in doubts & settled.keys()}
        everything += parse_file(path, replace(told, **answers)) if answers else parts
    return everything
