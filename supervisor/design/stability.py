"""The closed loop while no limit binds, and whether it is stable."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from supervisor.arrays import Bools
from supervisor.design.design import Design
from supervisor.design.poles import AT_ONE, slowest_pole
from supervisor.models.process import ProcessModel

UNSTABLE_ABOVE = 1 + AT_ONE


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
        law = linear_law(design, live_cvs, live_mvs)
    except np.linalg.LinAlgError:
        return np.inf
    transition, move_drive = with_positions(design.predictor.model)
    if plant is design.predictor.model and not plant.unstable:
        return slowest_pole(transition, move_drive, law)  # the predictor's state is then the plant's
    kept, correction = correction_of(design, live_cvs)
    corrected = sparse.hstack([correction @ sparse.eye_array(plant.cv_count, plant.order), kept], format="csr")
    unmeasured = sparse.hstack([plant.transition, sparse.csr_array((plant.order, kept.shape[0]))])
    open_loop = sparse.vstack([unmeasured, transition @ corrected], format="csr")
    drive = sparse.vstack([plant.drive[:, : plant.mv_count], move_drive], format="csr")
    return slowest_pole(open_loop, drive, law @ corrected)


def feedback(design: Design, live_cvs: Bools | None = None, live_mvs: Bools | None = None) -> Feedback:
    """Raises `LinAlgError` if the controller does not exist."""
    transition, move_drive = with_positions(design.predictor.model)
    kept, correction = correction_of(design, live_cvs)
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


def correction_of(design: Design, live_cvs: Bools | None) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The corrected state and positions are kept·s + correction·y."""
    model = design.predictor.model
    live = np.ones(model.cv_count, dtype=bool) if live_cvs is None else live_cvs
    unmoved = sparse.csr_array((model.mv_count, model.cv_count))
    correction = sparse.vstack([design.predictor.feedback.correction(live) * live, unmoved], format="csr")
    order = correction.shape[0]
    return sparse.eye_array(order) - correction @ sparse.eye_array(model.cv_count, order), correction
