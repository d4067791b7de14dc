"""How much work a study may do. It depends only on the plant's size, so a result never depends on the machine."""

from collections.abc import Callable
from dataclasses import dataclass

from supervisor.design.design import Design

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Effort:
    exact: bool  # whether searches compute poles, or estimate the radius from a simulation
    corners: int  # of the gain error
    outages: int  # blocks or MVs that are switched off in turn
    frequencies: int
    samples: int  # of each response, for the Gramian measures
    trials: int  # tunings
    candidates: int  # structures whose closed loop is tried

    @classmethod
    def of(cls, design: Design) -> "Effort":
        order, moves = design.predictor.model.order, design.model.mv_count * len(design.tuning.move_cycles)
        if order <= 150 and moves <= 300:
            return cls(exact=True, corners=16, outages=16, frequencies=400, samples=300, trials=120, candidates=10)
        if order <= 600 and moves <= 600:
            return cls(exact=False, corners=8, outages=8, frequencies=150, samples=150, trials=30, candidates=4)
        return cls(exact=False, corners=4, outages=4, frequencies=30, samples=60, trials=8, candidates=0)
