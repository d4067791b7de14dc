"""What keeps a well-formed model from being used at the application's interval."""

from collections.abc import Iterator

import numpy as np

from supervisor.application.application import Application
from supervisor.application.state_space import StateSpaceModel
from supervisor.design.size import model_size_faults
from supervisor.errors import Fault

LONGEST_DEAD_TIME = 5000  # cycles, including the length of a step table

_TOO_LONG = f"its dead time spans more than {LONGEST_DEAD_TIME} cycles, counting any table; lengthen the interval"


def model_faults(application: Application) -> Iterator[Fault]:
    matrices, longest = application.state_space, LONGEST_DEAD_TIME * application.interval
    for cv in application.cvs:
        if not application.model.get(cv) and cv not in (matrices.outputs if matrices else []):
            yield Fault(("cvs", cv), "has no response in the model; add one, or remove the CV")
        for name, response in application.model.get(cv, {}).items():
            if response.span > longest:
                yield Fault(("model", cv, name), _TOO_LONG)
    if matrices and (message := _state_space_fault(matrices, application.interval)):
        yield Fault(("state_space",), message)
    yield from model_size_faults(application)


def _state_space_fault(matrices: StateSpaceModel, interval: float) -> str:
    if matrices.dead_time > LONGEST_DEAD_TIME * interval:
        return _TOO_LONG
    samples = np.array([interval, matrices.dead_time]) / (matrices.every or 1)
    if matrices.every and not np.allclose(samples, samples.round(), rtol=1e-6, atol=0):
        return f"the interval and the dead time must be multiples of `every`, {matrices.every:g}"
    try:
        with np.errstate(all="ignore"):
            growth = np.abs(np.linalg.eigvals(matrices.dynamics().sample(interval).transition)).max()
    except np.linalg.LinAlgError:
        return "integrates twice, or overflows within one interval; close a PID loop around it first"
    return f"grows {growth:.3g}-fold in one interval; shorten the interval" if growth > 2 else ""
