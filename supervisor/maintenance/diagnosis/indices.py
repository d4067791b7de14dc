"""A few numbers that say how a period went."""

from dataclasses import dataclass

import numpy as np

from supervisor.arrays import Floats
from supervisor.maintenance.diagnosis.comparison import Comparison
from supervisor.maintenance.diagnosis.study import Study
from supervisor.maintenance.diagnosis.symptoms import cv_oscillation


@dataclass(frozen=True)
class CvIndices:
    prediction_error: float  # RMS, one cycle ahead
    prediction_error_ratio: float  # to the reference's
    oscillation: float  # the regularity; above 1 the CV oscillates
    period: float  # in the application's time unit


@dataclass(frozen=True)
class Indices:
    """NaN where there is no telling."""

    cycles: int
    achieved_cost: float
    designed_cost: float  # the replay's, with the sensors' noise
    cost_ratio: float
    cvs: dict[str, CvIndices]


def indices_of(comparison: Comparison) -> Indices:
    now, good = comparison.now, comparison.good
    errors = _prediction_errors(now)
    usual = _prediction_errors(good) if good else np.full(len(errors), np.nan)
    cvs = {}
    for cv, name in enumerate(now.cvs):
        found = cv_oscillation(now, now.actual, cv)
        ratio = errors[cv] / usual[cv] if usual[cv] > 0 else np.nan
        cvs[name] = CvIndices(
            float(errors[cv]), float(ratio), found.regularity, found.period * now.application.interval
        )
    achieved, designed = now.actual.cost(now.design), now.designed.cost(now.design)
    return Indices(len(now.period), achieved, designed, achieved / designed if designed > 0 else np.nan, cvs)


def _prediction_errors(study: Study) -> Floats:
    errors = np.ma.masked_invalid(study.period["cv_prediction_error"])
    return np.asarray(np.sqrt((errors**2).mean(axis=0)).filled(np.nan))
