"""A variable's tags: how it is read from the DCS, and how the DCS hands it over."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field
from pydantic import Tag as Branch

from supervisor.application.section import Section, Span, Tag, as_list

WAIVED = "none"


def text_or_section(value: Any) -> str:
    return "<section>" if isinstance(value, dict | Section) else "<value>"


def _as_texts(values: Any) -> list[Any]:
    return [str(value) if isinstance(value, int | float) else value for value in as_list(values)]


class Mode(Section):
    """How to tell that a loop accepts a remote setpoint."""

    tag: Tag
    """The loop's mode."""
    remote: Annotated[list[str], BeforeValidator(_as_texts, str | float | bool | list[Any]), Field(min_length=1)]
    """The value, or list of values, that means remote: text, a number or a Boolean."""


class Windup(Section):
    """Boolean tags that say when a loop cannot follow its setpoint."""

    high: Tag | None = None
    """True when a higher setpoint would do nothing."""
    low: Tag | None = None
    """True when a lower setpoint would do nothing."""


class Signal(Section):
    tag: Tag | None = None
    """Where the value is read; for an MV, where the setpoint is written. Offline commands need no tags."""
    range: Span | None = None
    """The valid values, [low, high]. A reading outside them is not used."""
    critical: bool = False
    """Whether losing this variable sheds the whole controller."""


class Loop(Signal):
    readback: Tag | None = None
    """The loop's working setpoint. Default: `tag`."""
    pv: Tag | None = None
    """The loop's measurement. It is fed forward while the loop is in a local mode."""
    mode: (
        Annotated[
            Annotated[Mode, Branch("<section>")] | Annotated[Literal["none"], Branch("<value>")],
            Discriminator(text_or_section),
        ]
        | None
    ) = None
    """Required in `control` mode; `none` waives it, and the loop then always counts as remote."""
    windup: Windup = Windup()
    """The loop's wind-up flags."""
