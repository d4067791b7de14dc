"""Takes a situation into the model's transformed units, and the results back into the plant's."""

from dataclasses import replace

import numpy as np

from supervisor.arrays import Floats
from supervisor.control.situation import Settings, Situation
from supervisor.control.targets import Targets
from supervisor.models.process import ProcessModel
from supervisor.models.transforms import Transforms


def linearised(situation: Situation, model: ProcessModel) -> Situation:
    """Limits are exact, and so is the first move's. Costs and later moves' limits are those of the present point."""
    if not model.transformed:
        return situation
    cvs, mvs = model.cv_transforms, model.input_transforms
    settings, outlook, positions = situation.settings, situation.outlook, situation.positions
    here = positions[:, np.newaxis]
    # The move limit is applied to where the MV can go, since beyond its limits a logarithm may not exist.
    span = np.minimum(settings.mv_limits[:, :1], here), np.maximum(settings.mv_limits[:, 1:], here)
    reach = mvs.forward((here + settings.move_limits).clip(*span)) - mvs.forward(here)
    steepness = _slope(mvs, positions)
    cut_short = here + settings.move_limits != (here + settings.move_limits).clip(*span)
    widest = np.sign(settings.move_limits) * np.maximum(abs(reach), abs(settings.move_limits) * steepness[:, None])
    return replace(
        situation,
        outlook=outlook.mapped(cvs.forward, model.integrating),
        positions=mvs.forward(positions),
        settings=Settings(
            setpoints=cvs.forward(settings.setpoints),
            cv_limits=cvs.forward(settings.cv_limits),
            mv_limits=mvs.forward(settings.mv_limits),
            move_limits=np.where(cut_short, widest, reach),
            resting_values=mvs.forward(settings.resting_values),
            cv_cost=settings.cv_cost / _slope(cvs, outlook.now),
            mv_cost=settings.mv_cost / steepness,
        ),
    )


def plant_targets(targets: Targets, model: ProcessModel) -> Targets:
    if not model.transformed:
        return targets
    inverse = model.cv_transforms.inverse
    cvs = inverse(targets.cvs)
    limit, setpoint = (
        np.where(distance != 0, cvs - inverse(targets.cvs - distance), 0.0)
        for distance in (targets.limit_given_up, targets.setpoint_given_up)
    )
    mvs = model.input_transforms.inverse(targets.mvs)
    return replace(targets, mvs=mvs, cvs=cvs, limit_given_up=limit, setpoint_given_up=setpoint)


def plant_moves(moves: Floats, positions: Floats, model: ProcessModel) -> Floats:
    """`positions` is in the plant's units."""
    if not (mvs := model.input_transforms):
        return moves
    start = mvs.forward(positions)[:, np.newaxis]
    return np.diff(mvs.inverse(start + moves.cumsum(axis=1)), prepend=mvs.inverse(start))


def _slope(transforms: Transforms, values: Floats) -> Floats:
    above = values + 1e-7 * (np.abs(values) + 1e-6)
    return np.maximum((transforms.forward(above) - transforms.forward(values)) / (above - values), 1e-300)
