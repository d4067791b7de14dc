"""An identification as the user gets it: the model in the application file's form, its fit, grades and warnings."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from supervisor.application.section import FORMAT
from supervisor.arrays import Floats
from supervisor.errors import ApcError
from supervisor.maintenance.identification.fitting import Estimate, OutputModel
from supervisor.maintenance.identification.forms import rounded
from supervisor.maintenance.identification.hankel import Realisation, smallest_realisation
from supervisor.maintenance.identification.identification import Identification, Outcome

GRADES = {"A": 0.1, "B": 0.25, "C": 0.5, "D": math.inf}  # the most that the gain may be off, as a share of it
_POOR_FIT = 50.0
_HANKEL_BLOCKS = 200


@dataclass(frozen=True)
class Graded:
    gain: float  # of an integrating pair, per time unit
    interval: tuple[float, float]  # 95 %
    grade: str  # "none" for a pair without evidence, which is zero
    form: str


@dataclass(frozen=True)
class Findings:
    identification: Identification
    model: dict[str, dict[str, Any]]
    state_space: dict[str, Any] | None  # takes the place of `model`
    pairs: dict[str, dict[str, Graded]]
    simulated: dict[str, Floats]
    fit: dict[str, float]
    rms: dict[str, float]
    warnings: list[str]

    def model_file(self) -> dict[str, Any]:
        form = {"state_space": self.state_space} if self.state_space else {"model": self.model}
        return {"format": FORMAT, "time_unit": self.identification.series.time_unit} | form

    def scored_on(self, output: str) -> str:
        outcome, series = self.identification.outcomes[output], self.identification.series
        if outcome.trial is None:
            return "the fitted data: too few to hold any out"
        first, last = np.flatnonzero(outcome.held_out)[[0, -1]]
        return f"data not fitted, {series.when(first)} to {series.when(last)}"


def conclude(found: Identification, state_space: bool = False, order: int | None = None) -> Findings:
    series, outcomes, warnings = found.series, found.outcomes, list(found.warnings)
    model, pairs = {}, {}
    for output, outcome in outcomes.items():
        estimates = dict(zip(found.inputs, outcome.model.estimates, strict=True))
        model[output] = {name: each.written(series.interval) for name, each in estimates.items() if each.acts}
        pairs[output] = {name: _graded(each, series.interval) for name, each in estimates.items()}
    matrices, steps = None, dict.fromkeys(outcomes)
    if state_space:
        realisation, every, error = _realised([each.model.estimates for each in outcomes.values()], order)
        matrices = {"inputs": found.inputs, "outputs": list(outcomes), "every": rounded(every * series.interval, 9)}
        matrices |= {name: getattr(realisation, name).tolist() for name in "abc"}
        warnings.append(
            f"the state space has {len(realisation.a)} states; its step responses are off by up to {error:.1%}"
        )
        if every > 1:
            warnings.append(f"the controller's interval must be a multiple of {matrices['every']:g} {series.time_unit}")
        trial = _realised([(each.trial or each.model).estimates for each in outcomes.values()], order)
        steps = dict(zip(outcomes, _sampled_steps(*trial[:2], found.stimulus.signals.shape[1]), strict=True))
    simulated = {name: each.simulated(found.stimulus.signals, steps[name]) for name, each in outcomes.items()}
    scores = {name: each.score(simulated[name]) for name, each in outcomes.items()}
    for name, outcome in outcomes.items():
        warnings += [f"{name}: {remark}" for remark in _remarks(found, outcome, scores[name][0])]
    warnings += _input_remarks(found)
    fit, rms = ({name: score[which] for name, score in scores.items()} for which in (0, 1))
    return Findings(found, model, matrices, pairs, simulated, fit, rms, [*series.notes, *warnings])


def _graded(estimate: Estimate, interval: float) -> Graded:
    per_time = interval if estimate.integrating else 1.0
    gain, margin = estimate.gain / per_time, estimate.margin / per_time
    if not estimate.acts:
        return Graded(0.0, (rounded(min(gain - margin, 0)), rounded(max(gain + margin, 0))), "none", estimate.form)
    grade = next(grade for grade, most in GRADES.items() if grade == "D" or margin <= most * abs(gain))
    return Graded(rounded(gain), (rounded(gain - margin), rounded(gain + margin)), grade, estimate.form)


def _remarks(found: Identification, outcome: Outcome, fit: float) -> Iterator[str]:
    series, model = found.series, outcome.model
    pairs = {name: each.pair for name, each in zip(found.inputs, model.estimates, strict=True) if each.pair}
    if outcome.trial is None:
        yield "too few data to hold any out, so the fit is on the data that were fitted, and flatters the model"
    if not model.acts:
        yield "no input has a clear effect on it, so it has no model"
    elif fit < _POOR_FIT and outcome.trial and not model.integrating and _unsettled(outcome.trial):
        yield (
            f"a fit of {fit:.0f} % is poor; without the part held out, the record is too short to show where it"
            " settles, so test for longer"
        )
    elif fit < _POOR_FIT:
        yield f"a fit of {fit:.0f} % is poor; disturbances, an input left out or a nonlinear plant may be the cause"
    if model.acts and not pairs:
        yield "a model of high order predicts it clearly better than simple forms do, so its responses are tables"
    if (spurned := np.isfinite(outcome.measured) & ~model.fitted).any():
        yield f"{spurned.sum()} sample(s) left out as outliers, the first at {series.when(int(spurned.argmax()))}"
    if shifts := [level for level in model.levels if level and np.isfinite(outcome.measured[level - 1])]:
        yield f"its level jumps at {', '.join(map(series.when, shifts))} without a known cause; the fit allows for that"
    if model.integrating:
        yield "it is modelled as integrating; if that is wrong, say which outputs integrate with --integrating"
    elif model.drift:
        yield f"it drifts by {model.drift / series.interval:.3g} per {series.time_unit}; the fit allows for that"
    for name, pair in pairs.items():
        if not pair.shape.form.integrating and pair.shape.time_scale > len(outcome.measured) / 4:
            yield f"its response to {name} is too slow to settle in this record, so the gain is an extrapolation"


def _unsettled(model: OutputModel) -> bool:
    shapes = [each.pair.shape for each in model.estimates if each.pair]
    return model.integrating or any(shape.time_scale > model.fitted.sum() / 4 for shape in shapes)


def _input_remarks(found: Identification) -> Iterator[str]:
    for index, name in enumerate(found.inputs):
        column = [each.model.estimates[index] for each in found.outcomes.values()]
        if not any(each.acts for each in column):
            yield f"no output shows an effect of {name}: either it has none, or it barely moved against the noise"
        elif (lead := max(each.head_start for each in column)) > 0.2:
            yield (
                f"{name} acts up to {lead:.1f} samples before it is recorded; the fit allows for that,"
                " but no dead time is written below zero, so the written model follows these rows less well"
            )


def _realised(rows: list[list[Estimate]], order: int | None) -> tuple[Realisation, int, float]:
    """Also returns its step in samples, and its error. Ramps never settle, so they are split off first."""
    if not any(each.acts for row in rows for each in row):
        raise ApcError("there is no state space to find: no input has a clear effect on any output")
    settling = max(each.settling() for row in rows for each in row)
    every = math.ceil(settling / _HANKEL_BLOCKS)
    times = every * np.arange(1.0, settling / every + 3)
    slopes = np.array([[each.gain * each.integrating for each in row] for row in rows])
    steps = np.array([[each.step(times) for each in row] for row in rows]).transpose(2, 0, 1)
    sizes = np.abs(steps).max(axis=0)
    weights = _input_weights(sizes)
    settled, error = smallest_realisation((steps - slopes * times[:, np.newaxis, np.newaxis]) * weights, order)
    return Realisation(settled.a, settled.b / weights, settled.c).with_ramps(slopes * every), every, error


def _input_weights(sizes: Floats) -> Floats:
    """Evens out the inputs' units, given the size of each pair's response."""
    shares = (sizes / np.maximum(sizes.max(axis=1, keepdims=True), 1e-300)).max(axis=0)
    return np.asarray(1 / np.where(shares > 0, shares, 1.0))


def _sampled_steps(realisation: Realisation, every: int, count: int) -> Floats:
    """Outputs × inputs × samples from 0."""
    steps = realisation.steps(count // every + 1).transpose(1, 2, 0)
    times = every * np.arange(steps.shape[2] + 1)
    return np.array([[np.interp(np.arange(count), times, np.append(0.0, step)) for step in row] for row in steps])
