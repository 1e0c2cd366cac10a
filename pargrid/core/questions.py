"""What only the user can know, asked all at once."""

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pargrid.core.errors import InputError


@dataclass(frozen=True)
class Question:
    keyword: str  # the one that answers it
    text: str  # the cause, and how to answer
    blanks: str  # the answer as flags, such as "--lat <DEGREES>"


def once_each(questions: Iterable[Question]) -> tuple[Question, ...]:
    first: dict[str, Question] = {}
    for question in questions:
        first.setdefault(question.keyword, question)
    return tuple(first.values())


def naming_files(by_file: Sequence[tuple[str, Sequence[Question]]]) -> list[Question]:
    """Several files' questions. One that not every file raises names its file."""
    everywhere = set.intersection(*({question.keyword for question in questions} for _, questions in by_file))
    return [
        question if question.keyword in everywhere else replace(question, text=f"In {name}: {question.text}")
        for name, questions in by_file
        for question in questions
    ]


class OpenQuestions(InputError):
    """Every open question, and `command` (the words of a command line) with a blank for each answer."""

    names_its_file = True  # through `about`

    def __init__(self, questions: Iterable[Question], about: str = "", command: Sequence[str] = ()) -> None:
        self.questions, self.about, self.command = once_each(questions), about, command
        lines = [question.text for question in self.questions]
        if len(lines) > 1:
            lines = [f"{len(lines)} things are not known.", *(f"({n}) {line}" for n, line in enumerate(lines, 1))]
        if command:
            blanks = " ".join(question.blanks for question in self.questions)
            lines += ["Fill in the blanks and run:", f"{shlex.join(command)} {blanks}"]
        self.lines = [f"{about}: " * bool(about) + lines[0], *lines[1:]]
        super().__init__(" ".join(self.lines))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.questions, self.about, self.command)
