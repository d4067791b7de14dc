"""Checks the simple forms against what they leave unexplained. A pair that fails becomes a table of steps."""

import numpy as np

from supervisor.maintenance.identification.reduction import Reduction
from supervisor.maintenance.identification.step_model import Curve, knots_for, regressors

_PLAIN_EVIDENCE = 25.0
_MATERIAL = 0.03  # of a response's peak


def corrections(reduction: Reduction) -> dict[int, Curve]:
    """By input, the step response to add to a pair whose form is plainly and materially wrong."""
    experiment, residual = reduction.experiment, reduction.residual()
    pairs = {index: pair for index, pair in reduction.pairs.items() if not pair.shape.form.integrating}
    if not pairs:
        return {}
    settling = max(pair.shape.parameters[0] + 5 * pair.shape.time_scale for pair in pairs.values())
    knots = knots_for(round(min(max(settling, 60), len(residual) / 2)), len(pairs), most=72)
    signals = regressors(np.array([experiment.inputs[index].signal for index in pairs]), knots)
    model, _ = experiment.step_model(knots, signals, residual, reduction.background, reduction.noise)
    return {
        index: curve
        for (index, pair), curve in zip(pairs.items(), model.curves(), strict=True)
        if curve.evidence > _PLAIN_EVIDENCE
        and (np.abs(curve.values) - 2 * curve.deviations).max() > _MATERIAL * np.abs(pair.step(knots)).max()
    }
