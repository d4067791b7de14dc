"""A process that is linear only after its variables have been transformed."""

import math
from bisect import bisect
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from simulators.linear import LinearProcess, Response
from simulators.plant import Plant


class Warp(NamedTuple):
    there: Callable[[float], float]
    back: Callable[[float], float]


LOGARITHM = Warp(math.log, math.exp)


def broken_line(points: Sequence[tuple[float, float]]) -> Warp:
    """Through increasing points, and straight on past the ends."""
    xs, ys = zip(*points, strict=True)
    return Warp(partial(_follow, xs, ys), partial(_follow, ys, xs))


def _follow(xs: Sequence[float], ys: Sequence[float], x: float) -> float:
    at = bisect(xs, x, 1, len(xs) - 1)
    return ys[at] + (x - xs[at]) * (ys[at] - ys[at - 1]) / (xs[at] - xs[at - 1])


class WarpedProcess(LinearProcess):
    def __init__(self, plant: Plant, responses: Sequence[Response], warps: Mapping[str, Warp]) -> None:
        self._warps = warps
        nominals = {each.name: each.nominal for each in plant.variables}
        super().__init__(plant.starting_at(self._warped(nominals)), responses)

    def _warped(self, values: Mapping[str, float]) -> dict[str, float]:
        return {**values} | {name: warp.there(values[name]) for name, warp in self._warps.items() if name in values}

    def advance(self, inputs: Mapping[str, float]) -> None:
        super().advance(self._warped(inputs))

    def outputs(self) -> dict[str, float]:
        values = super().outputs()
        return values | {name: warp.back(values[name]) for name, warp in self._warps.items() if name in values}
