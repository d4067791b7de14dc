"""The best steady state that the MVs can reach.

In order: stop integrating CVs from ramping; meet the CV limits and setpoints, rank by rank; hold the lost CVs'
setpoints on the model; minimise cost; approach the resting values; move least.
MV limits are never relaxed and everything else can be, so targets always exist.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from supervisor.arrays import Bools, Floats
from supervisor.control.ranked_lp import RankedProgram
from supervisor.control.situation import HIGH, LOW, Situation
from supervisor.control.tuning import Tuning
from supervisor.models.process import ProcessModel

_AFTER_EVERY_RANK = 10**6
_VISIBLE = 1e-6  # of the largest price


@dataclass(frozen=True)
class Targets:
    mvs: Floats
    cvs: Floats
    limit_given_up: Floats  # how far each CV's target is above (+) or below (−) its limits
    setpoint_given_up: Floats  # how far it is from its setpoint
    solved: bool = True
    bases: tuple[Floats, ...] = ()  # for each LP, where to start it next time


class TargetFinder:
    """The LP's variables are each MV's rise and fall, then each row's shortfall and excess.

    Its rows are the CVs against their limits and against their setpoints, and the MVs against their resting values.
    """

    def __init__(self, model: ProcessModel, tuning: Tuning) -> None:
        self._tuning, self._integrating = tuning, model.integrating
        self._gain = model.mv_gain
        # Units in which every row and column peaks at 1, because the solver's tolerances are absolute.
        cv_unit = _nonzero(np.abs(self._gain * tuning.mv_scale).max(axis=1), tuning.cv_scale)
        self._mv_unit = 1 / _nonzero(np.abs(self._gain.T / cv_unit).max(axis=1), 1 / tuning.mv_scale)
        self._row_unit = np.concatenate([cv_unit, cv_unit, self._mv_unit])
        self._effect = effect = np.vstack([self._gain, self._gain, np.eye(model.mv_count)])
        moves = sparse.csr_array(effect * self._mv_unit / self._row_unit[:, np.newaxis])
        slack, self._slack = sparse.eye_array(len(effect)), np.tile([[0.0], [np.inf]], 2 * len(effect))
        self._program = RankedProgram(sparse.hstack([moves, -moves, slack, -slack], format="csr"))

    def find(self, situation: Situation, last: Floats | None = None, bases: Iterable[Floats] = ()) -> Targets:
        """Movement counts from the `last` MV targets. From the positions, tied targets would drift with them."""
        last = situation.positions if last is None else np.where(np.isnan(last), situation.positions, last)
        starts = iter(bases)
        if self._tuning.targets != "block":
            return self._find(situation, last, next(starts, None))
        # Each block serves its own CVs, and takes the other blocks' MVs to stay where they are.
        found = Targets(situation.positions.copy(), *np.zeros((3, len(self._gain))))
        for block in self._tuning.blocks:
            cvs, mvs = np.isin(range(len(found.cvs)), block.cvs), np.isin(range(len(found.mvs)), block.mvs)
            own = self._find(
                replace(
                    situation,
                    settings=replace(situation.settings, cv_cost=situation.settings.cv_cost * cvs),
                    live_cvs=situation.live_cvs & cvs,
                    lost_cvs=situation.lost_cvs & cvs,
                    live_mvs=situation.live_mvs & mvs,
                ),
                last,
                next(starts, None),
            )
            found = Targets(
                np.where(mvs, own.mvs, found.mvs),
                np.where(cvs, own.cvs, found.cvs),
                found.limit_given_up + own.limit_given_up,
                found.setpoint_given_up + own.setpoint_given_up,
                found.solved and own.solved,
                found.bases + own.bases,
            )
        return found

    def _find(self, situation: Situation, last: Floats, basis: Floats | None) -> Targets:
        travel = self._travel_limits(situation)
        start = (last - situation.positions).clip(*travel)
        row_bounds = self._row_bounds(situation) - self._effect @ start
        room = (travel - start) / self._mv_unit
        low, high = np.hstack(
            [np.maximum(room, 0), np.maximum(-room[::-1], 0), self._slack, row_bounds / self._row_unit]
        )
        best, basis = self._program.solve(low, high, self._objectives(situation, np.isfinite(row_bounds)), basis)
        count = len(self._mv_unit)
        change = np.zeros(count) if best is None else start + (best[:count] - best[count : 2 * count]) * self._mv_unit
        return self._targets(situation, change.clip(*travel), best is not None, basis)

    def _travel_limits(self, situation: Situation) -> Floats:
        """(low, high) × MVs. An MV that is out, or wound up one way, cannot go there even to get inside its limits."""
        settings = situation.settings
        free = (settings.move_limits.T != 0) & situation.live_mvs
        possible = np.where(free, [[-np.inf], [np.inf]], 0.0)
        return np.where(situation.live_mvs, settings.mv_limits.T - situation.positions, 0.0).clip(*possible)

    def _row_bounds(self, situation: Situation) -> Floats:
        """(low, high) × rows, for the change from the outlook. An integrating CV asks only for zero slope."""
        settings, steady = situation.settings, situation.outlook.steady
        limits = np.where(self._integrating, 0.0, settings.cv_limits.T) - steady
        counted = situation.live_cvs | situation.lost_cvs
        limits[:, ~counted] = np.nan
        setpoints = np.where(counted & ~self._integrating, settings.setpoints - steady, np.nan)
        resting = np.where(situation.live_mvs, settings.resting_values - situation.positions, np.nan)
        bounds = np.hstack([limits, [setpoints] * 2, [resting] * 2])
        return np.where(np.isnan(bounds), [[-np.inf], [np.inf]], bounds)

    def _objectives(self, situation: Situation, bounded: Bools) -> Iterator[Floats]:
        tuning, priorities, count = self._tuning, self._tuning.priorities, len(self._mv_unit)
        limit_rank = np.where(self._integrating, 0, priorities.limit_rank.T)
        settings = situation.settings
        setpoint_rank = np.where(situation.lost_cvs, _AFTER_EVERY_RANK, priorities.setpoint_rank)
        rank = np.hstack([limit_rank, [setpoint_rank] * 2, np.full((2, count), np.inf)])
        resting_price = np.maximum(tuning.resting_weight * tuning.mv_scale, 1e-12)
        price = np.hstack([priorities.limit_price.T, [priorities.setpoint_price] * 2, [resting_price] * 2])
        price = price * bounded * self._row_unit

        def objective(rise: Floats, fall: Floats, slack: Floats) -> Floats:
            return np.concatenate([rise * self._mv_unit, fall * self._mv_unit, slack.ravel()])

        nothing = np.zeros(count)
        for level in np.unique(rank[np.isfinite(rank)]):
            yield from _largest_first(objective(nothing, nothing, price * (rank == level)))
        cost = settings.mv_cost + settings.cv_cost @ self._gain
        shifted = np.abs(settings.mv_cost) + np.abs(settings.cv_cost) @ np.abs(self._gain)
        rise_and_fall = priorities.least_saving * shifted + np.array([cost, -cost])
        rise, fall = rise_and_fall * (np.abs(rise_and_fall) > 1e-9 * shifted)  # rounding is no saving
        yield from _largest_first(objective(rise, fall, 0 * price))
        yield from _largest_first(objective(nothing, nothing, price * np.isinf(rank)))
        # Unequal by a hair, so that twin MVs do not tie either.
        movement = np.linspace(1, 1.001, count) / tuning.mv_scale
        yield from _largest_first(objective(movement, movement, 0 * price))

    def _targets(self, situation: Situation, change: Floats, solved: bool, basis: Floats) -> Targets:
        settings, outlook = situation.settings, situation.outlook
        limits = settings.cv_limits[:, LOW], settings.cv_limits[:, HIGH]
        # A level without a setpoint stops where it is. Aiming at where its ramp leads would keep the ramp going.
        without_ramp = outlook.path[:, -1] - outlook.steady * self._tuning.horizon
        level = np.where(np.isnan(settings.setpoints), without_ramp, settings.setpoints).clip(*limits)
        reached = outlook.steady + self._gain @ change
        # An integrating CV that cannot be balanced is reported by how far it ramps in one horizon.
        cvs = np.where(self._integrating, level + reached * self._tuning.horizon, reached)
        noise = 1e-7 * self._row_unit[: len(cvs)] * np.where(self._integrating, self._tuning.horizon, 1)

        def given_up(distance: Floats) -> Floats:
            return np.where(situation.live_cvs & (np.abs(distance) > noise + 1e-12 * np.abs(cvs)), distance, 0.0)

        return Targets(
            situation.positions + change,
            cvs,
            given_up(cvs - cvs.clip(*limits)),
            given_up(cvs - settings.setpoints),
            solved,
            (basis,),
        )


def _largest_first(prices: Floats) -> Iterator[Floats]:
    """The objective, and then the part of it that is too small for the solver to see beside the rest, and so on."""
    while (largest := (sizes := np.abs(prices)).max()) > 0:
        yield prices
        prices = prices * (sizes < _VISIBLE * largest)


def _nonzero(values: Floats, otherwise: Floats) -> Floats:
    return np.where(values > 0, values, otherwise)
