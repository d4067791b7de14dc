"""An application's coordinator."""

from pkgutil import resolve_name

import numpy as np

from supervisor.application.application import Application
from supervisor.application.variables import Variable
from supervisor.control.tuning import Coordination
from supervisor.errors import Fault, InputError
from supervisor.models.nonlinear import NonlinearModel


def coordination_of(application: Application) -> Coordination | None:
    if application.controller.kind != "coordinated":
        return None
    message = "must be above zero, because a coordinated block weighs its moves apart from their effect"
    faults = [
        Fault(("mvs", name, "move_weight"), message) for name, mv in application.mvs.items() if not mv.move_weight
    ]
    if faults:
        raise InputError(application.locate(faults))
    settings = application.controller.coordination
    model = _nonlinear_model(application, settings.function) if settings.function else None
    return Coordination(**settings.model_dump(exclude={"function", "returns"}), model=model)


def _nonlinear_model(application: Application, name: str) -> NonlinearModel:
    variables: list[Variable] = [*application.cvs.values(), *application.mvs.values(), *application.dvs.values()]
    try:
        problem = "" if callable(function := resolve_name(name)) else "is not a function"
    except Exception as error:  # importing runs the user's module
        problem = f"cannot be imported ({error}); install it into apc's environment"
    if any(variable.transform for variable in variables):
        problem = "cannot be combined with transforms; put them into the function"
    if problem:
        raise InputError(application.locate([Fault(("controller", "coordination", "function"), f"{name} {problem}")]))
    euler_step = application.interval if application.controller.coordination.returns == "rates" else None
    scales = np.array([variable.scale for variable in variables])
    return NonlinearModel(function, list(application.cvs), application.inputs, scales, euler_step)
