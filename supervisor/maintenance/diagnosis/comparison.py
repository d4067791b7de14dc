"""A period against the reference: what good control would have made of the same demands."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from supervisor.arrays import Floats
from supervisor.control.situation import HIGH, LOW
from supervisor.maintenance.diagnosis.period import differences
from supervisor.maintenance.diagnosis.replay import Trace, replay
from supervisor.maintenance.diagnosis.signals import rms, smoothed
from supervisor.maintenance.diagnosis.study import Study

_STRUCTURE = {"mvs", "cvs", "dvs", "interval", "time_unit"}


class Comparison:
    """`good` is the reference, if there is one of the same variables and interval; `earlier` is any reference."""

    def __init__(self, now: Study, reference: Study | None) -> None:
        self.now, self.earlier = now, reference
        self.changes: dict[str, tuple[Any, Any]] = {}
        if reference:
            self.changes = differences(reference.application, now.application)
        self.good = None if self.changes.keys() & _STRUCTURE else reference

    @cached_property
    def noise(self) -> Floats:
        """Each CV's noise when its sensor is sound. A frozen sensor has none."""
        return (
            np.maximum(self.good.noise, np.minimum(self.now.noise, 2 * self.good.noise))
            if self.good
            else self.now.noise
        )

    @cached_property
    def expected(self) -> Trace:
        """The period on the virtual plant, with the reference's tuning and model, and at least its room to move."""
        now, good = self.now, self.good
        if good is None:
            return now.designed
        limits = now.demands.mv_limits.copy()
        limits[..., LOW] = np.fmin(limits[..., LOW], good.demands.mv_limits[-1, :, LOW])
        limits[..., HIGH] = np.fmax(limits[..., HIGH], good.demands.mv_limits[-1, :, HIGH])
        same_setpoints = np.array_equal(good.design.tracked, now.design.tracked)
        if not self.changes and np.array_equal(limits, now.demands.mv_limits) and (now.noise <= self.noise).all():
            return now.designed
        design = good.design if same_setpoints else now.design
        return replay(design, now.period, replace(now.demands, mv_limits=limits), now.calm_background(self.noise))

    @cached_property
    def usual_error(self) -> Floats:
        """Each CV's RMS error, without noise, that good control would have had in this period.

        It is the replay's, and what the real plant added to its replay in the reference.
        """
        replayed = rms(smoothed(self.expected.errors))
        if self.good is None:
            return np.asarray(np.hypot(1.5 * replayed, 2 * self.noise))
        added = rms(smoothed(self.good.actual.errors - self.good.designed.errors))
        return np.asarray(np.hypot(replayed + added, self.noise / 2))

    @cached_property
    def usual_unexplained(self) -> Floats:
        """The most of `Study.unexplained` that is no news: the reference's, or a share of what the demands moved."""
        now, good = self.now, self.good
        activity = np.maximum(now.activity(self.expected), now.activity(now.actual) / 3)
        hiss = self.noise * np.where(now.design.model.integrating, 0.1, 1.5)
        if good is None:
            return np.asarray(np.maximum(0.3 * activity, 2 * hiss))
        before = 3 * rms(good.unexplained)
        share = np.minimum(before / np.maximum(good.activity(good.actual), 1e-300), 0.6)
        return np.asarray(np.maximum.reduce([before, share * activity, hiss]))
