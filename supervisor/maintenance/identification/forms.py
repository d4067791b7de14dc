"""The simple forms that a pair's response may take, and their exact sampled responses."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.signal import lfilter

from supervisor.arrays import Floats

SHORTEST_LAG = 0.05  # samples


@dataclass(frozen=True)
class Form:
    lags: int
    lead: bool = False
    integrating: bool = False

    @property
    def size(self) -> int:
        """The number of its parameters, gain and dead time included."""
        return 2 + self.lags + self.lead

    def __str__(self) -> str:
        parts = ["integrator"] * self.integrating + [[], ["first order"], ["second order"]][self.lags]
        return " + ".join(parts + ["lead"] * self.lead)


STABLE = (Form(1), Form(2), Form(2, lead=True))
INTEGRATING = (Form(0, integrating=True), Form(1, integrating=True), Form(1, lead=True, integrating=True))


@dataclass(frozen=True)
class Shape:
    """exp(−θs) over 1, τs + 1 or τ²s² + 2ζτs + 1, and over s if it integrates.

    A response is a weighted sum of its terms: this one, and with a lead the same times s.
    """

    form: Form
    parameters: Floats  # θ, then log τ and log ζ as far as the form has them

    @property
    def poles(self) -> list[complex]:
        if self.form.lags < 2:
            return [-math.exp(-value) for value in self.parameters[1:]]
        lag, damping = math.exp(self.parameters[1]), math.exp(self.parameters[2])
        spread = (damping**2 - 1) ** 0.5 if abs(damping - 1) > 1e-6 else 1.4e-3  # keeps the two apart
        return [-1 / (lag * (damping + spread)), -(damping + spread) / lag]

    @property
    def time_scale(self) -> float:
        """That of its slowest mode."""
        return max((-1 / pole.real for pole in self.poles), default=1.0)

    def steps(self, times: Floats) -> Floats:
        """Each term's response to a unit step, by partial fractions."""
        since, poles = np.maximum(times - self.parameters[0], 0.0), self.poles
        weights = [poles[1] / (poles[1] - poles[0]), poles[0] / (poles[0] - poles[1])] if poles[1:] else [1.0]
        modes = [(pole, weight, np.expm1(pole * since)) for pole, weight in zip(poles, weights, strict=False)]
        if self.form.integrating:
            terms = [since - sum(weight * mode / pole for pole, weight, mode in modes)]
            terms += [-mode for _, _, mode in modes] * self.form.lead
        else:
            terms = [-sum(weight * mode for _, weight, mode in modes)]
            terms += [-sum(weight * pole * mode for pole, weight, mode in modes)] if self.form.lead else []
        return np.array(terms).real

    def terms(self, signal: Floats) -> Floats:
        """Each term's response, from rest, to a signal that is held between samples."""
        poles = self.poles + [0.0] * self.form.integrating
        first, *second = np.exp(poles)
        denominator = [1.0, -(first + second[0]).real, (first * second[0]).real] if second else [1.0, -first]
        delay, length = math.floor(self.parameters[0]) + 1, len(denominator)
        steps = self.steps(delay + np.arange(-1.0, length))
        responses = np.zeros((len(steps), len(signal)))
        for response, pulse in zip(responses, steps[:, 1:] - steps[:, :-1], strict=True):
            numerator = np.convolve(pulse, denominator)[:length]
            response[delay:] = lfilter(numerator, denominator, signal[: len(signal) - delay])
        return responses

    def earlier(self, samples: int) -> "Shape":
        return Shape(self.form, self.parameters - samples * np.eye(len(self.parameters))[0])

    def as_form(self, form: Form) -> "Shape":
        """A start for fitting another form."""
        dead_time, lag = self.parameters[0], self.time_scale
        if form.integrating and not self.form.integrating:
            lag = 1.0
        parameters = [dead_time, math.log(lag)][: 1 + form.lags]
        if form.lags == self.form.lags and form.integrating == self.form.integrating:
            parameters = list(self.parameters)
        elif form.lags == 2:  # some of the dead time becomes a second lag
            second = max(min(dead_time / 2, lag / 2), 0.3)
            mean = math.sqrt(lag * second)
            parameters = [max(dead_time - second, 0), math.log(mean), math.log((lag + second) / (2 * mean))]
        return Shape(form, np.array(parameters))


@dataclass(frozen=True)
class Pair:
    """How one output responds to one input."""

    shape: Shape
    weights: Floats  # the gain, and with a lead the gain times the lead

    def step(self, times: Floats) -> Floats:
        return np.asarray(self.weights @ self.shape.steps(times))

    def sensitivities(self, signal: Floats) -> Floats:
        """The response's derivatives by the weights, and then by the shape's parameters."""
        terms = self.shape.terms(signal)
        return np.vstack([terms, self.slopes(signal, terms)])

    def slopes(self, signal: Floats, terms: Floats) -> Floats:
        nudge, form, parameters = 1e-4, self.shape.form, self.shape.parameters
        nudged = [Shape(form, parameters + step).terms(signal) for step in nudge * np.eye(len(parameters))]
        return np.array([self.weights @ (each - terms) / nudge for each in nudged])

    def written(self, interval: float) -> dict[str, Any]:
        """As the application file has it, for this time between samples."""
        form, parameters = self.shape.form, self.shape.parameters
        entry: dict[str, Any] = {"gain": rounded(self.weights[0] / (interval if form.integrating else 1))}
        if form.lags == 2 and parameters[2] < 0:
            entry |= {"lag": rounded(math.exp(parameters[1]) * interval), "damping": rounded(math.exp(parameters[2]))}
        elif lags := [rounded(-interval / pole.real) for pole in self.shape.poles]:
            entry["lag"] = lags if lags[1:] else lags[0]
        if form.lead:
            entry["lead"] = rounded(self.weights[1] / self.weights[0] * interval)
        entry["dead_time"] = rounded(round(max(parameters[0], 0.0), 2) * interval)
        return entry | ({"integrating": True} if form.integrating else {})


def rounded(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")
