"""An application's feedback."""

import numpy as np

from supervisor.application.application import Application
from supervisor.design.assembly import column
from supervisor.errors import Fault, InputError
from supervisor.models.feedback import BiasFeedback, Feedback, KalmanFeedback, Variances
from supervisor.models.process import ProcessModel

MOST_KALMAN_STATES = 1000


def feedback_of(application: Application, model: ProcessModel) -> Feedback:
    cvs, estimator = application.cvs, application.controller.estimator
    if estimator is None:
        cycles = np.maximum(column(cvs, "bias_filter") / application.interval, 1e-9)
        return BiasFeedback(model, -np.expm1(-1 / cycles), column(cvs, "drift_share"))
    if model.order > MOST_KALMAN_STATES:
        raise _refusal(application, f"needs {model.order} states, and the limit is {MOST_KALMAN_STATES}; remove it")
    cv_scale, mv_scale = column(cvs, "scale") ** 2, column(application.mvs, "scale") ** 2
    variances = Variances(estimator.output * cv_scale, estimator.input * mv_scale, estimator.noise * cv_scale)
    try:
        return KalmanFeedback(model, variances)
    except (np.linalg.LinAlgError, ValueError):
        message = "does not exist, because the CVs do not reveal every unstable or integrating mode; add a CV"
        raise _refusal(application, message) from None


def _refusal(application: Application, message: str) -> InputError:
    return InputError(application.locate([Fault(("controller", "estimator"), message)]))
