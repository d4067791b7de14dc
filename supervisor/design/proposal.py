"""Completes a structure with any small gains that it needs, and tunes it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from supervisor.application.application import Application
from supervisor.application.controller import LONGEST_HORIZON
from supervisor.arrays import Floats
from supervisor.control.controller import Controller
from supervisor.design.assembly import column
from supervisor.design.bench import Bench
from supervisor.design.defaults import derive
from supervisor.design.design import Design
from supervisor.design.effort import Progress
from supervisor.design.idle_settings import idle_settings
from supervisor.design.review import singularities
from supervisor.design.small_gain import SmallGain, choose_small_gains
from supervisor.design.weight_search import ROBUST, UNSTABLE, Merit, WeightSearch

_MOST_GROUPS = 8


@dataclass(frozen=True)
class Proposal:
    changes: dict[str, Any]  # to the application, in the form that `Application.revised` takes
    design: Design
    small_gains: list[SmallGain]


def propose(application: Application, structure: dict[str, Any], bench: Bench, progress: Progress) -> Proposal:
    """`structure` holds the settings that choose it. The result is the best that was found, and may be unstable."""
    design = Design.of(application.revised(structure))
    progress("small gains")
    small_gains = choose_small_gains(design, bench)
    changes = structure | {key: value for gain in small_gains for key, value in gain.changes.items()}
    if small_gains:
        design = Design.of(application.revised(changes))
    if design.tracked.any():
        tuning, merit = _tuned(design, bench, progress)
        for horizons in _other_horizons(design) if bench.effort.exact and merit.grade != ROBUST else ():
            found, its_merit = _tuned(Design.of(application.revised(changes | horizons)), bench, progress)
            if its_merit.grade < merit.grade:
                tuning, merit = found | horizons, its_merit
            if merit.grade == ROBUST:
                break
        changes |= tuning
        design = Design.of(application.revised(changes))
    return Proposal(changes, design, small_gains)


def _other_horizons(design: Design) -> Iterator[dict[str, Any]]:
    """What to try when weights are not enough. A negative BRG may need many moves to see past its inverse response."""
    horizon, cycles, longer = design.tuning.horizon, design.tuning.move_cycles, {}
    if horizon < (settling := design.model.settling_cycles()):
        horizon = min(settling + int(cycles[-1]), LONGEST_HORIZON)
        yield (longer := {"controller.horizon": horizon})
    yield from (longer | {"controller.moves": moves} for moves in (10, 20) if len(cycles) < moves < horizon / 2)


def _tuned(design: Design, bench: Bench, progress: Progress) -> tuple[dict[str, Any], Merit]:
    """The move weights; and the derived settings that they were tuned for, which must stay as they are."""
    if any(singularities(design)):
        return {}, Merit(UNSTABLE, np.inf)
    application = design.application
    settings = [f"{name}.move_weight" for name in application.mvs]
    blank = {name: mv.model_copy(update={"move_weight": None}) for name, mv in application.mvs.items()}
    usual = derive(application.model_copy(update={"mvs": blank}), design.model)

    def build(weights: Floats) -> Design:
        tuning = replace(design.tuning, move_weight=weights / design.tuning.mv_scale**2)
        return replace(design, controller=Controller(design.predictor.model, tuning))

    search = WeightSearch(build, np.array([usual[setting] for setting in settings]), bench, progress)
    weights, merit = search.run(column(application.mvs, "move_weight"), _groups(design))
    idle = idle_settings(design)
    kept = {
        setting: value
        for setting, value in design.derived.items()
        if (key := application.key_of(setting)) not in idle
        and key[-1] in ("horizon", "moves", "rows", "weight", "resting_weight")
    }
    return kept | dict(zip(settings, weights.tolist(), strict=True)), merit


def _groups(design: Design) -> list[Floats]:
    """Each MV by itself; if there are many, each block; if there are many of those too, all as one."""
    mvs, blocks = np.arange(design.model.mv_count), design.tuning.blocks
    choices = ([[mv] for mv in mvs], [block.mvs for block in blocks], [mvs])
    return [np.isin(mvs, group).astype(float) for group in next(each for each in choices if len(each) <= _MOST_GROUPS)]
