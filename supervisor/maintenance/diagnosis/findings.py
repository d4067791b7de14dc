"""What a diagnosis says. The names of symptoms and causes are stored, so they never change their meaning."""

from dataclasses import dataclass
from enum import StrEnum


class Sign(StrEnum):
    OFFSET = "offset"
    SLOW = "slow"
    VARIABILITY = "variability"
    VIOLATION = "violation"
    OSCILLATION = "oscillation"
    SATURATION = "saturation"
    AGGRESSIVE = "aggressive"
    UNEXPLAINED = "unexplained"


class Cause(StrEnum):
    TUNING = "tuning"
    SELECTION = "selection"
    LIMIT = "limit"
    DESIGN = "design"
    MODEL = "model"
    PID = "pid"
    VALVE = "valve"
    SENSOR = "sensor"
    DISTURBANCE = "disturbance"


@dataclass(frozen=True)
class Symptom:
    kind: Sign
    variable: str
    text: str


@dataclass(frozen=True)
class Finding:
    cause: Cause
    subject: str  # a variable, or several
    summary: str
    evidence: tuple[str, ...]
    next_step: str
    strength: float  # orders the findings, from 0 to 1; it is no probability
    rival: str = ""  # a cause that these data cannot rule out
    deciding_test: str = ""  # what would tell the two apart

    @property
    def doubt(self) -> str:
        return f"These data cannot rule out another cause, {self.rival}. To decide, {self.deciding_test}." * bool(
            self.rival
        )
