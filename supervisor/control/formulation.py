"""The move problem for one set of tracked CVs and moving MVs. All that does not change between cycles is kept."""

from functools import cached_property

import numpy as np
from scipy import sparse

from supervisor.arrays import Bools, Floats, Ints
from supervisor.control.directions import target_pull, weak_directions
from supervisor.control.dynamic_matrix import DynamicMatrix, inputs_of
from supervisor.control.problem import Curvature, MoveProblem, Structure
from supervisor.control.situation import HIGH, LOW
from supervisor.control.terms import Goal, MovePenalty, Pull, Term, Tracking
from supervisor.control.tuning import Tuning
from supervisor.models.process import ProcessModel

_DROPPED_STIFFNESS = 1e3


class Effects:
    """The dynamic matrices of a whole controller."""

    def __init__(self, model: ProcessModel, tuning: Tuning) -> None:
        steps = model.step_response(tuning.horizon)[..., : model.mv_count]
        self.gain = model.mv_gain
        self.symmetric = bool((tuning.cooperation[steps.any(axis=1)] == 1).all())
        self.actual = self.felt = DynamicMatrix(steps, tuning.move_cycles, inputs_of(steps))
        self.on_limits = self.felt_on_limits = self.actual.rows(tuning.limit_cycles - 1)
        felt_steps = steps * tuning.cooperation[:, np.newaxis]
        if not self.symmetric:
            self.felt = DynamicMatrix(felt_steps, tuning.move_cycles, inputs_of(steps))
            self.felt_on_limits = self.felt.rows(tuning.limit_cycles - 1)
        self.limited = np.repeat(tuning.limited, len(tuning.limit_cycles))
        self.products = self.felt.products(self.actual)
        self.heeded = np.abs(felt_steps).sum(axis=(0, 1)) > 0  # the MVs that affect a CV which their block heeds


class Formulation:
    """The solvers see only the moving MVs' `columns`, each in a `unit` that evens out H's diagonal.

    Each CV is in units of the most that one such move changes it. The tolerances therefore suit any engineering units.
    """

    def __init__(self, effects: Effects, tuning: Tuning, tracked: Bools, moving: Bools) -> None:
        self._moving, self._count = moving, len(tuning.move_cycles)
        self.columns = np.flatnonzero(np.repeat(moving, self._count))
        self._effects = effects
        self.tracking = Tracking(effects.felt, effects.products, tuning.cv_weight * tracked)
        self._pulls = _pulls(effects.gain, tuning, tracked, moving)
        tracking_hessian = self.tracking.hessian()
        self._own_terms, self._removal = self._with_weak_directions(effects.gain, tuning, tracked, tracking_hessian)
        if self._removal is not None:
            tracking_hessian = self._removal.T @ tracking_hessian @ self._removal

        hessian = sum((term.hessian() for term in self._own_terms), tracking_hessian)[
            np.ix_(self.columns, self.columns)
        ]
        stiffness = np.maximum(hessian.diagonal()[:: self._count] * tuning.mv_scale[moving] ** 2, 1e-150)
        typical = np.exp(np.log(stiffness).mean())
        self.unit = np.repeat(tuning.mv_scale[moving] * np.sqrt(typical / stiffness), self._count)
        self._row_unit = self.unit / typical
        self.curvature = Curvature(self._row_unit[:, np.newaxis] * hessian * self.unit)

        self._cv_give = typical / tuning.limit_price.reshape(2, -1)
        self._moves_made = np.arange(1.0, self._count + 1)

    @cached_property
    def _limits(self) -> tuple[Structure, Ints, Floats, Floats]:
        """The structure, which of the CVs' checked cycles are rows of it, their units, and every row's give.

        A limit that no move can help yet, within the dead time, only adds a constant to the cost and is left out.
        """
        effects = self._effects
        rows = self._as_solved(effects.on_limits)
        felt = rows if effects.symmetric else self._as_solved(effects.felt_on_limits)
        checks = np.flatnonzero((np.diff(felt.indptr) > 0) & effects.limited)
        peaks = abs(rows).max(axis=1).toarray().reshape(len(effects.gain), -1)
        unit = np.maximum(peaks.max(axis=1), 1e-100).repeat(peaks.shape[1])[checks]
        rows, felt = ((each[checks] * (1 / unit[:, np.newaxis])).tocsr() for each in (rows, felt))
        structure = Structure(self.curvature, self._count, rows, None if effects.symmetric else felt)
        give = np.hstack([np.zeros((2, 2 * structure.size)), self._cv_give[:, checks] / unit**2])
        return structure, checks, unit, give

    def _with_weak_directions(
        self, gain: Floats, tuning: Tuning, tracked: Bools, tracking_hessian: Floats
    ) -> tuple[list[Term], sparse.csr_array | None]:
        """The terms that involve no CV, and the matrix that hides dropped directions from those that do.

        A dropped direction stays in the problem, at a high price, so that the hard limits can always be met.
        """
        move_weight, price, removal = np.diag(tuning.move_weight), tuning.weak.move_weight, None
        if price or tuning.weak.dropped:
            weak = weak_directions(gain, tuning, tracked, self._moving)
            if tuning.weak.dropped:
                price += _DROPPED_STIFFNESS * (tracking_hessian.diagonal()[:: self._count] * tuning.mv_scale**2).max()
                removal = sparse.kron(weak.removal, sparse.eye_array(self._count), format="csr")
            move_weight = move_weight + price * weak.penalty
        return [MovePenalty(move_weight, self._count), *self._pulls], removal

    def problem(self, goal: Goal, guess: Floats | None = None) -> MoveProblem:
        structure, checks, cv_unit, give = self._limits
        gradient = self.tracking.gradient(goal)
        if self._removal is not None:
            gradient = self._removal.T @ gradient
        for pull in self._pulls:
            gradient += pull.gradient(goal)
        cv_bounds = goal.cv_limits.reshape(2, -1).take(checks, axis=1) / cv_unit
        bounds = np.concatenate([self.mv_bounds(goal), cv_bounds], axis=1)
        guess = guess if guess is not None and len(guess) == bounds.shape[1] else None
        return MoveProblem(structure, self._row_unit * gradient[self.columns], bounds, give, guess)

    def mv_bounds(self, goal: Goal) -> Floats:
        """On each move, and then on the travel. An MV outside its limits is led back as fast as it may move."""
        per_move = goal.move_limits[self._moving].T[..., np.newaxis]
        travel, reach = goal.travel_limits[self._moving].T[..., np.newaxis], per_move * self._moves_made
        bounds = np.empty((2, 2, *reach.shape[1:]))
        bounds[:, 0] = per_move
        np.minimum(travel[LOW], reach[HIGH], out=bounds[LOW, 1])
        np.maximum(travel[HIGH], reach[LOW], out=bounds[HIGH, 1])
        return np.reshape(bounds.reshape(2, 2, -1) / self.unit, (2, -1))

    def in_plant_units(self, solved: Floats) -> Floats:
        """All MVs × moves."""
        moves = np.zeros((len(self._moving), self._count))
        moves[self._moving] = (solved * self.unit).reshape(-1, self._count)
        return moves

    def effect(self) -> sparse.csr_array:
        """The dynamic matrix, for the solvers' moves."""
        return self._as_solved(self._effects.actual.rows())

    def own_hessian(self) -> Floats:
        """Of the terms that involve no CV, for the solvers' moves."""
        hessian = np.sum([term.hessian() for term in self._own_terms], axis=0)
        return np.asarray(hessian[np.ix_(self.columns, self.columns)] * np.outer(self.unit, self.unit))

    def own_gradient(self, goal: Goal) -> Floats:
        return np.asarray(np.sum([term.gradient(goal) for term in self._own_terms], axis=0)[self.columns] * self.unit)

    def linear_law(self) -> tuple[Floats, Floats]:
        """While no limit binds, the first moves are −on_error·error − on_offset·mv_offset."""
        inverse = self.curvature.inverse[:: self._count]
        on_gradient = np.zeros((len(self._moving), len(self._moving) * self._count))
        on_gradient[np.ix_(self._moving, self.columns)] = self.unit[:: self._count, None] * inverse * self._row_unit
        pulled = [np.kron(pull.weight, pull.remaining[:, np.newaxis]) for pull in self._pulls]
        on_offset = on_gradient @ sum(pulled, np.zeros_like(on_gradient.T))
        if self._removal is not None:
            on_gradient = on_gradient @ self._removal.T
        weight = self.tracking.weight[:, np.newaxis]
        return np.array([(weight * self._effects.felt.times(row)).ravel() for row in on_gradient]), on_offset

    def _as_solved(self, effect: sparse.csr_array) -> sparse.csr_array:
        seen = effect if self._removal is None else effect @ self._removal
        return (seen[:, self.columns] * self.unit).tocsr()


def _pulls(gain: Floats, tuning: Tuning, tracked: Bools, moving: Bools) -> list[Pull]:
    """Resting values count over the control horizon, and targets over the prediction horizon like any other row."""
    cycles = tuning.move_cycles.astype(float)
    pulls = [Pull(np.diag(tuning.resting_weight * moving), cycles[-1] + 1 - cycles)]
    if tuning.targets != "none":
        pulls.append(Pull(target_pull(gain, tuning, tracked, moving), tuning.horizon - cycles))
    return [pull for pull in pulls if pull.weight.any()]
