"""Chance constraints: how far a CV must stay inside a limit for it to hold with a given probability."""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from supervisor.application.application import Application
from supervisor.arrays import Floats
from supervisor.control.situation import HIGH, LOW, Settings
from supervisor.errors import Fault
from supervisor.models.process import ProcessModel


def back_off(application: Application, model: ProcessModel, horizon: int) -> Floats:
    """(low, high) × CVs × horizon: Φ⁻¹(probability)·σ(t), where h is the response to one cycle of a DV:

    σ(t)² = the CV's spread² + Σ over DVs of spread²·Σ_{l ≤ t} h(l)²
    """
    cvs = application.cvs.values()
    quantiles = np.vectorize(NormalDist().inv_cdf)([cv.probability or (0.5, 0.5) for cv in cvs]).T
    variance = np.outer([cv.spread**2 for cv in cvs], np.ones(horizon))
    if quantiles.any() and application.dvs:
        pulses = np.diff(model.step_response(horizon)[..., model.mv_count :], axis=1, prepend=0)
        variance += (pulses**2 @ [dv.spread**2 for dv in application.dvs.values()]).cumsum(axis=1)
    return np.asarray(quantiles[..., np.newaxis] * np.sqrt(variance))


def crossed_limits(
    application: Application, model: ProcessModel, settings: Settings, margins: Floats
) -> Iterator[Fault]:
    low, high = model.cv_transforms.forward(settings.cv_limits).T
    for name, width, needed in zip(
        application.cvs, high - low, margins[LOW, :, -1] + margins[HIGH, :, -1], strict=True
    ):
        if needed > width:
            message = f"the limits are {width:.4g} apart, and cross after backing off by {needed:.4g} in all"
            yield Fault(("cvs", name, "probability"), f"{message}; widen them, or lower the probability or the spread")
