"""What other settings would have done in a journalled period.

The loop is closed again around the recorded plant: each CV is its recording, plus the model's response to the
difference between the two runs' MVs. Disturbances, noise and faults therefore stay exactly as they were.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from supervisor.application.application import GROUPS, Application
from supervisor.arrays import Floats
from supervisor.design.design import Design
from supervisor.design.review import review
from supervisor.errors import ApcError, Fault, InputError
from supervisor.models.process import ProcessModel
from supervisor.runtime import cycle
from supervisor.runtime.decision import Decision
from supervisor.runtime.entries import entries_of
from supervisor.runtime.readings import Readings
from supervisor.runtime.replay import Replayed


@dataclass(frozen=True)
class Comparison:
    """The tables are cycles × variables: the MVs as decided, then the CVs as read."""

    application: Application
    cycles: list[int]
    seconds: Floats  # on the wall clock
    intervals: Floats  # since the first cycle
    actual: Floats
    what_if: Floats
    warnings: list[str]

    def variables(self) -> list[dict[str, Any]]:
        """Those that differ most, for their scale, come first; and CVs with neither setpoint nor limits last."""
        described = self.application.mvs | self.application.cvs
        differences = np.nan_to_num(np.abs(self.what_if - self.actual)).max(axis=0)
        rows = [
            {
                "name": name,
                "kind": "mv" if name in self.application.mvs else "cv",
                "unit": variable.unit,
                "largest_difference": differences[at],
                "last": [self.actual[-1, at], self.what_if[-1, at]],
                "actual": self.actual[:, at],
                "what_if": self.what_if[:, at],
            }
            for at, (name, variable) in enumerate(described.items())
        ]
        idle = [each.limits == (None, None) and getattr(each, "setpoint", None) is None for each in described.values()]
        return [rows[at] for at in np.lexsort([-differences / [each.scale for each in described.values()], idle])]


class _OtherPlant:
    """How the plant would have differed from its recording."""

    def __init__(self, model: ProcessModel) -> None:
        self._model = model
        self.offsets = np.zeros(model.mv_count)  # of the MVs
        self._took_part = np.ones(model.mv_count, dtype=bool)
        self._felt, self._state = np.zeros(model.mv_count), np.zeros(model.order)
        self._recorded = self._shown = np.full(model.cv_count, np.nan)

    def read(self, recorded: Readings, compared: Floats) -> Readings:
        """`compared` is NaN for a CV that the recorded cycle did not use."""
        model, inputs, cvs = self._model, self._model.input_transforms, self._model.cv_transforms
        felt = inputs.forward(recorded.mv_readback + self.offsets) - inputs.forward(recorded.mv_readback)
        felt = np.where(np.isfinite(felt), felt, self._felt)
        self._state = model.transition @ self._state + model.drive[:, : model.mv_count] @ (felt - self._felt)
        for _ in range(recorded.elapsed - 1):
            self._state = model.transition @ self._state
        response = self._state[: model.cv_count]
        values = np.where(response == 0, recorded.cv_value, cvs.inverse(cvs.forward(recorded.cv_value) + response))
        # A frozen sensor, or an analyser between samples, would have stood still in this run too.
        values = np.where(np.isnan(compared) & (recorded.cv_value == self._recorded), self._shown, values)
        self._felt, self._recorded, self._shown = felt, recorded.cv_value, values
        return replace(
            recorded,
            cv_value=values,
            mv_readback=recorded.mv_readback + self.offsets,
            mv_pv=recorded.mv_pv + self.offsets,
            mv_last_sent=np.where(self._took_part, recorded.mv_last_sent + self.offsets, np.nan),
        )

    def move(self, recorded: Replayed, decision: Decision) -> None:
        moves = decision.setpoints - decision.situation.positions
        self.offsets = self.offsets + recorded.reached_the_plant * (
            np.nan_to_num(moves) - np.nan_to_num(recorded.moves)
        )
        self._took_part = ~np.isnan(moves)


def what_if(cycles: Iterable[Replayed], changes: Mapping[str, Any]) -> Comparison:
    """The changes hold throughout, whatever was changed on the day. It ends early if the variables change."""
    ids, seconds, elapsed, actual, other = [], [], [], [], []
    previous: Replayed | None = None
    for now in cycles:
        if previous is None:
            _refuse_wiring(now.design.application, changes)
            first, design, plant = now.design, now.design.revised(changes), _OtherPlant(now.design.model)
            state = cycle.carry_over(now.before, now.design, design)
            retuned = design.controller is not first.controller
            warnings = [str(fault) for fault in review(design).faults] if retuned else []
        elif _variables(now.design) != _variables(first):
            warnings.append(f"the variables or the interval changed in cycle {now.record.id}, so it ends there")
            break
        elif now.design is not previous.design:
            before, design = design, now.design.revised(changes)
            state = cycle.carry_over(state, before, design)
        if previous and not now.follows:
            own, state = state.estimation, cycle.carry_over(now.before, now.design, design)
            if plant.offsets.any() and len(state.estimation.recent):  # a restart that resumed its prediction
                state = replace(state, estimation=own)
        readings = plant.read(now.readings, now.decision.prediction_errors)
        state, decision = cycle.step(design, state, replace(readings, entries=_entries(now, design)))
        plant.move(now, decision)

        ids.append(now.record.id)
        seconds.append(now.record.time_ns / 1e9)
        elapsed.append(now.readings.elapsed)
        actual.append(_row(now.readings, now.decision.setpoints))
        other.append(_row(readings, decision.setpoints))
        previous = now
    if previous is None:
        raise ApcError("no cycle in that period can be recomputed")
    intervals = np.cumsum(elapsed, dtype=float) - elapsed[0]
    return Comparison(first.application, ids, np.array(seconds), intervals, np.array(actual), np.array(other), warnings)


def _refuse_wiring(application: Application, changes: Mapping[str, Any]) -> None:
    keys = [application.key_of(setting) for setting in changes]
    message = "cannot be tried on a recording; set a variable's settings, the model's or the controller's"
    if faults := [
        Fault(key, message)
        for key in keys
        if key[0] not in (*GROUPS, "model", "controller") or (key[0] in GROUPS and len(key) < 3)
    ]:
        raise InputError(faults)


def _variables(design: Design) -> tuple[Any, ...]:
    application = design.application
    return application.inputs, list(application.cvs), application.interval_seconds


def _entries(recorded: Replayed, design: Design) -> Floats:
    """A number may be tried in the place of an operator entry."""
    keys = (point.key for point in entries_of(recorded.design.application))
    entered = dict(zip(keys, recorded.readings.entries, strict=True))
    return np.array([entered.get(point.key, np.nan) for point in entries_of(design.application)])


def _row(readings: Readings, setpoints: Floats) -> Floats:
    mvs = np.where(np.isnan(setpoints), readings.mv_readback, setpoints)
    return np.concatenate([mvs, np.where(readings.cv_quality == 0, readings.cv_value, np.nan)])
