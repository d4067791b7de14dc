"""Fits shapes to an output. The weights are linear, so only the shapes are searched for (variable projection)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from supervisor.arrays import Floats
from supervisor.maintenance.identification.disturbance import View
from supervisor.maintenance.identification.forms import SHORTEST_LAG, Pair, Shape


@dataclass(frozen=True)
class Input:
    signal: Floats
    longest: float  # lag

    def bounds(self, shape: Shape) -> Floats:
        count = len(self.signal)
        every = [(0, count / 2), (math.log(SHORTEST_LAG), math.log(self.longest)), (-2.8, 3.5)]
        if shape.form.lags == 2:  # a swing must die away well within the record
            every[2] = min(max(shape.parameters[1] + math.log(6 / count), every[2][0]), math.log(0.6)), every[2][1]
        if shape.form.lags == 2 and shape.parameters[2] > 0:  # two lags: the longer is about 2ζτ
            every[1] = every[1][0], max(every[1][0], every[1][1] - math.acosh(math.exp(shape.parameters[2])))
        return np.array(every[: len(shape.parameters)])

    def within_bounds(self, shape: Shape) -> Shape:
        return Shape(shape.form, np.clip(shape.parameters, *self.bounds(shape).T))


class Trial:
    """These shapes, with the best weights."""

    def __init__(self, shapes: Sequence[Shape], inputs: Sequence[Input], view: View, seen: Floats) -> None:
        """`seen` is the output as `view` shows it."""
        self._inputs, self._view, self._seen = inputs, view, seen
        shapes = [each.within_bounds(shape) for shape, each in zip(shapes, inputs, strict=True)]
        self._terms = [shape.terms(each.signal) for shape, each in zip(shapes, inputs, strict=True)]
        self._signals = view(np.concatenate(self._terms))
        self.inverse = inverse_of(self._signals @ self._signals.T)
        weights = self.inverse @ (self._signals @ seen)
        self._errors = seen - weights @ self._signals
        self.squares = float(self._errors @ self._errors)
        ends = np.cumsum([len(terms) for terms in self._terms])
        self.pairs = [
            Pair(shape, weights[end - 1 - shape.form.lead : end]) for shape, end in zip(shapes, ends, strict=True)
        ]

    def refined(self, iterations: int = 15) -> "Trial":
        """Levenberg–Marquardt within bounds, until χ² falls by less than could matter."""
        best, caution = self, 1e-4
        for _ in range(iterations):
            low, high = np.vstack(
                [each.bounds(pair.shape) for pair, each in zip(best.pairs, self._inputs, strict=True)]
            ).T
            now = np.concatenate([pair.shape.parameters for pair in best.pairs])
            curvature, descent = best._linearised()
            free = ~(((now <= low) & (descent < 0)) | ((now >= high) & (descent > 0)))
            curvature, descent = curvature * np.outer(free, free), descent * free
            negligible = 0.03 * best.squares / len(self._seen)
            for _ in range(7):
                # Damped alike in every parameter, so that one which the data cannot fix stays where it is.
                damping = caution * (curvature.diagonal() + 1e3 * negligible)
                step = np.linalg.solve(curvature + np.diag(damping), descent)
                if step @ descent < negligible:
                    return best
                trial = best._moved(np.clip(now + step, low, high))
                if trial.squares < best.squares:
                    break
                caution = max(10 * caution, 1e-2)
            else:
                return best
            gained, best, caution = best.squares - trial.squares, trial, caution / 10
            if gained < negligible:
                break
        return best

    def _linearised(self) -> tuple[Floats, Floats]:
        """JᵀJ and Jᵀe, with Kaufman's Jacobian."""
        each = zip(self.pairs, self._inputs, self._terms, strict=True)
        slopes = self._view(np.concatenate([pair.slopes(source.signal, terms) for pair, source, terms in each]))
        slopes -= (slopes @ self._signals.T) @ self.inverse @ self._signals
        return slopes @ slopes.T, slopes @ self._errors

    def _moved(self, parameters: Floats) -> "Trial":
        shapes = []
        for pair in self.pairs:
            shapes.append(Shape(pair.shape.form, parameters[: (size := len(pair.shape.parameters))]))
            parameters = parameters[size:]
        return Trial(shapes, self._inputs, self._view, self._seen)


def inverse_of(gram: Floats) -> Floats:
    """Huge, and not an error, in a direction of which the data say nothing."""
    return np.asarray(np.linalg.inv(gram + np.diag(1e-11 * gram.diagonal() + 1e-14)))
