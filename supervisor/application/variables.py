"""Manipulated, controlled and disturbance variables."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, field_validator, model_validator
from pydantic import Tag as Branch

from supervisor.application.handshake import Loop, Signal, text_or_section
from supervisor.application.section import (
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
    Span,
    Tag,
    as_pair,
    value_or_list,
)


class Entry(Section):
    """A setpoint or limit that operators enter on the DCS."""

    tag: Tag
    """Where it is read."""
    within: Span
    """The entries that are accepted, [low, high]. Any other keeps the last good one and raises an alarm."""


Setting = Annotated[
    Annotated[Number, Branch("<value>")] | Annotated[Entry, Branch("<section>")], Discriminator(text_or_section)
]
Probability = Annotated[float, Field(ge=0.5, lt=1)]
Rank = Annotated[int, Field(ge=1, le=1000)]


def _uncrossed(limits: tuple[Setting | None, Setting | None]) -> tuple[Setting | None, Setting | None]:
    low, high = (each.within[side] if isinstance(each, Entry) else each for side, each in enumerate(limits))
    if low is not None and high is not None and low > high:
        raise ValueError(f"crossed: the low limit {low:g} is above the high limit {high:g}; write [low, high]")
    return limits


def _increasing(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if len(points) < 2 or any(x2 <= x1 or y2 <= y1 for (x1, y1), (x2, y2) in pairwise(points)):
        raise ValueError("needs two or more [measured, transformed] points, with both numbers increasing")
    return points


def _numbers_in(setting: Any) -> list[float]:
    if isinstance(setting, tuple):
        return [number for each in setting for number in _numbers_in(each)]
    return list(setting.within) if isinstance(setting, Entry) else [] if setting is None else [setting]


class Variable(Section):
    description: str = ""
    """Shown beside the name."""
    unit: str = ""
    """The engineering unit, for display."""
    scale: Positive = 1.0
    """The size of a typical change. Errors and moves are divided by it before they are weighted."""
    transform: (
        Annotated[
            Annotated[Literal["log"], Branch("<value>")]
            | Annotated[list[tuple[Number, Number]], AfterValidator(_increasing), Branch("<list>")],
            Discriminator(value_or_list),
        ]
        | None
    ) = None
    """`log`, or a list of [measured, transformed] points. The model and `scale` are then in transformed units."""

    @field_validator("scale")
    @classmethod
    def _can_be_squared(cls, scale: float) -> float:
        if scale < 1e-30:
            raise ValueError(f"must be at least 1e-30, not {scale:g}")
        return scale

    @model_validator(mode="after")
    def _logarithm_exists(self) -> Self:
        values = dict(self)
        numbers = _numbers_in(tuple(values.get(name) for name in ("range", "limits", "setpoint", "resting_value")))
        if self.transform == "log" and (values.get("range") is None or min(numbers) <= 0):
            raise ValueError("a log transform needs a `range` above zero, and limits and setpoints above zero too")
        return self


class Manipulated(Loop, Variable):
    """An MV: the setpoint of a PID loop."""

    limits: Annotated[tuple[Setting, Setting], AfterValidator(_uncrossed)]
    """Hard limits, [low, high]. Each is a number or an operator entry."""
    max_move: Positive
    """The hard limit on one cycle's move."""
    max_move_up: Positive | None = None
    """A tighter limit on a move upward."""
    max_move_down: Positive | None = None
    """A tighter limit on the size of a move downward."""
    move_weight: NonNegative | None = None
    """R, the price of a squared move. Higher is slower and more tolerant of model error. Default: derived."""
    cost: Number = 0.0
    """Per unit. The targets minimise cost."""
    resting_value: Number | None = None
    """Where the MV should settle when the CVs leave it free."""
    resting_weight: NonNegative | None = None
    """α, the price of the squared distance from `resting_value`, or from the LP's target. Default: derived."""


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
    probability: (
        Annotated[
            tuple[Probability, Probability], BeforeValidator(as_pair, Probability | tuple[Probability, Probability])
        ]
        | None
    ) = None
    """With which each limit should hold, or [low, high]. The limit is backed off by the CV's predicted spread."""
    spread: NonNegative = 0.0
    """For `probability`: the standard deviation of the CV's own noise and unmeasured disturbances."""
    setpoint_ramp: Positive | None = None
    """The fastest that the working setpoint follows a new one, per time unit."""
    trajectory_time: NonNegative = 0.0
    """The time constant of the path from the measurement to the setpoint. Higher is gentler."""
    bias_filter: NonNegative = 0.0
    """The time constant with which prediction errors are taken up, for a noisy CV."""
    drift_share: Share = 0.2
    """How much of an integrating CV's prediction error is taken as a lasting ramp."""


class Disturbance(Signal, Variable):
    """A DV: a measured disturbance, which is fed forward."""

    spread: NonNegative = 0.0
    """For a CV's `probability`: the standard deviation of future values about the present one, independent by cycle."""
