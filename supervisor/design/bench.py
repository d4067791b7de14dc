"""Tries controllers on a plant and at the corners of its gain error, while no limit binds."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from supervisor.arrays import Bools, Floats
from supervisor.design.design import Design
from supervisor.design.effort import Effort
from supervisor.design.loop import Loop
from supervisor.design.stability import UNSTABLE_ABOVE, spectral_radius
from supervisor.design.uncertainty import Uncertainty, at_corner, corners, delayed
from supervisor.models.process import ProcessModel

_MOST_UPSETS = 6
_ERRORS_TRIED = (10, 25, 50, 75, 95)  # per cent


class Bench:
    """The plant is the model of `design`. Its weights and horizon fix the yardstick by which all are measured."""

    def __init__(self, design: Design, uncertainty: Uncertainty, effort: Effort) -> None:
        self.plant, self.uncertainty, self.effort = design.model, uncertainty, effort
        self.corners = corners(self.plant.mv_gain, effort.corners)
        self.cycles = min(max(3 * design.tuning.horizon, 60), 1000)
        self._off_by: dict[int, list[ProcessModel]] = {}
        self._interval = design.application.interval

    @cached_property
    def corner_plants(self) -> list[ProcessModel]:
        return [at_corner(self.plant, self.uncertainty.shares, corner) for corner in self.corners]

    @cached_property
    def late_plants(self) -> list[ProcessModel]:
        """With one more cycle of dead time, such as a PID loop and the link to it add: on all MVs, and on each half."""
        mvs = np.arange(self.plant.mv_count)
        return [delayed(self.plant, late) for late in (mvs, mvs[::2], mvs[1::2])[: 3 if len(mvs) > 1 else 1]]

    def radii(
        self, design: Design, plants: Sequence[ProcessModel], cvs: Bools | None = None, mvs: Bools | None = None
    ) -> Iterator[float]:
        """The spectral radius on each plant, with only these variables live; inf where there is no controller."""
        return (spectral_radius(design, plant, cvs, mvs) for plant in plants)

    def quick_radii(self, design: Design, plants: Sequence[ProcessModel]) -> Iterator[float]:
        """Where there are many to find. A larger plant's are estimated from a simulation."""
        if self.effort.exact:
            return self.radii(design, plants)
        try:
            return map(float, Loop(design).estimated_radii(plants, design.tuning.cv_scale))
        except np.linalg.LinAlgError:
            return iter([np.inf] * len(plants))

    def radius(self, design: Design, cvs: Bools | None = None, mvs: Bools | None = None) -> float:
        """Without gain error. A model with small gains that the plant lacks must be stable on itself as well."""
        return max(self.radii(design, [design.model, *[self.plant] * self.differs_from(design)], cvs, mvs))

    def differs_from(self, design: Design) -> bool:
        return not np.array_equal(design.model.mv_gain, self.plant.mv_gain)

    def response_times(self, design: Design, plants: Sequence[ProcessModel]) -> Floats:
        """On each plant, ∫Σ√weight·|error| dt after an upset, per unit of Σ√weight·|upset|, averaged over upsets.

        For one CV that recovers like a lag after a dead time, it is their sum. NaN if no CV is tracked.
        """
        if not design.tracked.any():
            return np.full(len(plants), np.nan)
        root_weight, upsets = np.sqrt(design.tuning.cv_weight) * design.tracked, upsets_of(design)
        try:
            cvs, _ = Loop(design).respond(plants, upsets, self.cycles)
        except np.linalg.LinAlgError:
            return np.full(len(plants), np.inf)
        errors = np.einsum("c,tcpu->pu", root_weight, np.abs(cvs)) / (root_weight @ np.abs(upsets))
        return np.asarray(self._interval * errors.mean(axis=1))

    def noise_gain(self, design: Design) -> float:
        """√Σ(move/scale)² after a one-cycle blip on a tracked CV, as large as its upset, averaged in squares.

        That is the RMS size of the moves under white noise of that size. NaN if no CV is tracked.
        """
        if not design.tracked.any():
            return np.nan
        _, after_steps = Loop(design).respond([self.plant], upsets_of(design), self.cycles)
        after_blips = np.diff(after_steps[:, :, 0], axis=0, prepend=0) / design.tuning.mv_scale[:, np.newaxis]
        return float(np.sqrt((after_blips**2).sum(axis=(0, 1)).mean()))

    def tolerated_error(self, design: Design) -> float:
        """The error on each MV's gains, in whole per cent up to 95, to which a stable loop stays so at the corners."""

        def stable_at(percent: int) -> bool:
            if (plants := self._off_by.get(percent)) is None:
                shares = np.full(self.plant.mv_gain.shape, percent / 100)
                plants = self._off_by[percent] = [at_corner(self.plant, shares, corner) for corner in self.corners]
            return all(radius <= UNSTABLE_ABOVE for radius in self.quick_radii(design, plants))

        good = 0
        for bad in _ERRORS_TRIED:
            if not stable_at(bad):
                while bad - good > 1:
                    middle = (good + bad) // 2
                    good, bad = (middle, bad) if stable_at(middle) else (good, middle)
                break
            good = bad
        return good


def upsets_of(design: Design) -> Floats:
    """CVs × upsets: a step of 1/√weight on each tracked CV in turn; if there are many, on all with seeded signs."""
    count = int(design.tracked.sum())
    pattern = np.eye(count) if count <= _MOST_UPSETS else np.random.default_rng(0).choice([-1.0, 1.0], (count, 4))
    upsets = np.zeros((design.model.cv_count, pattern.shape[1]))
    upsets[design.tracked] = pattern / np.sqrt(design.tuning.cv_weight[design.tracked, np.newaxis])
    return upsets
