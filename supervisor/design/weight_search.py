"""Searches the move weights for the fastest loop that stays stable at the corners of the gain error."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from supervisor.arrays import Floats
from supervisor.design.bench import Bench
from supervisor.design.design import Design
from supervisor.design.effort import Progress
from supervisor.design.poles import AT_ONE
from supervisor.design.stability import UNSTABLE_ABOVE

NEARLY_AS_FAST = 1.1
_WORTH_A_STEP = 0.97
# Either way from the start. Far heavier weights would hide an unstable pole by pressing it against 1.
_DECADES = 3

ROBUST, FRAGILE, UNSTABLE = range(3)


@dataclass(frozen=True, order=True)
class Merit:
    """Less is better."""

    grade: int
    figure: float  # ROBUST: a response time; FRAGILE: the worst corner's radius; UNSTABLE: the radius

    def eased(self) -> "Merit":
        """The worst that is still nearly as good."""
        return Merit(ROBUST, NEARLY_AS_FAST * self.figure) if self.grade == ROBUST else self


class WeightSearch:
    """A point is the decimal logarithm of each MV's move weight, relative to the start.

    With a negative block relative gain the stable weights form islands, so neither direction is known to be safe,
    and the search scans before it descends.
    """

    def __init__(self, build: Callable[[Floats], Design], start: Floats, bench: Bench, progress: Progress) -> None:
        self._build, self._start, self._bench, self._progress = build, start, bench, progress
        self._tried: dict[tuple[float, ...], Merit] = {}
        self._best = np.zeros(len(start))

    def run(self, present: Floats, groups: list[Floats]) -> tuple[Floats, Merit]:
        """The `present` weights stay unless others are clearly better. Each group is 1 for MVs that move as one."""
        trials, together = self._bench.effort.trials, np.ones(len(self._start))
        reach = _DECADES if trials > 4 * _DECADES else 2
        as_it_is = np.log10(np.maximum(present, 1e-300) / self._start)
        self._try([as_it_is, *(level * together for level in sorted(range(-reach, reach + 1), key=abs))])
        scattered = np.random.default_rng(0).uniform(-_DECADES, _DECADES, (trials // 2, len(groups))) @ np.array(groups)
        for point in scattered if len(groups) > 1 else np.outer(np.arange(0.25 - _DECADES, _DECADES, 0.5), together):
            if self._merit(self._best).grade == ROBUST or len(self._tried) > trials // 2:
                break
            self._try([point])
        for step, directions in ((0.5, [together]), (1.0, groups), (0.5, [together, *groups]), (0.25, [together])):
            while self._try(self._best + sign * step * direction for direction in directions for sign in (1, -1)):
                pass
        allowed = self._merit(self._best).eased()
        if self._merit_of(present) <= allowed:
            return present, self._merit_of(present)
        # The last few per cent of speed cost far larger moves, and are the first to be lost on a real plant.
        point = self._best
        for step in (1.0, 0.5, 0.25):
            while (heavier := point + step * together).max() <= _DECADES and self._merit(heavier) <= allowed:
                point = heavier
        if allowed.grade == ROBUST and self._sound_and_faster(present, self._weights(point)):
            return present, allowed
        return self._weights(point), self._merit(point)

    def _sound_and_faster(self, weights: Floats, others: Floats) -> bool:
        """Whether these are stable on every plant, and faster than the others on the model and at the worst corner."""
        bench, design = self._bench, self._build(weights)
        plants = [bench.plant, *bench.corner_plants]
        own, rival = (bench.response_times(each, plants) for each in (design, self._build(others)))
        faster = own[0] < rival[0] and own.max() < rival.max()
        return bool(faster and max(bench.radii(design, [design.model, *plants, *bench.late_plants])) < 1 - AT_ONE)

    def _try(self, points: Iterable[Floats]) -> bool:
        """Whether any was clearly better than the best so far."""
        improved = False
        for point in points:
            if np.abs(point).max() > _DECADES or len(self._tried) >= self._bench.effort.trials:
                continue
            merit, best = self._merit(point), self._merit(self._best)
            if merit < Merit(best.grade, best.figure * (_WORTH_A_STEP if best.grade == ROBUST else 0.9999)):
                self._best, improved = point, True
        return improved

    def _weights(self, point: Floats) -> Floats:
        return np.array([float(f"{weight:.3g}") for weight in self._start * 10.0**point])

    def _merit(self, point: Floats) -> Merit:
        return self._merit_of(self._weights(point))

    def _merit_of(self, weights: Floats) -> Merit:
        if (key := tuple(weights)) not in self._tried:
            self._progress(f"tuning, trial {len(self._tried) + 1}")
            self._tried[key] = self._assess(self._build(weights))
        return self._tried[key]

    def _assess(self, design: Design) -> Merit:
        bench = self._bench
        if (radius := bench.radius(design)) > UNSTABLE_ABOVE:
            return Merit(UNSTABLE, radius)
        # Counting the other plants keeps the choice away from the edge of stability, where they ring.
        times = bench.response_times(design, [bench.plant, *bench.late_plants, *bench.corner_plants])
        time = float(times[0] + times[1:].mean()) / 2
        best = self._tried.get(tuple(self._weights(self._best)))
        if best and Merit(ROBUST, time) > best.eased():
            return Merit(FRAGILE, np.inf)  # too slow to be chosen, which saves finding its poles
        if (radius := max(bench.quick_radii(design, bench.corner_plants))) > UNSTABLE_ABOVE:
            return Merit(FRAGILE, radius)
        return Merit(ROBUST, time)
