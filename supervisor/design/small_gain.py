"""Chooses ε: the small gain that lets a block move although its own MVs do not affect its CVs (a zero BRG)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy  # loads its slow `optimize` only when that is used

from supervisor.design.bench import Bench
from supervisor.design.design import Design
from supervisor.design.gains import rank
from supervisor.design.squaring import cycles_to_reach
from supervisor.design.stability import UNSTABLE_ABOVE

_SIZES = (0.01, 0.03, 0.1)  # of the CV's largest effect from an MV


@dataclass(frozen=True)
class SmallGain:
    cv: str
    mv: str
    response: dict[str, Any]

    @property
    def changes(self) -> dict[str, Any]:
        return {f"model.{self.cv}.{self.mv}": self.response}


def choose_small_gains(design: Design, bench: Bench) -> list[SmallGain]:
    """The smallest that are stable on the plant without them, or else the least unstable.

    A sign that is wrong makes the loop unstable, so each is tried in turn.
    """
    if not (pairs := list(_missing_pairs(design))):
        return []

    def gains(sizes: tuple[float, ...]) -> list[SmallGain]:
        return [_small_gain(design, cv, mv, size) for (cv, mv), size in zip(pairs, sizes, strict=True)]

    radii: dict[tuple[float, ...], float] = {}

    def radius(sizes: tuple[float, ...]) -> float:
        if sizes not in radii:
            changes = {key: value for gain in gains(sizes) for key, value in gain.changes.items()}
            radii[sizes] = bench.radius(Design.of(design.application.revised(changes)))
        return radii[sizes]

    for size in _SIZES:
        best = min((size,) * len(pairs), (-size,) * len(pairs), key=radius)
        for at in range(min(len(pairs), bench.effort.candidates)):
            best = min(best, (*best[:at], -best[at], *best[at + 1 :]), key=radius)
        if radius(best) <= UNSTABLE_ABOVE:
            return gains(best)
    return gains(min(radii, key=radius))


def _missing_pairs(design: Design) -> Iterator[tuple[int, int]]:
    """Pairs without a gain that each block needs, if every tracked CV is to have an MV of its own."""
    gain = design.model.mv_gain
    if design.application.controller.kind != "block" or rank(gain[design.tracked]) < design.tracked.sum():
        return
    for block in design.tuning.blocks:
        cvs = block.cvs[design.tracked[block.cvs]]
        for row, column in zip(*scipy.optimize.linear_sum_assignment(gain[np.ix_(cvs, block.mvs)] == 0), strict=True):
            if gain[cvs[row], block.mvs[column]] == 0:
                yield int(cvs[row]), int(block.mvs[column])


def _small_gain(design: Design, cv: int, mv: int, size: float) -> SmallGain:
    """It keeps any dynamics that the file gives the pair, and otherwise copies the pace of the CV's strongest MV."""
    application, model, scale = design.application, design.model, design.tuning.mv_scale
    names = list(application.cvs)[cv], list(application.mvs)[mv]
    strongest = int(np.abs(model.mv_gain[cv] * scale).argmax())
    gain = size * abs(model.mv_gain[cv, strongest]) * scale[strongest] / scale[mv]
    if (given := application.model.get(names[0], {}).get(names[1])) and given.gain is not None:
        dynamics = given.model_dump(exclude_unset=True, exclude_defaults=True, exclude={"gain"})
    elif model.integrating[cv]:
        dynamics = {}
    else:
        steps = model.step_response(design.tuning.horizon)
        dead, risen = (float(cycles_to_reach(steps, share)[cv, strongest]) for share in (0.01, 0.632))
        dynamics = {"lag": (risen - dead + 1) * application.interval, "dead_time": (dead - 1) * application.interval}
    if model.integrating[cv]:
        gain, dynamics = gain / application.interval, dynamics | {"integrating": True}
    return SmallGain(*names, {"gain": float(f"{gain:.2g}"), **dynamics})
