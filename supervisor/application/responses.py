"""The model as it is written: one response for each pair of CV and input."""

from functools import reduce
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from supervisor.application.section import Format, Name, NonNegative, Number, Positive, Section, TimeUnit, as_list
from supervisor.application.state_space import StateSpaceModel
from supervisor.arrays import Floats
from supervisor.models.dynamics import Dynamics, StepTable, transfer_function

_FORMS = {"gain": {"lag", "lead", "damping"}, "num": {"den"}, "steps": set()}
_WIDEST_LAGS = 1e9  # beyond this ratio the slowest cannot be told from an integrator
_TOO_FAST = "has a time constant that is too short to compute with, or a billionth of another; leave it out"
_Coefficients = Annotated[list[Number], BeforeValidator(as_list, Number | list[Number]), Field(max_length=12)]


class Steps(Section):
    """A response to a unit step, as a table."""

    every: Positive
    """The time between values. It need not be the interval."""
    values: Annotated[list[Number], Field(min_length=1, max_length=5000)]
    """Starting at t = `every`. The last one is the gain."""


class Response(Section):
    """How one CV responds to one input. Give `gain`, or `num` and `den`, or `steps`."""

    gain: Number | None = None
    """The final change per unit of input; with `integrating`, the final slope per time unit."""
    lag: Annotated[
        list[NonNegative], BeforeValidator(as_list, NonNegative | list[NonNegative]), Field(max_length=8)
    ] = []
    """A time constant, or a list of them."""
    damping: Positive | None = None
    """ζ. It turns the one `lag` τ into the second-order τ²s² + 2ζτs + 1."""
    lead: _Coefficients = []
    """A numerator time constant, or a list of them. A negative one gives inverse response."""
    num: _Coefficients | None = None
    """The numerator, in descending powers of s."""
    den: _Coefficients | None = None
    """The denominator, in descending powers of s."""
    steps: Steps | None = None
    """The step response itself."""
    dead_time: NonNegative = 0.0
    """Exact; it need not be a multiple of the interval."""
    integrating: bool = False
    """Multiplies a transfer function by 1/s, and makes `steps` keep their last slope."""
    multiplier: Positive = 1.0
    """Scales the response. It can be changed while the controller runs, as `model.CV.INPUT.multiplier`."""

    @model_validator(mode="after")
    def _one_proper_stable_form(self) -> Self:
        given = {name for name, value in self if value not in (None, [])} - {"dead_time", "integrating", "multiplier"}
        if not any(form in given and given <= {form} | extras for form, extras in _FORMS.items()):
            found = f"; found {', '.join(sorted(given))}" if given else ""
            raise ValueError(f"give gain (with lag, lead or damping), or num and den, or steps{found}")
        if self.damping is not None and len(self.lag) != 1:
            raise ValueError("damping needs exactly one lag")
        if self.steps is None:
            if self.gain is None and (not self.num or not any(self.den or [])):
                raise ValueError("num needs a den that is not zero, and neither may be empty")
            _check_realisable(*self.polynomials())
        return self

    @property
    def span(self) -> float:
        """The dead time, and the length of the table if there is one."""
        return self.dead_time + (self.steps.every * len(self.steps.values) if self.steps else 0.0)

    def polynomials(self) -> tuple[Floats, Floats]:
        """The numerator and denominator of a response that is not a table."""
        if self.gain is None:
            numerator, denominator = np.array(self.num), np.array(self.den)
        else:
            numerator, denominator = self.gain * _product(self.lead), _product(self.lag)
        if self.damping is not None:
            denominator = np.array([self.lag[0] ** 2, 2 * self.damping * self.lag[0], 1.0])
        denominator = np.append(denominator, [0.0] * self.integrating)
        return np.trim_zeros(self.multiplier * numerator, "f"), np.trim_zeros(denominator, "f")

    def dynamics(self) -> Dynamics:
        if self.steps is not None:
            values = self.multiplier * np.array(self.steps.values)
            return StepTable(self.steps.every, values, self.dead_time, self.integrating)
        return transfer_function(*self.polynomials(), self.dead_time)

    def in_time_unit(self, factor: float) -> "Response":
        """The same response, where every time is `factor` times as large a number."""

        def stretched(coefficients: list[float]) -> list[float]:
            return [value * factor**power for power, value in enumerate(coefficients[::-1])][::-1]

        per_time = factor if self.integrating else 1.0
        changes: dict[str, Any] = {"dead_time": self.dead_time * factor}
        if self.steps is not None:
            changes["steps"] = Steps(every=self.steps.every * factor, values=self.steps.values)
        elif self.gain is not None:
            changes["gain"] = self.gain / per_time
            changes |= {"lag": [lag * factor for lag in self.lag], "lead": [lead * factor for lead in self.lead]}
        else:
            changes["num"] = [value / per_time for value in stretched(self.num or [])]
            changes["den"] = stretched(self.den or [])
        return self.model_copy(update=changes)


Responses = dict[Name, dict[Name, Response]]


class ModelFile(Section):
    """A model in a file of its own."""

    format: Format = 1
    """The version of this file's format."""
    time_unit: TimeUnit
    """The unit of every time in this file. It is converted to the application's."""
    model: Responses = {}
    """CV → input → response."""
    state_space: StateSpaceModel | None = None
    """Adds to the responses."""


def _product(time_constants: list[float]) -> Floats:
    return np.asarray(reduce(np.convolve, ([time, 1.0] for time in time_constants if time), np.ones(1)))


def _check_realisable(numerator: Floats, denominator: Floats) -> None:
    if len(numerator) > len(denominator):
        raise ValueError("has more leads than lags, so its step response is infinite; add a lag")
    stable_part = np.trim_zeros(denominator, "b")
    if len(denominator) - len(stable_part) > 1:
        raise ValueError("integrates twice; close a PID loop around it first")
    if np.abs(stable_part).max() > 1e250 * abs(stable_part[0]):
        raise ValueError(_TOO_FAST)
    poles = np.roots(stable_part)
    if poles.size and np.abs(poles).max() > min(_WIDEST_LAGS * np.abs(poles).min(), 1e15):
        raise ValueError(_TOO_FAST)
    if (unstable := poles[poles.real >= -1e-12 * np.abs(poles)]).size:
        raise ValueError(
            f"is not stable: it has a pole at {unstable[0]:.4g}; close a PID loop around it, or use state_space"
        )
