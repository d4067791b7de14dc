"""What the service and the console's process tell each other."""

from dataclasses import dataclass, field
from pathlib import Path

from supervisor.application.application import Application
from supervisor.application.console import ConsoleSettings
from supervisor.runtime.decision import Decision
from supervisor.runtime.record import Record
from supervisor.runtime.revision import Override


@dataclass(frozen=True)
class Setup:
    """Fixed for as long as the service runs."""

    settings: ConsoleSettings
    state: Path
    period: float  # seconds between cycles on the wall clock; 0 if it runs in lockstep
    passwords: dict[str, str] = field(default_factory=dict, repr=False)


@dataclass(frozen=True)
class Live:
    """The last cycle, and what the service knows beside it."""

    record: Record
    decision: Decision | None  # None if the cycle failed before it was computed
    overrides: tuple[Override, ...] = ()
    backlog: int | None = None  # cycles that wait for InfluxDB
    changed: Application | None = None  # the settings after a change that no cycle has used yet

    @property
    def application(self) -> Application:
        return self.record.application

    @property
    def in_force(self) -> Application:
        """What the next change builds on."""
        return self.changed or self.application


@dataclass(frozen=True)
class Changed:
    """The answer to a change that was made."""

    time_ns: int
    application: Application
    overrides: tuple[Override, ...]
