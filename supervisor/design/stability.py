"""The closed loop while no limit binds, and whether it is stable."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from supervisor.arrays import Bools, Floats
from supervisor.design.design import Design
from supervisor.models.process import ProcessModel, spread_from

UNSTABLE_ABOVE = 1 + 1e-6


@dataclass(frozen=True)
class Feedback:
    """The predictor and control law as one linear system from the measured CVs y to the moves Δu.

        s(k+1) = transition·s(k) + drive·y(k)        Δu(k) = output·s(k) + direct·y(k)

    s is the predictor's state followed by the MVs' positions. Setpoints and targets are held constant.
    """

    transition: sparse.csr_array
    drive: sparse.csr_array
    output: sparse.csr_array
    direct: sparse.csr_array


def spectral_radius(
    design: Design, plant: ProcessModel | None = None, live_cvs: Bools | None = None, live_mvs: Bools | None = None
) -> float:
    """The largest closed-loop pole on `plant` (default: the model), or inf if the controller does not exist.

    Poles at exactly 1 do not count: the bias, and every CV that is not held, has one.
    """
    plant = plant or design.model
    try:
        if plant is design.predictor.model and not plant.unstable:
            loop, entry = _nominal_loop(design, live_cvs, live_mvs)
        else:
            loop, entry = _loop(feedback(design, live_cvs, live_mvs), plant)
    except np.linalg.LinAlgError:
        return np.inf
    excited = spread_from(loop, entry > 0)  # the other states belong to disturbances
    poles = np.linalg.eigvals(loop[excited][:, excited].toarray())
    return float(np.abs(poles[np.abs(poles - 1) > UNSTABLE_ABOVE - 1]).max(initial=0.0))


def feedback(design: Design, live_cvs: Bools | None = None, live_mvs: Bools | None = None) -> Feedback:
    """Raises `LinAlgError` if the controller does not exist."""
    model = design.predictor.model
    transition, move_drive = with_positions(model)
    measured = sparse.eye_array(model.cv_count, transition.shape[0])
    live = np.ones(model.cv_count, dtype=bool) if live_cvs is None else live_cvs
    unmoved = sparse.csr_array((model.mv_count, model.cv_count))
    correction = sparse.vstack([design.predictor.feedback.correction(live) * live, unmoved])
    kept = sparse.eye_array(transition.shape[0]) - correction @ measured
    law = linear_law(design, live_cvs, live_mvs)
    closed = transition + move_drive @ law
    return Feedback(closed @ kept, closed @ correction, law @ kept, law @ correction)


def linear_law(design: Design, live_cvs: Bools | None, live_mvs: Bools | None) -> sparse.csr_array:
    """Δu = law·[the corrected state; the positions]."""
    model = design.predictor.model
    moving = np.ones(model.mv_count, dtype=bool) if live_mvs is None else live_mvs
    if not moving.any():
        return sparse.csr_array((model.mv_count, model.order + model.mv_count))
    tracked = design.tracked if live_cvs is None else design.tracked & live_cvs
    formulation = design.controller.planner.formulation(tracked, moving)
    if formulation.curvature.singular:
        raise np.linalg.LinAlgError("the move problem is singular")
    on_error, on_offset = formulation.linear_law()
    on_state = on_error @ design.predictor.forecast @ model.transition
    lingering = design.tuning.lingering
    on_state[:, : model.cv_count] -= (on_error.reshape(-1, *lingering.shape) * lingering).sum(axis=2)
    return sparse.csr_array(-np.hstack([on_state, on_offset]))


def with_positions(model: ProcessModel) -> tuple[sparse.csr_array, sparse.csr_array]:
    identity = sparse.eye_array(model.mv_count)
    transition = sparse.block_diag([model.transition, identity], format="csr")
    return transition, sparse.vstack([model.drive[:, : model.mv_count], identity], format="csr")


def _nominal_loop(design: Design, live_cvs: Bools | None, live_mvs: Bools | None) -> tuple[sparse.csr_array, Floats]:
    """With a perfect model the predictor's state is the plant's, which halves the order."""
    transition, move_drive = with_positions(design.model)
    return transition + move_drive @ linear_law(design, live_cvs, live_mvs), abs(move_drive).sum(axis=1)


def _loop(controller: Feedback, plant: ProcessModel) -> tuple[sparse.csr_array, Floats]:
    move_drive, measured = plant.drive[:, : plant.mv_count], sparse.eye_array(plant.cv_count, plant.order)
    blocks = [
        [plant.transition + move_drive @ controller.direct @ measured, move_drive @ controller.output],
        [controller.drive @ measured, controller.transition],
    ]
    entry = np.concatenate([abs(move_drive).sum(axis=1), np.zeros(controller.transition.shape[0])])
    return sparse.block_array(blocks, format="csr"), entry
