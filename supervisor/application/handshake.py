"""A variable's tags: how it is read from the DCS, and how the DCS hands it over."""

from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field
from pydantic import Tag as Branch

from supervisor.application.section import NonNegative, Positive, Section, Span, Tag, as_list

WAIVED = "none"
_TRUTHS = dict.fromkeys(["true", "on", "yes"], 1.0) | dict.fromkeys(["false", "off", "no"], 0.0)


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

    @property
    def numbers(self) -> set[float]:
        """The values of `remote` that a numeric or Boolean tag can have."""
        numbers = set()
        for text in self.remote:
            with suppress(ValueError):
                numbers.add(float(_TRUTHS.get(text.lower(), text)))
        return numbers


class Windup(Section):
    """Boolean tags that say when a loop cannot follow its setpoint."""

    high: Tag | None = None
    """True when a higher setpoint would do nothing."""
    low: Tag | None = None
    """True when a lower setpoint would do nothing."""


class Display(Section):
    """Tags that are written in `control` mode, for the operator's display."""

    status: Tag | None = None
    """The variable's status: its number, or its name if the tag holds text."""
    target: Tag | None = None
    """Where the variable is being taken. It is written only while there is a target."""


class Participant(Section):
    tag: Tag | None = None
    """Where the value is read; for an MV, where the setpoint is written. Offline commands need no tags."""
    range: Span | None = None
    """The valid values, [low, high]. A reading outside them is not used."""
    critical: bool = False
    """Whether losing this variable, or switching it off, sheds the whole controller."""
    enabled: bool = True
    """False switches the variable off: an MV is not moved, a CV is not controlled, a DV is not fed forward."""
    switch: Tag | None = None
    """The operator's on/off switch for this variable, a Boolean. It takes the place of `enabled`."""
    display: Display = Display()
    """Status tags for this variable."""


class Signal(Participant):
    stand_in: NonNegative | None = None
    """For how long the model stands in for a value that cannot be used. Default: 3 intervals."""
    spike: Positive | None = None
    """A reading further than this from the last good one is not used until later ones confirm it. Default: no check."""
    frozen_after: Positive | None = None
    """A value that has not changed for this long is not used. Default: no check."""
    analyser: bool = False
    """Whether the tag holds its last sample until the next. Only a new sample then corrects the prediction."""
    sample_count: Tag | None = None
    """A number that changes with each new sample; it implies `analyser`. Default: a sample is new if it differs."""


class Loop(Participant):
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
    track: bool = False
    """Whether `readback` is copied to `tag` while the MV is not engaged, for a DCS that does not do so itself."""
    op: Tag | None = None
    """The loop's output to its valve. It is only journalled, for diagnosis."""
    valve: Tag | None = None
    """The valve's measured position. It is only journalled, for diagnosis."""


class Safety(Section):
    """When the controller gives up, and how it says so."""

    shed_after: Annotated[int, Field(ge=1, le=100)] = 3
    """This many failed or late cycles in a row shed the controller."""
    deadline: Positive | None = None
    """A cycle that takes longer from reading to writing is late. Default: 0.8 intervals, and at least a second."""
    phase_tag: Tag | None = None
    """Written in `control` mode: 1 standby, 2 control, 3 shed; or that word, if the tag holds text."""
    message_tag: Tag | None = None
    """Written in `control` mode: a text tag for the reason for a shed, or else the first alarm."""
