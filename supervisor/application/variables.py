"""Manipulated, controlled and disturbance variables."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field
from pydantic import Tag as Branch

from supervisor.application.handshake import Loop, Signal, text_or_section
from supervisor.application.section import NonNegative, Number, Positive, Section, Span, Tag, as_pair


class Entry(Section):
    """A setpoint or limit that operators enter on the DCS."""

    tag: Tag
    """Where it is read."""
    within: Span
    """The entries that are accepted, [low, high]. Any other keeps the last good one and raises an alarm."""


Setting = Annotated[
    Annotated[Number, Branch("<value>")] | Annotated[Entry, Branch("<section>")], Discriminator(text_or_section)
]
Rank = Annotated[int, Field(ge=1, le=1000)]


def _uncrossed(limits: tuple[Setting | None, Setting | None]) -> tuple[Setting | None, Setting | None]:
    low, high = (each.within[side] if isinstance(each, Entry) else each for side, each in enumerate(limits))
    if low is not None and high is not None and low > high:
        raise ValueError(f"crossed: the low limit {low:g} is above the high limit {high:g}; write [low, high]")
    return limits


class Variable(Section):
    description: str = ""
    """Shown beside the name."""
    unit: str = ""
    """The engineering unit, for display."""
    scale: Positive = 1.0
    """The size of a typical change. Errors and moves are divided by it before they are weighted."""


class Manipulated(Loop, Variable):
    """An MV: the setpoint of a PID loop."""

    limits: Annotated[tuple[Setting, Setting], AfterValidator(_uncrossed)]
    """Hard limits, [low, high]. Each is a number or an operator entry."""
    max_move: Positive
    """The hard limit on one cycle's move."""
    move_weight: NonNegative | None = None
    """R, the price of a squared move. Higher is slower and more tolerant of model error. Default: derived."""
    cost: Number = 0.0
    """Per unit. The targets minimise cost."""
    resting_value: Number | None = None
    """Where the MV should settle when the CVs leave it free."""
    resting_weight: NonNegative | None = None
    """α, the price of the squared distance from `resting_value`. Default: derived."""


class Controlled(Signal, Variable):
    """A CV: a measurement to hold at a setpoint or inside limits."""

    setpoint: Setting | None = None
    """A number or an operator entry. Without it the CV is only kept inside its limits."""
    limits: Annotated[tuple[Setting | None, Setting | None], AfterValidator(_uncrossed)] = (None, None)
    """Soft limits, [low, high]. Each is a number, an operator entry or null."""
    weight: NonNegative | None = None
    """Q, the price of a squared error. Default: derived."""
    rank: Annotated[tuple[Rank, Rank], BeforeValidator(as_pair, Rank | tuple[Rank, Rank])] = (1, 1)
    """Of the limits, or [low, high]. The targets give up rank 1 last."""
    setpoint_rank: Rank | None = None
    """Of the setpoint. Default: after every limit."""
    limit_weight: (
        Annotated[tuple[Positive, Positive], BeforeValidator(as_pair, Positive | tuple[Positive, Positive])] | None
    ) = None
    """The price of a violation, or [low, high]. It also settles trade-offs within a rank. Default: 100 × `weight`."""
    cost: Number = 0.0
    """Per unit. The targets minimise cost, so a product's is negative."""


class Disturbance(Signal, Variable):
    """A DV: a measured disturbance, which is fed forward."""
