"""The plants that a gain error allows.

Each MV has one ε between −1 and 1, and the plant's gains are K·(1 + ε·share), as in the Shell control problem.
A corner gives every ε as −1 or 1.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from supervisor.application.gain_error import share
from supervisor.arrays import Floats, Ints
from supervisor.design.assembly import positions
from supervisor.design.design import Design
from supervisor.design.gains import equilibrated
from supervisor.errors import Fault, InputError
from supervisor.models.process import Part, ProcessModel

USUAL_GAIN_ERROR = "20%"


@dataclass(frozen=True)
class Uncertainty:
    shares: Floats  # CVs × MVs
    description: str
    stated: bool

    @classmethod
    def of(cls, design: Design) -> "Uncertainty":
        application = design.application
        error = USUAL_GAIN_ERROR if application.gain_error is None else application.gain_error
        if isinstance(error, str):
            shares = np.full(design.model.mv_gain.shape, share(error))
            return cls(shares, f"±{error} on each MV", application.gain_error is not None)
        return cls(_shares_by_pair(design, error), "the error stated for each pair", True)


def corners(gain: Floats, most: int) -> Floats:
    """Corners × MVs. If there are more than `most`: those that are usually worst, and then a seeded sample."""
    if 2 ** (count := gain.shape[1]) <= most:
        return np.array(list(product([1.0, -1.0], repeat=count)))
    # Errors of these signs turn a move in the weakest direction into one in the strongest.
    directions = np.linalg.svd(equilibrated(gain), full_matrices=False)[2]
    crossing = np.where(directions[0] * directions[-1] < 0, -1.0, 1.0)
    sample = np.random.default_rng(0).choice([1.0, -1.0], (8 * most, count))
    chosen = dict.fromkeys(map(tuple, [np.ones(count), -np.ones(count), crossing, -crossing, *sample]))
    return np.array(list(chosen)[:most])


def at_corner(model: ProcessModel, shares: Floats, corner: Floats) -> ProcessModel:
    factors = np.hstack([1 + corner * shares, np.ones((model.cv_count, model.dv_count))])
    parts = []
    for part in model.parts:
        own, whole = factors[np.ix_(part.cvs, part.inputs)], part.dynamics
        for row in own if len(own) == 1 else np.unique(own, axis=0):  # CVs that err alike keep sharing their states
            rows = (own == row).all(axis=1)
            kept = replace(
                whole, drive=whole.drive * row, output=whole.output[rows], direct=whole.direct[:, rows] * row
            )
            parts.append(Part(tuple(np.array(part.cvs)[rows]), part.inputs, kept))
    return ProcessModel(parts, model.cv_count, model.mv_count, model.dv_count)


def delayed(model: ProcessModel, mvs: Ints) -> ProcessModel:
    """The responses to these MVs come one cycle later, and so do any others that share their states."""
    late = set(mvs.tolist())
    parts = [
        replace(part, dynamics=replace(part.dynamics, delay=part.dynamics.delay + bool(late & set(part.inputs))))
        for part in model.parts
    ]
    return ProcessModel(parts, model.cv_count, model.mv_count, model.dv_count)


def _shares_by_pair(design: Design, errors: dict[str, dict[str, str | float]]) -> Floats:
    """A DV's gain error is left out, because feedforward is outside the loop."""
    application, model = design.application, design.model
    gain = np.abs(model.mv_gain) / np.where(model.integrating, application.interval, 1.0)[:, np.newaxis]
    shares, faults = np.zeros_like(gain), []
    for (row, cv), (column, mv) in product(enumerate(application.cvs), enumerate(application.mvs)):
        if isinstance(error := errors.get(cv, {}).get(mv, 0.0), str):
            shares[row, column] = share(error)
        elif error and abs(error) >= gain[row, column]:
            message = f"{error:g} is not below the size of the gain, {gain[row, column]:.4g}, so its sign is unknown"
            faults.append(Fault(("gain_error", cv, mv), f"{message}; write ± gain, or a percentage such as 20%"))
        elif error:
            shares[row, column] = error / gain[row, column]
    if model.unstable and application.state_space:
        rows = shares[positions(application.state_space.outputs, application.cvs)]
        if not np.allclose(rows, rows[0]):
            message = "the CVs of an unstable state_space share its states, so give each MV one percentage for them all"
            faults.append(Fault(("gain_error",), message))
        shares[positions(application.state_space.outputs, application.cvs)] = rows[0]
    if faults:
        raise InputError(application.locate(faults))
    return shares
