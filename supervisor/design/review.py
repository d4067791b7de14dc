"""What is wrong or doubtful about a design, before it meets a plant."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from supervisor.design.assembly import positions
from supervisor.design.defaults import block_gains, scaled_gain, with_setpoints
from supervisor.design.design import Design
from supervisor.design.gains import rank
from supervisor.design.idle_settings import idle_warnings
from supervisor.design.squaring import candidate_rows
from supervisor.design.stability import UNSTABLE_ABOVE, spectral_radius
from supervisor.errors import Fault

COLLINEAR_ABOVE = 0.95


@dataclass(frozen=True)
class Review:
    singular: list[Fault]  # the controller does not exist
    unstable: list[Fault]  # it must not run on a plant, but can be simulated
    warnings: list[Fault]
    spectral_radius: float

    @property
    def faults(self) -> list[Fault]:
        return self.singular + self.unstable


def review(design: Design) -> Review:
    singular, unstable = list(singularities(design)), []
    radius = spectral_radius(design)
    if np.isinf(radius) and not singular:
        message = "is singular: the weights leave some moves undetermined; give every MV a move_weight above zero"
        singular.append(Fault(("controller",), message))
    elif UNSTABLE_ABOVE < radius < np.inf:
        message = (
            f"is unstable even with a perfect model (spectral radius {radius:.4f}); change the weights or structure"
        )
        unstable.append(Fault(("controller",), message))
    warnings = [*_doubts(design), *idle_warnings(design)]
    locate = design.application.locate
    return Review(locate(singular), locate(unstable), locate(warnings), radius)


def collinear_cvs(design: Design) -> list[tuple[str, str, float]]:
    """Pairs of CVs with setpoints whose scaled gains are nearly parallel, with the cosine; the nearest first."""
    held = with_setpoints(design.application) & (design.tuning.cv_weight > 0)
    names = [name for name, counts in zip(design.application.cvs, held, strict=True) if counts]
    gain = scaled_gain(design.application, design.model)[held]
    gain = gain / np.maximum(np.linalg.norm(gain, axis=1, keepdims=True), 1e-300)
    cosines = (gain @ gain.T).clip(-1, 1)
    close = np.argwhere(np.triu(np.abs(cosines) > COLLINEAR_ABOVE, 1))
    return sorted(((names[i], names[j], float(cosines[i, j])) for i, j in close), key=lambda pair: -abs(pair[2]))


def singularities(design: Design) -> Iterator[Fault]:
    """Those that no weights can mend."""
    application, tuning = design.application, design.tuning
    gain, cvs = scaled_gain(application, design.model), np.array(list(application.cvs))
    if tuning.square:
        rows = application.controller.square.rows or []
        if rank(candidate_rows(gain)[positions(rows, [*application.cvs, *application.mvs])]) < len(rows):
            message = f"the gains of {', '.join(rows)} are singular; replace a row by another CV, or by an MV"
            yield Fault(("controller", "square", "rows"), message)
    elif tuning.targets == "none" and rank(held := gain[design.tracked]) < min(held.shape):
        message = f"the gains of {', '.join(cvs[design.tracked])} are singular, so the MVs cannot hold their setpoints"
        yield Fault(("model",), f"{message}; correct a gain, or give one of these CVs limits instead")
    for block in tuning.blocks:
        if not design.controller.planner.effects.heeded[block.mvs].any():
            message = (
                f"within the horizon no MV of {block.name} affects its CVs, so it would never move; "
                "lengthen the horizon, regroup, or put a small gain into the model"
            )
            yield Fault(("controller", "blocks", block.name) if len(tuning.blocks) > 1 else ("controller",), message)


def _doubts(design: Design) -> Iterator[Fault]:
    application, tuning = design.application, design.tuning
    for block in tuning.blocks:
        if tuning.targets == "none" and (count := design.tracked[block.cvs].sum()) > len(block.mvs):
            message = f"{block.name} has {count} setpoints for {len(block.mvs)} MVs, so offsets will remain"
            yield Fault(("controller",), message)
    if len(tuning.blocks) > 1 and not (tuning.cooperation == 1).all():
        for name, gain in block_gains(application, design.model).items():
            if gain <= 1e-9:
                message = f"its block relative gain is {gain:.3g}: losing one loop may destabilise the others"
                yield Fault(("controller", "blocks", name), message)
    yield from _out_of_reach(design)
    for name, response in zip(application.inputs, abs(design.model.drive).sum(axis=0), strict=True):
        if not response:
            yield Fault(("mvs" if name in application.mvs else "dvs", name), "affects no CV in the model")


def _out_of_reach(design: Design) -> Iterator[Fault]:
    """CVs that no MV can hold, and responses that the plan cannot see."""
    application, model, horizon = design.application, design.model, design.tuning.horizon
    unseen = (model.mv_gain != 0) & ~model.step_response(horizon)[..., : model.mv_count].any(axis=1)
    for (name, cv), gains, late in zip(application.cvs.items(), model.mv_gain, unseen, strict=True):
        if cv.setpoint is None and cv.limits == (None, None):
            continue
        if not gains.any():
            yield Fault(("cvs", name), "no MV has a lasting effect on it, so the controller cannot hold it")
        elif late.any():
            mvs = ", ".join(np.array(list(application.mvs))[late])
            message = f"its response to {mvs} starts after the horizon of {horizon} cycles, so the plan cannot see it"
            yield Fault(("model", name), f"{message}; lengthen the horizon or the interval")
