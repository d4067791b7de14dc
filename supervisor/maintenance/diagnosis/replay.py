"""Runs a period again on the virtual plant: the controller's own model, with perfect loops and sensors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from supervisor.application.application import GROUPS, Application, parse_application
from supervisor.application.scenario import Scenario
from supervisor.application.variables import Entry
from supervisor.arrays import Floats
from supervisor.control.situation import HIGH, LOW
from supervisor.design.design import Design
from supervisor.maintenance.data.gaps import filled
from supervisor.maintenance.diagnosis.period import Period
from supervisor.runtime import cycle
from supervisor.runtime.decision import CvStatus
from supervisor.runtime.virtual_plant import VirtualPlant

_PLANT_ONLY = {
    "range",
    "critical",
    "enabled",
    "switch",
    "spike",
    "frozen_after",
    "analyser",
    "sample_count",
    "transform",
}


@dataclass(frozen=True)
class Demands:
    """What was asked of the controller in each cycle. Limits are cycles × variables × (low, high)."""

    setpoints: Floats
    cv_limits: Floats
    mv_limits: Floats

    @classmethod
    def of(cls, period: Period) -> "Demands":
        computed = np.isfinite(period["cv_status"][:, 0])
        latest = np.maximum.accumulate(np.where(computed, np.arange(len(period)), 0))
        cv_limits, mv_limits = (np.dstack([period[f"{kind}_low"], period[f"{kind}_high"]]) for kind in ("cv", "mv"))
        off = period["cv_status"] == CvStatus.OFF
        setpoints = np.where(off, np.nan, period["cv_setpoint"])
        cv_limits = np.where(off[..., np.newaxis], [-np.inf, np.inf], cv_limits)
        return cls(setpoints[latest], cv_limits[latest], mv_limits[latest])

    def violations(self, cvs: Floats) -> Floats:
        return np.asarray(np.nan_to_num(cvs - cvs.clip(self.cv_limits[..., LOW], self.cv_limits[..., HIGH])))

    def errors(self, cvs: Floats) -> Floats:
        """From the setpoint, or else beyond the limits."""
        return np.where(np.isnan(self.setpoints), self.violations(cvs), cvs - self.setpoints)


@dataclass(frozen=True)
class Trace:
    """How a period went, on the plant or in a replay. Each array is cycles × variables, without gaps."""

    cvs: Floats
    mvs: Floats  # as read back
    errors: Floats

    @property
    def moves(self) -> Floats:
        return np.diff(self.mvs, axis=0)

    def cost(self, design: Design, since: int = 0) -> float:
        """The mean over the cycles of Σ weight·error² + Σ move_weight·move²."""
        errors, moves = (np.mean(values[since:] ** 2, axis=0) for values in (self.errors, self.moves))
        return float(errors @ design.tuning.cv_weight + moves @ design.tuning.move_weight)


def replay_design(application: Application, changes: Mapping[str, Any] | None = None) -> Design:
    """The controller alone, in its model's units: no operator's tag, and no check on sensors that are perfect."""
    data = application.revised({**(changes or {}), "mode": "control"}).as_data()
    for group in GROUPS:
        for name, variable in getattr(application, group).items():
            kept = {key: value for key, value in data[group][name].items() if key not in _PLANT_ONLY}
            if isinstance(setpoint := getattr(variable, "setpoint", None), Entry):
                kept["setpoint"] = setpoint.within[LOW]
            if limits := getattr(variable, "limits", None):
                kept["limits"] = [
                    each.within[side] if isinstance(each, Entry) else each for side, each in enumerate(limits)
                ]
            data[group][name] = kept
    return Design.of(parse_application(data))


def replay(design: Design, period: Period, demands: Demands, background: Floats) -> Trace:
    """The controller meets the period's demands and measured disturbances, and has the MVs when it had them.

    `background` is each CV without any move or measured disturbance in the period, as the sensors would read it.
    """
    application = design.application
    inputs, engaged, mv_count = filled(period.inputs), period.engaged, len(application.mvs)
    missed = np.isnan(period["mv_status"])
    initial = dict(zip(application.inputs, inputs[0].tolist(), strict=True))
    plant = VirtualPlant(application, Scenario(format=1, duration=1, initial=initial))
    state, cvs, mvs = cycle.start(design), [], []
    for now in range(len(period)):
        for name, value in zip(application.dvs, inputs[now, mv_count:], strict=True):
            plant.disturb(name, value)
        readings = plant.read()
        readings = replace(readings, cv_value=readings.cv_value + background[now], mv_remote=engaged[now])
        settings = replace(
            design.settings,
            setpoints=demands.setpoints[now],
            cv_limits=demands.cv_limits[now],
            mv_limits=demands.mv_limits[now],
        )
        state, decision = cycle.step(replace(design, settings=settings), state, readings)
        by_others = np.where(missed[now], np.nan, inputs[min(now + 1, len(period) - 1), :mv_count])
        plant.advance(np.where(engaged[now], decision.setpoints, by_others))
        cvs.append(readings.cv_value)
        mvs.append(readings.mv_readback)
    return Trace(np.array(cvs), np.array(mvs), demands.errors(np.array(cvs)))
