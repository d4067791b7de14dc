"""Settings that are allowed, but that an experienced engineer would question before commissioning."""

from collections.abc import Iterator

import numpy as np

from supervisor.design.conditioning import Analysis, scaled_steps
from supervisor.design.design import Design
from supervisor.design.review import collinear_cvs
from supervisor.errors import Fault

_LEAST_ACCURACY = 0.05
_TINY_WEIGHT = 1e-3
_TINY_MOVE_WEIGHT = 1e-6
_SEEN_IN_HORIZON = 0.9
_BADLY_SCALED = 10.0
_MOST_PAIRS = 5


def advice(design: Design, analysis: Analysis) -> list[Fault]:
    checks = _collinear, _weights, _horizon, _scaling, _aimless
    return design.application.locate(fault for check in checks for fault in check(design, analysis))


def _collinear(design: Design, analysis: Analysis) -> Iterator[Fault]:
    if analysis.held is None or min(analysis.held.gain.shape) < 2:
        return
    pairs = collinear_cvs(design)
    for one, other, cosine in pairs[:_MOST_PAIRS]:
        yield Fault(
            ("cvs", other),
            f"is nearly collinear with {one} (cosine {cosine:.4f}): the MVs move both in much the same proportion, so "
            "parting them takes large moves; if that is not needed, give one of them limits instead of a setpoint",
        )
    if len(pairs) > _MOST_PAIRS:
        yield Fault(("cvs",), f"{len(pairs) - _MOST_PAIRS} more pairs are nearly collinear")
    if 0 < (accuracy := analysis.held.accuracy_needed) < _LEAST_ACCURACY:
        yield Fault(
            ("model",),
            f"an error of {accuracy:.1%} in a single gain can make the tracked CVs' gains singular, and then no "
            "controller holds them all; step tests are seldom that accurate, so track fewer CVs, "
            "or set controller.weak_directions",
        )


def _weights(design: Design, _: Analysis) -> Iterator[Fault]:
    """Compares each CV's share of the cost of one move, weight·ΣS², with the others' and with the move's own."""
    application, tuning = design.application, design.tuning
    weight = tuning.cv_weight * tuning.cv_scale**2 * design.tracked
    pull = weight[:, np.newaxis] * (scaled_steps(design, tuning.horizon) ** 2).sum(axis=1) * tuning.cooperation
    move_weight = tuning.move_weight * tuning.mv_scale**2
    shares = (pull / np.maximum(pull.sum(axis=0) + move_weight, 1e-300)).max(axis=1)
    for name, share in zip(application.cvs, shares, strict=True):
        if 0 < share < _TINY_WEIGHT:
            yield Fault(
                ("cvs", name, "weight"),
                f"is tiny: this CV makes up at most {100 * share:.1g}% of the cost of any move, so the controller will "
                f"all but ignore it; raise it about {float(f'{0.1 / share:.1g}'):g}-fold, or give the CV a scale",
            )
    for name, own, total in zip(application.mvs, move_weight, pull.sum(axis=0), strict=True):
        if own < _TINY_MOVE_WEIGHT * total:
            message = "is tiny beside the CVs' weights, so this MV will chase noise and model error; raise it"
            yield Fault(("mvs", name, "move_weight"), message)


def _horizon(design: Design, analysis: Analysis) -> Iterator[Fault]:
    application, model, horizon = design.application, design.model, design.tuning.horizon
    if model.unstable or horizon >= analysis.settling_cycles:
        return
    steps = scaled_steps(design, horizon + 1)
    last_slopes = (steps[:, -1] - steps[:, -2]) / application.interval
    seen = np.where(model.integrating[:, np.newaxis], last_slopes, steps[:, -2])
    gain = analysis.whole.gain
    matters = np.abs(gain) > 0.1 * np.abs(gain).max(axis=1, keepdims=True)
    shares = np.divide(seen, gain, out=np.ones_like(gain), where=matters)
    cv, mv = np.unravel_index(shares.argmin(), shares.shape)
    if shares[cv, mv] < _SEEN_IN_HORIZON:
        yield Fault(
            ("controller", "horizon"),
            f"is short: after {horizon} cycles {list(application.cvs)[cv]} has made only {shares[cv, mv]:.0%} of its "
            f"response to {list(application.mvs)[mv]}; the model settles in {analysis.settling_cycles} cycles",
        )


def _scaling(design: Design, analysis: Analysis) -> Iterator[Fault]:
    found = analysis.held or analysis.whole
    if found.condition_number > max(5 * _BADLY_SCALED, _BADLY_SCALED * found.minimised_condition_number):
        yield Fault(
            ("model",),
            f"is badly scaled: its condition number is {found.condition_number:.4g}, and "
            f"{found.minimised_condition_number:.4g} in other units; give each variable a `scale`, "
            "the size of a typical change",
        )


def _aimless(design: Design, _: Analysis) -> Iterator[Fault]:
    for (name, cv), tracked in zip(design.application.cvs.items(), design.tracked, strict=True):
        if cv.setpoint is None and cv.limits == (None, None) and not cv.cost and not tracked:
            yield Fault(("cvs", name), "has neither setpoint nor limit, so it is predicted but never controlled")
