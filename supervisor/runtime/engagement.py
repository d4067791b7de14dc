"""Whether the controller is in charge: one state machine, without I/O."""

from dataclasses import dataclass, replace
from enum import StrEnum

RIVAL = "another instance is writing the heartbeat"


class Phase(StrEnum):
    """Status tags number these from 0, in this order."""

    ADVISE = "advise"  # computes, and writes nothing
    STANDBY = "standby"  # ready, and not handed over
    CONTROL = "control"
    SHED = "shed"  # stays so until the permit has been off, and is then turned on


@dataclass(frozen=True)
class Engagement:
    phase: Phase = Phase.STANDBY
    reason: str = ""  # why it shed; empty unless a shed is latched
    permit_seen_off: bool = False  # since it shed

    @property
    def plans(self) -> bool:
        return self.phase in (Phase.ADVISE, Phase.CONTROL)

    @property
    def beats(self) -> bool:
        """The heartbeat means: in control, or ready to be."""
        return self.phase in (Phase.STANDBY, Phase.CONTROL) or (self.phase == Phase.SHED and self.permit_seen_off)

    @property
    def must_clear_permit(self) -> bool:
        """The permit of a rival is left alone, because the rival may be in control."""
        return self.phase == Phase.SHED and not self.permit_seen_off and self.reason != RIVAL

    @property
    def writes(self) -> bool:
        """Whether anything at all may be written."""
        return self.beats or self.must_clear_permit

    def after_failures(self, failures: int, limit: int) -> "Engagement":
        """Cycles that fail while nothing is being controlled do no harm."""
        if self.phase == Phase.CONTROL and failures >= limit:
            return Engagement(Phase.SHED, f"{limit} cycles in a row failed or were late")
        return self

    def after(
        self,
        *,
        advising: bool,
        permit: bool,
        trouble: str,
        permit_bad: bool = False,
        permit_was_off: bool = False,
        waiting: bool = False,
        rival: bool = False,
    ) -> "Engagement":
        """The next state. `trouble` is a reason to shed, or empty; while `waiting`, control does not begin.

        A bad permit is off, but it is not the operator's doing, so it does not release a shed.
        """
        off = not permit and not permit_bad
        if advising:
            return replace(self, phase=Phase.ADVISE)
        if rival:
            return Engagement(Phase.SHED, RIVAL)
        if self.reason:
            seen_off = self.permit_seen_off or permit_was_off or off
            if not (permit and seen_off):
                return Engagement(Phase.SHED, self.reason, seen_off)
        if not permit or (waiting and self.phase != Phase.CONTROL):
            return Engagement(Phase.STANDBY)
        return Engagement(Phase.SHED, trouble) if trouble else Engagement(Phase.CONTROL)
