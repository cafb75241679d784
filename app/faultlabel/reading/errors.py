"""Why a file cannot be read, or what must be asked first."""

from collections.abc import Sequence
from dataclasses import dataclass

from faultlabel.errors import UserError
from faultlabel.reading.options import flag


class ReadError(UserError):
    """The input cannot be read. The text names the cause and the cure."""


@dataclass(frozen=True)
class Choice:
    """One answer to an `Ambiguous` question."""

    value: str  # for the field of ReadOptions that the question is about
    label: str
    example: str  # what the file says if it is read this way


class Ambiguous(ReadError):
    """Several readings fit. Answer `question` by setting `option` to a value among `choices`."""

    def __init__(self, option: str, question: str, choices: Sequence[Choice]) -> None:
        super().__init__(option, question, tuple(choices))
        self.option, self.question, self.choices = option, question, tuple(choices)

    def __str__(self) -> str:
        ways = (
            f"{flag(self.option)} {_shell_word(choice.value)} ({choice.label}: {choice.example})"
            for choice in self.choices
        )
        return f"{self.question} Give {' or '.join(ways)}."


def _shell_word(value: str) -> str:
    return value if value.replace("-", "").replace("_", "").isalnum() else f'"{value}"'
