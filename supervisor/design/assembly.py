"""Turns an application's names and settings into the arrays that the mathematics uses."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from supervisor.application.application import Application
from supervisor.application.controller import KINDS_WITH_BLOCKS
from supervisor.application.responses import Responses
from supervisor.application.variables import Entry, Variable
from supervisor.arrays import Bools, Floats, Ints
from supervisor.control.situation import Settings
from supervisor.control.tuning import Block, Priorities, Square, Tuning, Weakness
from supervisor.design.chance import back_off
from supervisor.design.coordination import coordination_of
from supervisor.models.process import Part, ProcessModel
from supervisor.models.transforms import Logarithm, PiecewiseLinear, Transform, Transforms


def column(variables: Mapping[str, Any], setting: str) -> Floats:
    """One setting of every variable, with NaN where it is left out."""
    return np.array([getattr(variable, setting) for variable in variables.values()], dtype=float)


def positions(names: Iterable[str], among: Iterable[str]) -> Ints:
    index = {name: position for position, name in enumerate(among)}
    return np.array([index[name] for name in names], dtype=int)


def process_model(
    application: Application, differing: Responses | None = None, unmeasured: Sequence[str] = ()
) -> ProcessModel:
    """The application's model; or a plant with some `differing` pairs, and `unmeasured` inputs after the DVs."""
    inputs = {name: position for position, name in enumerate([*application.inputs, *unmeasured])}
    parts = [
        Part((row,), (inputs[name],), response.dynamics().sample(application.interval))
        for row, cv in enumerate(application.cvs)
        for name, response in (application.model.get(cv, {}) | (differing or {}).get(cv, {})).items()
    ]
    if matrices := application.state_space:
        rows, columns = positions(matrices.outputs, application.cvs), positions(matrices.inputs, inputs)
        parts.append(Part(tuple(rows), tuple(columns), matrices.dynamics().sample(application.interval)))
    counts = len(application.cvs), len(application.mvs), len(inputs) - len(application.mvs)
    return ProcessModel(parts, *counts, _transforms(application.cvs), _transforms(application.mvs | application.dvs))


def _transforms(variables: Mapping[str, Variable]) -> Transforms:
    def transform(setting: str | list[tuple[float, float]] | None) -> Transform | None:
        return PiecewiseLinear(*np.array(setting).T) if isinstance(setting, list) else Logarithm() if setting else None

    return Transforms([transform(variable.transform) for variable in variables.values()])


def blocks_of(application: Application) -> tuple[Block, ...]:
    """A controller without blocks is one block."""
    mvs, cvs, controller = application.mvs, application.cvs, application.controller
    if controller.kind not in KINDS_WITH_BLOCKS:
        return (Block(application.name, np.arange(len(mvs)), np.arange(len(cvs))),)
    return tuple(
        Block(name, positions(block.mvs, mvs), positions(block.cvs, cvs)) for name, block in controller.blocks.items()
    )


def move_cycles(moves: int | list[int] | None) -> Ints:
    return np.array(moves) if isinstance(moves, list) else np.arange(moves or 1)


def tuning_of(application: Application, model: ProcessModel) -> Tuning:
    """The application must be complete: see `defaults.derive`."""
    mvs, cvs, controller = application.mvs, application.cvs, application.controller
    cv_scale, mv_scale = column(cvs, "scale"), column(mvs, "scale")
    weight, limit_weight = column(cvs, "weight"), column(cvs, "limit_weight")
    horizon, blocks = controller.horizon or 1, blocks_of(application)
    rows, weak = controller.square.rows or [], controller.weak_directions
    pulled = ~np.isnan(column(mvs, "resting_value")) | (controller.targets not in (None, "none"))
    trajectory_cycles = np.maximum(column(cvs, "trajectory_time") / application.interval, 1e-9)
    return Tuning(
        horizon=horizon,
        move_cycles=move_cycles(controller.moves),
        limit_cycles=_spread(min(controller.limit_checks or horizon, horizon), horizon),
        cv_scale=cv_scale,
        mv_scale=mv_scale,
        cv_weight=weight / cv_scale**2,
        limited=with_limits(application),
        limit_weight=limit_weight / cv_scale[:, np.newaxis] ** 2,
        back_off=back_off(application, model, horizon),
        move_weight=column(mvs, "move_weight") / mv_scale**2,
        resting_weight=np.where(pulled, np.nan_to_num(column(mvs, "resting_weight")), 0.0) / mv_scale**2,
        ramp=np.nan_to_num(column(cvs, "setpoint_ramp") * application.interval, nan=np.inf),
        lingering=np.exp(-np.outer(1 / trajectory_cycles, np.arange(1, horizon + 1))),
        weak=Weakness(weak.ratio, weak.move_weight, weak.drop),
        blocks=blocks,
        cooperation=_cooperation(application, blocks),
        square=Square(np.isin(list(cvs), rows), np.isin(list(mvs), rows)) if controller.kind == "square" else None,
        coordination=coordination_of(application),
        targets=controller.targets or "none",
        priorities=Priorities(
            limit_rank=column(cvs, "rank").astype(int),
            limit_price=limit_weight / cv_scale[:, np.newaxis],
            setpoint_rank=setpoint_ranks(application),
            setpoint_price=weight / cv_scale,
            least_saving=controller.least_saving,
        ),
        method="heuristic" if controller.method == "heuristic" else "exact",
        solver=controller.solver,
    )


def with_limits(application: Application) -> Bools:
    return np.array([cv.limits != (None, None) for cv in application.cvs.values()])


def setpoint_ranks(application: Application) -> Ints:
    after_every_limit = column(application.cvs, "rank").max() + 1
    return np.nan_to_num(column(application.cvs, "setpoint_rank"), nan=after_every_limit).astype(int)


def settings_of(application: Application) -> Settings:
    """An operator entry is NaN here, until the cycle fills it in."""

    def number(setting: float | Entry | None, absent: float) -> float:
        return np.nan if isinstance(setting, Entry) else absent if setting is None else setting

    def limits(variables: Mapping[str, Any]) -> Floats:
        pairs = (variable.limits for variable in variables.values())
        return np.array([[number(low, -np.inf), number(high, np.inf)] for low, high in pairs])

    mvs, cvs = application.mvs, application.cvs
    one_way = [column(mvs, "max_move_down"), column(mvs, "max_move_up")]
    return Settings(
        setpoints=np.array([number(cv.setpoint, np.nan) for cv in cvs.values()]),
        cv_limits=limits(cvs),
        mv_limits=limits(mvs),
        move_limits=np.fmin(one_way, column(mvs, "max_move")).T * [-1.0, 1.0],
        resting_values=column(mvs, "resting_value"),
        cv_cost=column(cvs, "cost"),
        mv_cost=column(mvs, "cost"),
    )


def _spread(count: int, horizon: int) -> Ints:
    """`count` different cycles that end at the horizon, closer together early on."""
    index = np.arange(1, count + 1)
    return np.asarray(index + np.round((horizon - count) * (index / count) ** 2), dtype=int)


def _cooperation(application: Application, blocks: tuple[Block, ...]) -> Floats:
    controller = application.controller
    shares = controller.cooperation if controller.kind == "block" else float(controller.kind == "coordinated")
    matrix = np.zeros((len(application.cvs), len(application.mvs)))
    for mover in blocks:
        for other in blocks:
            share = shares.get(mover.name, {}).get(other.name, 0.0) if isinstance(shares, dict) else shares
            matrix[np.ix_(other.cvs, mover.mvs)] = 1.0 if other is mover else share
    return matrix
