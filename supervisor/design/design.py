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
from supervisor.design.assembly import process_model, settings_of, tuning_of
from supervisor.design.defaults import derive, with_setpoints
from supervisor.errors import Fault, InputError
from supervisor.models.predictor import Predictor, bias_feedback
from supervisor.models.process import ProcessModel

LONGEST_DEAD_TIME = 5000  # cycles, including the length of a step table

# A change of these leaves the loop's dynamics as they are.
_OPERATING_SETTINGS = {"setpoint", "limits", "max_move", "cost", "enabled"}


@dataclass(frozen=True)
class Design:
    application: Application  # complete: the derived settings are filled in
    derived: dict[str, Any]
    model: ProcessModel  # the whole model, of which independent blocks predict with only a part
    predictor: Predictor
    controller: Controller
    settings: Settings

    @classmethod
    def of(cls, application: Application) -> "Design":
        """Does all the work that depends only on the configuration."""
        _check_dead_times(application)
        model = process_model(application)
        derived = derive(application, model)
        application = application.revised(derived) if derived else application
        tuning = tuning_of(application)
        believed = model.restricted(tuning.same_block) if application.controller.kind == "independent" else model
        correction = bias_feedback(believed, np.ones(model.cv_count), np.full(model.cv_count, 0.2))
        predictor = Predictor(believed, tuning.horizon, correction)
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
        if operating and np.array_equal(with_setpoints(application), with_setpoints(self.application)):
            return replace(self, application=application, settings=settings_of(application))
        return Design.of(application)


def _check_dead_times(application: Application) -> None:
    message = f"its dead time and table span more than {LONGEST_DEAD_TIME} cycles; lengthen the interval"
    faults = [
        Fault(("model", cv, name), message)
        for cv, row in application.model.items()
        for name, response in row.items()
        if response.dead_time + (response.steps.every * len(response.steps.values) if response.steps else 0)
        > LONGEST_DEAD_TIME * application.interval
    ]
    if faults:
        raise InputError(application.locate(faults))
