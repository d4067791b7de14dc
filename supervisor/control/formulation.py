"""The move problem for one set of tracked CVs and moving MVs. All that does not change between cycles is kept."""

import numpy as np
from scipy import sparse

from supervisor.arrays import Bools, Floats
from supervisor.control.directions import target_pull, weak_directions
from supervisor.control.dynamic_matrix import dynamic_matrix
from supervisor.control.problem import Curvature, MoveProblem, SoftLimits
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
        self.actual = dynamic_matrix(steps, tuning.move_cycles)
        self.felt = self.actual
        if not self.symmetric:
            self.felt = dynamic_matrix(steps * tuning.cooperation[:, np.newaxis], tuning.move_cycles)
        checked = (np.arange(model.cv_count)[:, np.newaxis] * tuning.horizon + tuning.limit_cycles - 1).ravel()
        self.on_limits, self.felt_on_limits = (
            sparse.vstack([-matrix[checked], matrix[checked]], format="csr") for matrix in (self.actual, self.felt)
        )


class Formulation:
    """The solvers see only the moving MVs' `columns`, each in a `unit` that evens out H's diagonal.

    Their tolerances therefore suit any engineering units.
    """

    def __init__(self, effects: Effects, tuning: Tuning, tracked: Bools, moving: Bools) -> None:
        self._moving, self._count = moving, len(tuning.move_cycles)
        self.columns = np.flatnonzero(np.repeat(moving, self._count))
        self._symmetric = effects.symmetric
        self.tracking = Tracking(effects.actual, effects.felt, np.repeat(tuning.cv_weight * tracked, tuning.horizon))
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

        self._soft_rows, self._soft_felt = self._as_solved(effects.on_limits), self._as_solved(effects.felt_on_limits)
        self._soft_price = tuning.limit_price.ravel() / typical
        # A limit that no move can help yet, within the dead time, only adds a constant to the cost.
        self._soft_idle = abs(self._soft_felt).sum(axis=1) == 0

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

    def problem(self, goal: Goal) -> MoveProblem:
        gradient = self.tracking.gradient(goal)
        gradient = gradient if self._removal is None else self._removal.T @ gradient
        gradient = sum((term.gradient(goal) for term in self._own_terms), gradient)
        room = np.where(self._soft_idle, np.inf, goal.cv_room.ravel())
        soft = SoftLimits(self._soft_rows, self._soft_felt, room, self._soft_price)
        gradient = self._row_unit * gradient[self.columns]
        return MoveProblem(self.curvature, gradient, *self.bounds(goal), soft, self._count, self._symmetric)

    def bounds(self, goal: Goal) -> tuple[Floats, Floats]:
        """On each move and on the travel so far. An MV outside its limits is led back as fast as it may move."""
        move_limits, travel_limits = goal.move_limits[self._moving].T, goal.travel_limits[self._moving].T
        reach = move_limits[..., np.newaxis] * np.arange(1, self._count + 1)
        low = np.minimum(travel_limits[LOW, :, np.newaxis], reach[HIGH])
        high = np.maximum(travel_limits[HIGH, :, np.newaxis], reach[LOW])
        return np.repeat(move_limits, self._count, axis=1) / self.unit, np.array(
            [low.ravel(), high.ravel()]
        ) / self.unit

    def in_plant_units(self, solved: Floats) -> Floats:
        """All MVs × moves."""
        moves = np.zeros((len(self._moving), self._count))
        moves[self._moving] = (solved * self.unit).reshape(-1, self._count)
        return moves

    def effect(self) -> sparse.csr_array:
        """The dynamic matrix, for the solvers' moves."""
        return self._as_solved(self.tracking.effect)

    def own_hessian(self) -> Floats:
        """Of the terms that involve no CV, for the solvers' moves."""
        hessian = np.sum([term.hessian() for term in self._own_terms], axis=0)
        return np.asarray(hessian[np.ix_(self.columns, self.columns)] * np.outer(self.unit, self.unit))

    def own_gradient(self, goal: Goal) -> Floats:
        return np.asarray(np.sum([term.gradient(goal) for term in self._own_terms], axis=0)[self.columns] * self.unit)

    def linear_law(self) -> tuple[Floats, Floats]:
        """While no limit binds, the first moves are −on_error·error − on_offset·mv_offset."""
        first = np.eye(len(self.columns))[:: self._count]
        inverse = np.linalg.solve(self.curvature.matrix.T, first.T).T
        on_gradient = np.zeros((len(self._moving), len(self._moving) * self._count))
        on_gradient[np.ix_(self._moving, self.columns)] = self.unit[:: self._count, None] * inverse * self._row_unit
        on_offset = on_gradient @ sum(pull.hessian()[:, :: self._count] for pull in self._pulls)
        if self._removal is not None:
            on_gradient = on_gradient @ self._removal.T
        return (self.tracking.felt_effect @ on_gradient.T).T * self.tracking.weight, on_offset

    def _as_solved(self, effect: sparse.csr_array) -> sparse.csr_array:
        seen = effect if self._removal is None else effect @ self._removal
        return (seen[:, self.columns] * self.unit).tocsr()


def _pulls(gain: Floats, tuning: Tuning, tracked: Bools, moving: Bools) -> list[Pull]:
    """Resting values count over the control horizon, and targets over the prediction horizon like any other row."""
    cycles = tuning.move_cycles
    pulls = [Pull(np.diag(tuning.resting_weight * moving), np.diff(cycles, append=cycles[-1] + 1).astype(float))]
    if tuning.targets != "none":
        held_for = np.diff(cycles, append=tuning.horizon).astype(float)
        pulls.append(Pull(target_pull(gain, tuning, tracked, moving), held_for))
    return pulls
