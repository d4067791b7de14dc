"""The errors that a user can cause or must act on."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

Key = tuple[str | int, ...]


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input, and where it is."""

    key: Key
    message: str
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part)
        key = ".".join(str(part) for part in self.key)
        return ": ".join(part for part in (place, key, self.message) if part)


class ApcError(Exception):
    """A job could not be done. The message names the cause."""


class InputError(ApcError):
    """A file, setting or argument is wrong. `faults` lists everything that was found."""

    def __init__(self, faults: Iterable[Fault] | str) -> None:
        self.faults = [Fault((), faults)] if isinstance(faults, str) else list(faults)
        super().__init__("\n".join(str(fault) for fault in self.faults))


def suggestion(name: str, valid: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest valid one, or else the choices."""
    choices = list(valid)
    if nearest := get_close_matches(name.lower(), choices, n=1) or get_close_matches(name, choices, n=1):
        return f"did you mean {nearest[0]!r}?"
    if not choices:
        return "there are none"
    return "choose from " + ", ".join(choices[:24]) + (", …" if len(choices) > 24 else "")
