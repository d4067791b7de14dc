"""Settings that have no effect in a given design."""

from collections.abc import Iterator
from typing import Any

from supervisor.application.controller import KINDS_WITH_BLOCKS
from supervisor.design.design import Design
from supervisor.errors import Fault, Key

_Reasons = dict[str, str | None]


def idle_settings(design: Design) -> dict[Key, str]:
    """Each setting that would have no effect, and why."""
    application = design.application
    sections: dict[Key, _Reasons] = {("controller",): _of_controller(design)}
    sections |= {("mvs", name): _of_mv(design, name) for name in application.mvs}
    sections |= {("cvs", name): _of_cv(design, index, name) for index, name in enumerate(application.cvs)}
    return {(*key, name): why for key, reasons in sections.items() for name, why in reasons.items() if why}


def idle_warnings(design: Design) -> Iterator[Fault]:
    """For those that the file sets."""
    derived = {design.application.key_of(setting) for setting in design.derived}
    for key, why in idle_settings(design).items():
        section: Any = getattr(design.application, str(key[0]))
        section = section[key[1]] if isinstance(section, dict) else section
        if key not in derived and getattr(section, str(key[-1])) != type(section).model_fields[key[-1]].default:
            yield Fault(key, f"has no effect, because {why}")


def _no_targets(design: Design) -> str | None:
    return "controller.targets is none" if design.tuning.targets == "none" else None


def _of_controller(design: Design) -> _Reasons:
    kind = design.application.controller.kind
    kinds = {
        "blocks": KINDS_WITH_BLOCKS,
        "cooperation": ["block"],
        "method": ["block", "coordinated"],
        "square": ["square"],
        "coordination": ["coordinated"],
    }
    limited = any(cv.limits != (None, None) for cv in design.application.cvs.values())
    return {setting: None if kind in users else f"the kind is {kind}" for setting, users in kinds.items()} | {
        "solver": None if design.controller.planner.effects.symmetric else "these blocks' equilibrium is not a QP",
        "least_saving": _no_targets(design),
        "limit_checks": None if limited else "no CV has limits",
    }


def _of_mv(design: Design, name: str) -> _Reasons:
    mv = design.application.mvs[name]
    pulled = mv.resting_value is not None or not _no_targets(design)
    reasons = {"cost": _no_targets(design), "resting_weight": None if pulled else "there is no resting_value"}
    one_way = {"max_move_up": mv.max_move_up, "max_move_down": mv.max_move_down}
    return reasons | {key: "max_move is tighter" for key, limit in one_way.items() if limit and limit > mv.max_move}


def _of_cv(design: Design, index: int, name: str) -> _Reasons:
    cv = design.application.cvs[name]
    no_limits = "there are no limits" if cv.limits == (None, None) else None
    no_setpoint = "there is no setpoint" if cv.setpoint is None else None
    sets_limit_weight = f"{name}.limit_weight" in design.derived and not no_limits
    untracked = None if design.tracked[index] else "the CV is not tracked"
    kalman = "the estimator replaces bias feedback" if design.application.controller.estimator else None
    return {
        "probability": no_limits or (None if design.tuning.back_off[:, index].any() else "nothing gives it a spread"),
        "spread": None if cv.probability else "there is no probability",
        "setpoint_ramp": untracked,
        "trajectory_time": untracked,
        "bias_filter": kalman,
        "drift_share": kalman or (None if design.model.integrating[index] else "the CV does not integrate"),
        "cost": _no_targets(design),
        "rank": _no_targets(design) or no_limits,
        "setpoint_rank": _no_targets(design) or no_setpoint,
        "limit_weight": no_limits,
        "weight": None if design.tracked[index] or sets_limit_weight else no_setpoint,
        "setpoint": "its weight is 0" if cv.weight == 0 else None,
    }
