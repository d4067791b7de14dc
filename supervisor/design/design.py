"""An application worked out into a predictor and a controller."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from supervisor.application.application import Application
from supervisor.arrays import Bools
from supervisor.control.controller import Controller
from supervisor.control.situation import Settings
from supervisor.control.tuning import Tuning
from supervisor.design.assembly import process_model, settings_of, tuning_of, with_limits
from supervisor.design.chance import crossed_limits
from supervisor.design.defaults import derive, with_setpoints
from supervisor.design.estimation import feedback_of
from supervisor.design.model_faults import model_faults
from supervisor.errors import InputError
from supervisor.models.predictor import Predictor
from supervisor.models.process import ProcessModel

# A change of these leaves the loop's dynamics as they are.
_OPERATING_SETTINGS = {"setpoint", "limits", "max_move", "max_move_up", "max_move_down", "cost", "enabled"}


@dataclass(frozen=True)
class Design:
    application: Application  # complete: the derived settings are filled in
    derived: dict[str, Any]
    model: ProcessModel  # the whole model, of which independent blocks predict with only a part
    predictor: Predictor
    controller: Controller
    settings: Settings

    def __post_init__(self) -> None:
        if faults := list(crossed_limits(self.application, self.model, self.settings, self.tuning.back_off)):
            raise InputError(self.application.locate(faults))

    @classmethod
    def of(cls, application: Application) -> "Design":
        """Does all the work that depends only on the configuration."""
        if faults := list(model_faults(application)):
            raise InputError(application.locate(faults))
        model = process_model(application)
        derived = derive(application, model)
        application = application.revised(derived) if derived else application
        tuning = tuning_of(application, model)
        believed = model.restricted(tuning.same_block) if application.controller.kind == "independent" else model
        predictor = Predictor(believed, tuning.horizon, feedback_of(application, believed))
        return cls(application, derived, model, predictor, Controller(believed, tuning), settings_of(application))

    @property
    def tuning(self) -> Tuning:
        return self.controller.tuning

    @property
    def tracked(self) -> Bools:
        """The CVs that the controller tracks while everything is live."""
        return self.tuning.tracked(with_setpoints(self.application))

    def revised(self, changes: Mapping[str, Any]) -> "Design":
        """The design with some settings changed. It keeps this `controller` unless the dynamics change.

        What was derived stays as it is, so a running controller is never re-squared or retuned behind the scenes.
        """
        application = self.application.revised(changes)
        operating = all(application.key_of(setting)[-1] in _OPERATING_SETTINGS for setting in changes)
        same_roles = np.array_equal(with_setpoints(application), with_setpoints(self.application))
        if operating and same_roles and not (with_limits(application) & ~self.tuning.limited).any():
            return replace(self, application=application, settings=settings_of(application))
        return Design.of(application)
