"""Derives the settings that an application leaves out. docs/controllers.md gives the rules."""

from typing import Any

import numpy as np

from supervisor.application.application import Application
from supervisor.application.controller import LONGEST_HORIZON, Estimator
from supervisor.arrays import Bools, Floats
from supervisor.control.directions import pull_weight
from supervisor.design.assembly import blocks_of, column, move_cycles, positions, setpoint_ranks, settings_of
from supervisor.design.gains import block_relative_gain
from supervisor.design.size import controller_size_faults
from supervisor.design.squaring import choose_square, cycles_to_reach, pair
from supervisor.errors import Fault, InputError
from supervisor.models.process import ProcessModel

LIMIT_WEIGHT_RATIO = 100
_LIMIT_ROWS = 600
_NO_REACH = 1e-70  # so that its square can be divided by


def derive(application: Application, model: ProcessModel) -> dict[str, Any]:
    """The missing settings, in the form that `Application.revised` takes."""
    controller = application.controller
    derived: dict[str, Any] = _horizons(application, model)
    horizon = controller.horizon or derived["controller.horizon"]
    steps = model.step_response(horizon)[..., : model.mv_count] * _scaling(application)[:, np.newaxis]
    own = np.zeros((model.cv_count, model.mv_count), dtype=bool)
    if controller.kind == "square":
        rows = controller.square.rows
        if rows is None:
            rows = derived["controller.square.rows"] = automatic_square(application, model)
        if controller.targets is None:
            derived["controller.targets"] = "plant"
        for row, mv in pairing(application, model, rows, horizon).items():
            own_cvs = [row] if row in application.cvs else [row for row in rows if row in application.cvs]
            own[positions(own_cvs, application.cvs), list(application.mvs).index(mv)] = True
    elif controller.kind == "coordinated":
        own[:] = True
    else:
        for block in blocks_of(application):
            own[np.ix_(block.cvs, block.mvs)] = True
    if controller.kind in ("block", "coordinated") and controller.method == "auto":
        positive = all(gain > 1e-9 for gain in block_gains(application, model).values())
        derived["controller.method"] = "exact" if positive else "heuristic"
    if model.unstable and controller.estimator is None:
        derived["controller.estimator"] = Estimator().model_dump()
    return derived | _weights(application, steps, own)


def scaled_gain(application: Application, model: ProcessModel) -> Floats:
    """CVs × MVs. An integrating CV's row is its slope per time unit."""
    per_time = np.where(model.integrating, application.interval, 1.0)[:, np.newaxis]
    return np.asarray(model.mv_gain / per_time * _scaling(application))


def with_setpoints(application: Application) -> Bools:
    return np.array([cv.setpoint is not None for cv in application.cvs.values()])


def block_gains(application: Application, model: ProcessModel) -> dict[str, float]:
    """Each block's BRG determinant, over the CVs that have setpoints; a block without any counts its other CVs."""
    blocks, counted = blocks_of(application), with_setpoints(application)
    for block in blocks:
        counted[block.cvs] |= not counted[block.cvs].any()
    gain = scaled_gain(application, model) * counted[:, np.newaxis]
    return {block.name: block_relative_gain(gain, block.cvs[counted[block.cvs]], block.mvs) for block in blocks}


def automatic_square(application: Application, model: ProcessModel) -> list[str]:
    """Integrating CVs come first, because a steady-state target alone cannot hold them."""
    ranks = np.where(model.integrating, 0, setpoint_ranks(application))
    first = sorted(np.flatnonzero(with_setpoints(application)).tolist(), key=lambda cv: ranks[cv])
    rows = choose_square(scaled_gain(application, model), first, application.controller.square.condition_limit)
    names = [*application.cvs, *application.mvs]
    return [names[row] for row in rows]


def pairing(application: Application, model: ProcessModel, rows: list[str], horizon: int) -> dict[str, str]:
    """Row → MV."""
    response = cycles_to_reach(model.step_response(horizon)[..., : model.mv_count], 0.632)
    numbers = positions(rows, [*application.cvs, *application.mvs]).tolist()
    mvs = pair(scaled_gain(application, model), response, numbers)
    return {row: list(application.mvs)[mv] for row, mv in zip(rows, mvs, strict=True)}


def _scaling(application: Application) -> Floats:
    return np.outer(1 / column(application.cvs, "scale"), column(application.mvs, "scale"))


def _horizons(application: Application, model: ProcessModel) -> dict[str, Any]:
    controller, derived = application.controller, {}
    horizon, moves = controller.horizon, controller.moves
    if horizon is None or moves is None:
        span = horizon or _span(model)
        if moves is None:
            moves = derived["controller.moves"] = [0, *(2**power for power in range(7) if 2**power <= span / 3)]
        last = int(move_cycles(moves)[-1])
        horizon = horizon or min(span + last, LONGEST_HORIZON)
    cycles = move_cycles(moves)
    checks = controller.limit_checks or min(horizon, max(10, _LIMIT_ROWS // model.cv_count))
    faults = list(controller_size_faults(application, model, horizon, len(cycles), checks))
    if cycles[-1] > horizon:
        message = f"the last move, at cycle {cycles[-1]}, is beyond the horizon of {horizon}; allow fewer moves"
        faults.append(Fault(("controller", "moves"), message))
    if faults:
        raise InputError(application.locate(faults))
    numbers = {"horizon": horizon, "limit_checks": checks}
    return {f"controller.{key}": value for key, value in numbers.items() if getattr(controller, key) is None} | derived


def _span(model: ProcessModel) -> int:
    """The settling time. A level that first goes the wrong way must be seen well past its return."""
    span = max(model.settling_cycles(), 40 if model.integrating.any() else 10)
    if not (levels := np.flatnonzero(model.integrating & model.mv_gain.any(axis=1))).size:
        return span
    mvs = np.abs(model.mv_gain[levels]).argmax(axis=1)
    state, wrong_way = model.drive[:, mvs], np.zeros(len(levels), dtype=int)
    for _ in range(span):
        wrong_way += state[levels].diagonal() / model.mv_gain[levels, mvs] < -1e-6
        state = model.transition @ state
    return span + 2 * int(wrong_way.max())


def _weights(application: Application, steps: Floats, own: Bools) -> dict[str, Any]:
    """Q evens out how far the MVs can push each CV. R = 0.02·(1 + dead cycles/2)·Σ Q·S², over the MV's own CVs."""
    mvs, cvs = application.mvs, application.cvs
    span = np.nan_to_num(np.diff(settings_of(application).mv_limits).ravel(), nan=np.inf)
    push = np.minimum(span, 10 * column(mvs, "max_move")) / column(mvs, "scale")
    reach = (np.abs(steps).max(axis=1) * push).max(axis=1)
    reach = np.where(reach > _NO_REACH, reach, reach.max() if reach.max() > _NO_REACH else 1.0)
    given = column(cvs, "weight")
    known = given > 0
    level = np.exp(np.log(given[known] * reach[known] ** 2).mean()) if known.any() else reach.max() ** 2
    weight = np.where(np.isnan(given), level / reach**2, given)
    positive_weight = np.where(weight > 0, weight, level / reach**2)

    effort = positive_weight[:, np.newaxis] * (steps**2).sum(axis=1) * (1 + (cycles_to_reach(steps, 0.01) - 1) / 2)
    tracked = own & (with_setpoints(application) & (weight > 0))[:, np.newaxis]
    move_weight = column(mvs, "move_weight")
    for counted in (tracked, own, True):  # the first set of CVs that the MV has any effect on
        total = 0.02 * (effort * counted).sum(axis=0)
        move_weight = np.where(np.isnan(move_weight) & (total > 0), total, move_weight)
    move_weight = np.nan_to_num(move_weight, nan=1.0)

    resting_weight = pull_weight(move_weight, steps.shape[1])
    resting_weight[np.isnan(column(mvs, "resting_value"))] = np.nan
    settings = (
        (cvs, "weight", weight),
        (cvs, "limit_weight", LIMIT_WEIGHT_RATIO * positive_weight),
        (mvs, "move_weight", move_weight),
        (mvs, "resting_weight", resting_weight),
    )
    return {
        f"{name}.{setting}": float(f"{value:.3g}")
        for variables, setting, values in settings
        for (name, variable), value in zip(variables.items(), values, strict=True)
        if getattr(variable, setting) is None and not np.isnan(value)
    }
