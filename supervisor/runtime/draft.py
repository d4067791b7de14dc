"""A cycle's record, as far as the cycle has come."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from supervisor.arrays import Floats
from supervisor.runtime.decision import Decision
from supervisor.runtime.readings import Readings
from supervisor.runtime.record import describe


class Outcome(StrEnum):
    """These words are stored. All but the first count as a failed cycle."""

    OK = "ok"
    LATE = "late"
    NO_PLAN = "no plan"
    REFUSED = "refused"  # every move, or the heartbeat
    LINK_FAILED = "link failed"
    FAILED = "failed"


@dataclass
class Draft:
    time_ns: int = field(default_factory=time.time_ns)
    columns: dict[str, Floats] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    alarms: list[str] = field(default_factory=list)
    decision: Decision | None = None
    checkpoint: Any = None

    def computed(self, readings: Readings, decision: Decision, checkpoint: Any) -> None:
        self.decision, self.checkpoint = decision, checkpoint
        self.columns, facts = describe(readings, decision)
        self.columns["mv_written"] = np.full(len(decision.setpoints), np.nan)
        self.facts |= facts
        self.alarms += decision.alarms

    @contextmanager
    def timing(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.facts[name] = round(1e3 * (time.perf_counter() - start), 3)
