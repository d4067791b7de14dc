"""How far the plant's gains may be from the model's."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Discriminator
from pydantic import Tag as Branch

from supervisor.application.handshake import text_or_section
from supervisor.application.section import Name, Number


def share(percentage: str) -> float:
    """0.2 for `20%`."""
    return float(percentage.removesuffix("%")) / 100


def _percentage(value: Any) -> str:
    if not re.fullmatch(r"-?\d{1,2}(\.\d+)?\s?%", str(value)):
        raise ValueError(f"must be a percentage below 100 with its sign, such as 20%, not {str(value)[:40]!r}")
    return str(value)


def _not_negative(percentage: str) -> str:
    if share(percentage) < 0:
        raise ValueError(f"applies both ways; write {percentage[1:]}")
    return percentage


def _percentage_or_number(value: Any) -> str:
    return "<percentage>" if str(value).endswith("%") else "<value>"


Percentage = Annotated[str, BeforeValidator(_percentage)]
_OfPair = Annotated[
    Annotated[Percentage, Branch("<percentage>")] | Annotated[Number, Branch("<value>")],
    Discriminator(_percentage_or_number),
]
GainError = Annotated[
    Annotated[Percentage, AfterValidator(_not_negative), Branch("<value>")]
    | Annotated[dict[Name, dict[Name, _OfPair]], Branch("<section>")],
    Discriminator(text_or_section),
]
