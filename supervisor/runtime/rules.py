"""An application's safety settings as arrays, with times in cycles."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from supervisor.application.application import Application
from supervisor.arrays import Bools, Floats
from supervisor.runtime.entries import EntryPoint, entries_of

STAND_IN_CYCLES = 3
_LARGEST = 1e30
_KEPT = 8


@dataclass(frozen=True)
class Checks:
    """How signals are judged. An infinite bound is no check."""

    valid: Floats  # (low, high) × signals
    stand_in: Floats
    spike: Floats
    frozen_after: Floats
    analyser: Bools

    @cached_property
    def need_history(self) -> bool:
        return bool(np.isfinite([self.spike, self.frozen_after]).any() or self.analyser.any())


@dataclass(frozen=True)
class Rules:
    checks: Checks  # the CVs, then the DVs
    mv_valid: Floats
    mv_has_pv: Bools
    patience: Floats  # for how long a read-back, a loop's measurement or a DV may be missing before it counts as lost
    names: list[str]  # this and the next two: the CVs, the DVs, then the MVs
    enabled: Bools
    critical: Bools
    entries: list[EntryPoint]


_recent: dict[int, tuple[Application, Rules]] = {}


def rules_of(application: Application) -> Rules:
    """Worked out once for each application, which cannot be hashed and is therefore known by its identity."""
    if (known := _recent.get(id(application))) is None:
        if len(_recent) >= _KEPT:
            _recent.clear()
        known = _recent[id(application)] = application, _rules(application)
    return known[1]


def valid_ranges(variables: Iterable[Any]) -> Floats:
    return np.array([each.range or (-_LARGEST, _LARGEST) for each in variables]).reshape(-1, 2).T


def _rules(application: Application) -> Rules:
    signals, mvs = [*application.cvs.values(), *application.dvs.values()], list(application.mvs.values())

    def cycles(times: Iterable[float | None], default: float) -> Floats:
        return np.array([default if time is None else round(time / application.interval, 6) for time in times])

    checks = Checks(
        valid=valid_ranges(signals),
        stand_in=cycles((each.stand_in for each in signals), STAND_IN_CYCLES),
        spike=np.array([each.spike or np.inf for each in signals]),
        frozen_after=cycles((each.frozen_after for each in signals), np.inf),
        analyser=np.array([each.analyser or each.sample_count is not None for each in signals]),
    )
    return Rules(
        checks=checks,
        mv_valid=valid_ranges(mvs),
        mv_has_pv=np.array([mv.pv is not None for mv in mvs]),
        patience=np.concatenate([np.full(2 * len(mvs), STAND_IN_CYCLES), checks.stand_in[len(application.cvs) :]]),
        names=[*application.cvs, *application.dvs, *application.mvs],
        enabled=np.array([each.enabled or each.switch is not None for each in (*signals, *mvs)]),
        critical=np.array([each.critical for each in (*signals, *mvs)]),
        entries=entries_of(application),
    )
