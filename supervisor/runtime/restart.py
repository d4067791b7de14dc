"""What outlives the process: a shed, the overrides, and the cycle's state. These are stored formats."""

import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from supervisor.design.design import Design
from supervisor.errors import ApcError
from supervisor.runtime import cycle
from supervisor.runtime.cycle import CycleState
from supervisor.runtime.engagement import Engagement, Phase
from supervisor.runtime.estimation import fingerprint
from supervisor.runtime.following import Following
from supervisor.runtime.plain import from_plain, to_plain
from supervisor.runtime.revision import Override, Revision
from supervisor.runtime.rules import rules_of
from supervisor.runtime.store import Store

SHED, OVERRIDES, STATE = "shed.json", "overrides.json", "state.json"
_UNUSABLE = (ApcError, KeyError, TypeError, ValueError, AttributeError)
_NO_SHED: dict[str, Any] = {"reason": "", "permit_seen_off": False, "mvs": []}


@dataclass(frozen=True)
class Resumption:
    revision: Revision
    state: CycleState
    saved_at: float | None  # on the monotonic clock; None if the state is new
    news: str


class Keeper:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._shed: dict[str, Any] | None = None
        self._identity: tuple[Design | None, dict[str, Any]] = None, {}

    def resume(self, revision: Revision, period: float) -> Resumption:
        """A saved state is fresh for one horizon. `period` is the length of a cycle in seconds."""
        doubt = ""
        try:
            revision = self._overrides(revision)
        except _UNUSABLE as error:
            # The file's limits may be wider than those that were in force, so a person must decide.
            doubt = f"the overrides could not be restored, and the file's settings apply: {error}"
            self.store.set_aside(OVERRIDES)
        design = revision.design
        try:
            state, saved_at, news = self._state(design, period)
        except _UNUSABLE:
            state, saved_at, news = cycle.start(design), None, "started afresh, because the saved state is damaged"
        try:
            shed = self.store.get(SHED) or _NO_SHED
            reason, seen_off, mvs = str(shed["reason"]), bool(shed["permit_seen_off"]), list(shed["mvs"])
        except _UNUSABLE:
            reason, seen_off, mvs = "it had shed before the restart, and the reason cannot be read", False, []
        if doubt:
            reason, seen_off = " ".join(doubt.split()), False
        state = replace(
            state,
            engagement=Engagement(Phase.SHED, reason, seen_off) if reason else Engagement(),
            standing=replace(state.standing, shed_mvs=np.array([name in mvs for name in design.application.mvs])),
        )
        return Resumption(revision, state, saved_at, "; ".join(filter(None, [news, revision.news])))

    def keep_shed(self, design: Design, engagement: Engagement, state: CycleState) -> bool:
        """Returns whether there was anything new to save."""
        mvs = [name for name, shed in zip(design.application.mvs, state.standing.shed_mvs, strict=True) if shed]
        shed = {"reason": engagement.reason, "permit_seen_off": engagement.permit_seen_off, "mvs": mvs}
        if shed == self._shed:
            return False
        self._shed = shed
        self.store.put(SHED, None if shed == _NO_SHED else shed.copy, durable=True)
        return shed != _NO_SHED

    def keep_overrides(self, overrides: Sequence[Override]) -> None:
        content = {"overrides": [asdict(each) for each in overrides]}
        self.store.put(OVERRIDES, content.copy if overrides else None, durable=True)

    def keep_state(self, design: Design, state: CycleState, time_ns: int) -> None:
        self.store.put(STATE, partial(self._saved, design, state, time_ns))

    def _saved(self, design: Design, state: CycleState, time_ns: int) -> dict[str, Any]:
        if self._identity[0] is not design:
            self._identity = design, _identity(design)
        return {"time_ns": time_ns, "fits": self._identity[1], "state": to_plain(state)}

    def _overrides(self, revision: Revision) -> Revision:
        if (saved := self.store.get(OVERRIDES)) is None:
            return revision
        return revision.restored(Override(**each) for each in saved["overrides"])

    def _state(self, design: Design, period: float) -> tuple[CycleState, float | None, str]:
        new = cycle.start(design)
        if (saved := self.store.get(STATE)) is None:
            return new, None, "started"
        fits, age = _identity(design), (time.time_ns() - saved["time_ns"]) / 1e9
        if saved["fits"]["model"] != fits["model"]:
            return new, None, "started afresh, because the saved state is of another model"
        if not 0 <= age <= design.tuning.horizon * period:
            return new, None, "started afresh, because the saved state is not recent"
        state = from_plain(CycleState, saved["state"])
        entries = dict(zip(saved["fits"]["entries"], state.standing.entries, strict=True))
        standing = replace(
            state.standing,
            entries=np.array([entries.get(each, np.nan) for each in fits["entries"]]),
            following=Following.blank(len(design.application.mvs)),
        )
        memory = state.memory if saved["fits"]["controller"] == fits["controller"] else {}
        state = replace(state, standing=standing, memory=memory)
        return state, time.monotonic() - age, f"resumed from the state of {age:.1f} s ago"


def _identity(design: Design) -> dict[str, Any]:
    """What a saved state must agree with."""
    application = design.application
    return {
        "model": fingerprint(design),
        "controller": application.controller.model_dump_json(),
        "entries": [f"{each.key} {each.entry.model_dump_json()}" for each in rules_of(application).entries],
    }
