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
    """The solvers see each MV in a unit that evens out H's diagonal, so their tolerances suit any engineering units."""

    def __init__(self, effects: Effects, tuning: Tuning, tracked: Bools, moving: Bools) -> None:
        self._moving, self._count = moving, len(tuning.move_cycles)
        self._columns = np.flatnonzero(np.repeat(moving, self._count))
        self._symmetric = effects.symmetric
        self.tracking = Tracking(effects.actual, effects.felt, np.repeat(tuning.cv_weight * tracked, tuning.horizon))
        self.pulls = _pulls(effects.gain, tuning, tracked, moving)
        move_weight, self._removal = np.diag(tuning.move_weight), None
        if tuning.weak.move_weight or tuning.weak.dropped:
            weak = weak_directions(effects.gain, tuning, tracked, moving)
            move_weight = move_weight + tuning.weak.move_weight * weak.penalty
        self._terms: list[Term] = [self.tracking, MovePenalty(move_weight, self._count), *self.pulls]
        hessian = np.sum([term.hessian() for term in self._terms], axis=0)
        if tuning.weak.dropped:
            # The cost no longer sees the weak directions. They stay, at a high price, so that limits can always be met.
            self._removal = sparse.kron(weak.removal, sparse.eye_array(self._count), format="csr")
            price = _DROPPED_STIFFNESS * (hessian.diagonal()[:: self._count] * tuning.mv_scale**2).max()
            hessian = (
                self._removal.T @ hessian @ self._removal + MovePenalty(price * weak.penalty, self._count).hessian()
            )

        hessian = hessian[np.ix_(self._columns, self._columns)]
        stiffness = np.maximum(hessian.diagonal()[:: self._count] * tuning.mv_scale[moving] ** 2, 1e-150)
        typical = np.exp(np.log(stiffness).mean())
        self._unit = np.repeat(tuning.mv_scale[moving] * np.sqrt(typical / stiffness), self._count)
        self._row_unit = self._unit / typical
        self.curvature = Curvature(self._row_unit[:, np.newaxis] * hessian * self._unit)

        self._soft_rows = (effects.on_limits[:, self._columns] * self._unit).tocsr()
        self._soft_felt = (effects.felt_on_limits[:, self._columns] * self._unit).tocsr()
        stands_for = np.diff(tuning.limit_cycles, prepend=0)
        self._soft_price = (tuning.limit_weight.T[..., np.newaxis] * stands_for).ravel() / typical
        # A limit that no move can help yet, within the dead time, only adds a constant to the cost.
        self._soft_idle = (abs(self._soft_felt).sum(axis=1) == 0) | (self._soft_price == 0)

    def problem(self, goal: Goal) -> MoveProblem:
        gradient = np.sum([term.gradient(goal) for term in self._terms], axis=0)
        gradient = (gradient if self._removal is None else self._removal.T @ gradient)[self._columns]
        move_limits, travel_limits = goal.move_limits[self._moving].T, goal.travel_limits[self._moving].T
        # An MV outside its limits is led back as fast as its move limit allows.
        reach = move_limits[..., np.newaxis] * np.arange(1, self._count + 1)
        low = np.minimum(travel_limits[LOW, :, np.newaxis], reach[HIGH])
        high = np.maximum(travel_limits[HIGH, :, np.newaxis], reach[LOW])
        room = np.where(self._soft_idle, np.inf, goal.cv_room.ravel())
        return MoveProblem(
            curvature=self.curvature,
            gradient=self._row_unit * gradient,
            move_bounds=np.repeat(move_limits, self._count, axis=1) / self._unit,
            travel_bounds=np.array([low.ravel(), high.ravel()]) / self._unit,
            soft=SoftLimits(self._soft_rows, self._soft_felt, room, self._soft_price),
            moves_per_mv=self._count,
            symmetric=self._symmetric,
        )

    def in_plant_units(self, solved: Floats) -> Floats:
        """All MVs × moves."""
        moves = np.zeros((len(self._moving), self._count))
        moves[self._moving] = (solved * self._unit).reshape(-1, self._count)
        return moves

    def linear_law(self) -> tuple[Floats, Floats]:
        """While no limit binds, the first moves are −on_error·error − on_offset·mv_offset."""
        first = np.eye(len(self._columns))[:: self._count]
        inverse = np.linalg.solve(self.curvature.matrix.T, first.T).T
        on_gradient = np.zeros((len(self._moving), len(self._moving) * self._count))
        on_gradient[np.ix_(self._moving, self._columns)] = self._unit[:: self._count, None] * inverse * self._row_unit
        if self._removal is not None:
            on_gradient = on_gradient @ self._removal.T
        on_error = (self.tracking.felt_effect @ on_gradient.T).T * self.tracking.weight
        pulled = sum(pull.hessian()[:, :: self._count] for pull in self.pulls)
        return on_error, on_gradient @ pulled


def _pulls(gain: Floats, tuning: Tuning, tracked: Bools, moving: Bools) -> list[Pull]:
    """Resting values count over the control horizon, and targets over the prediction horizon like any other row."""
    cycles = tuning.move_cycles
    pulls = [Pull(np.diag(tuning.resting_weight * moving), np.diff(cycles, append=cycles[-1] + 1).astype(float))]
    if tuning.targets != "none":
        held_for = np.diff(cycles, append=tuning.horizon).astype(float)
        pulls.append(Pull(target_pull(gain, tuning, tracked, moving), held_for))
    return pulls
