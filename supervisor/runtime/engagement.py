"""Whether the controller is in charge: one state machine, without I/O."""

from dataclasses import dataclass
from enum import StrEnum

FAILURES_TO_SHED = 3


class Phase(StrEnum):
    ADVISE = "advise"  # computes, and writes nothing
    STANDBY = "standby"  # ready, with the permit off
    CONTROL = "control"
    SHED = "shed"  # stays so until the permit has been off, and is then turned on


@dataclass(frozen=True)
class Engagement:
    phase: Phase = Phase.STANDBY
    reason: str = ""  # why it shed
    permit_seen_off: bool = False

    @property
    def plans(self) -> bool:
        return self.phase in (Phase.ADVISE, Phase.CONTROL)

    @property
    def must_clear_permit(self) -> bool:
        return self.phase == Phase.SHED and not self.permit_seen_off

    @property
    def beats(self) -> bool:
        """The heartbeat means: in control, or ready to be."""
        return self.phase != Phase.ADVISE and not self.must_clear_permit

    def after(self, *, advising: bool, permit: bool, trouble: str) -> "Engagement":
        """The next state. `trouble` is a reason to shed, or empty."""
        if advising:
            return Engagement(Phase.ADVISE)
        if self.phase == Phase.SHED and not (permit and self.permit_seen_off):
            return Engagement(Phase.SHED, self.reason, permit_seen_off=not permit)
        if not permit:
            return Engagement(Phase.STANDBY)
        return Engagement(Phase.SHED, trouble) if trouble else Engagement(Phase.CONTROL)
