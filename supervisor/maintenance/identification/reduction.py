"""The model of one output: first the step responses, and from them the simplest form that each pair needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from supervisor.arrays import Floats, Ints
from supervisor.maintenance.identification import screening
from supervisor.maintenance.identification.disturbance import (
    FLOOR,
    TYPICAL_NOISES,
    WHITE,
    Background,
    Noise,
    View,
    fit_noise,
    with_floor,
)
from supervisor.maintenance.identification.forms import INTEGRATING, STABLE, Form, Pair, Shape
from supervisor.maintenance.identification.least_squares import Input, Trial, inverse_of
from supervisor.maintenance.identification.step_model import Curve, StepModel, knots_for, regressors

_PLAIN_EVIDENCE = 30.0


@dataclass(frozen=True)
class Experiment:
    """One output and its inputs, each scaled to about one. The inputs start at zero."""

    inputs: Sequence[Input]
    output: Floats
    samples: Ints  # those of the output that may be fitted
    restarts: tuple[int, ...]  # samples before which the inputs are not known; the first is one
    levels: tuple[int, ...]
    rich: bool  # the inputs moved often enough to tell their effect from drift and from an unsettled start

    def view(self, noise: Noise, background: Background, *fixed: Floats) -> View:
        at_samples = [each.take(self.samples, axis=1) for each in fixed]
        return View(self.samples, noise, np.vstack([background.signals(self.samples), *at_samples]))

    def cautious_background(self) -> Background:
        """Allows for all that the data can bear."""
        return Background(self.levels, self.restarts if self.rich else (), len(self.output) / 20, self.rich)

    def step_model(
        self, knots: Floats, signals: Floats, output: Floats, background: Background, guess: Noise
    ) -> tuple[StepModel, Noise]:
        """Under the likeliest of `guess` and some typical noises. `signals` are the regressors."""

        def seen_under(noise: Noise) -> tuple[Floats, Floats]:
            view = self.view(noise, background)
            return view(signals), view(noisy)

        noisy, freedom = with_floor(output), len(self.samples) - len(self.view(guess, background).basis)
        model = StepModel(knots, *seen_under(guess), freedom)
        noise = min({guess, *TYPICAL_NOISES}, key=lambda each: model.cost_of(*seen_under(each)))
        model.cost_of(*seen_under(noise))
        model.tune(1)
        return model, noise


def survey(experiment: Experiment) -> tuple[Experiment, Noise, list[Curve]]:
    """The experiment less its outliers, a first guess at its noise, and its step responses."""
    noise, knots = TYPICAL_NOISES[5], knots_for(len(experiment.output), len(experiment.inputs))
    signals = regressors(np.array([each.signal for each in experiment.inputs]), knots)
    for attempt in range(3):
        background = experiment.cautious_background()
        model, noise = experiment.step_model(knots, signals, experiment.output, background, noise)
        residual = experiment.view(WHITE, background)(experiment.output - model.rises() @ signals)
        bad = screening.outliers(residual, floor=0.15)
        samples = experiment.samples[~bad]
        shifts = {int(samples[place]) for place in screening.jumps(residual[~bad], floor=0.15)} - {*experiment.levels}
        if attempt == 2 or not (bad.any() or shifts):
            break
        experiment = replace(experiment, samples=samples, levels=tuple(sorted({*experiment.levels, *shifts})))
    return experiment, noise, model.curves()


@dataclass
class Reduction:
    """A search for the pairs, the background and the noise that together have the least BIC."""

    experiment: Experiment
    curves: list[Curve]
    forms: tuple[Form, ...]
    noise: Noise
    background: Background
    pairs: dict[int, Pair] = field(default_factory=dict)  # by input; one without evidence has none
    absent: dict[int, tuple[float, float]] = field(default_factory=dict)  # its best gain, and that one's deviation

    @property
    def price(self) -> float:
        """Of one parameter, in χ²."""
        return max(math.log(len(self.experiment.samples)), 6.0)

    def _cost(self, squares: float, parameters: float) -> float:
        count = len(self.experiment.samples)
        return count * math.log(squares / count + self.noise.floor()) + self.price * parameters

    def _size(self, background: Background) -> float:
        """In parameters. With few moves, drift and an unsettled start could pass for an effect, so they cost more."""
        size = (2 + len(self.curves) / 2) * len(background.unsettled) + background.drifts
        return size * (1 if self.experiment.rich else 4)

    def search(self) -> None:
        shapes = {}
        for index, curve in enumerate(self.curves):
            found = [curve.nearest(form) for form in self.forms]
            # The grid is coarse, so a larger form must explain a real share more to be the start.
            shape, gain = max(
                found, key=lambda each: each[1] * 0.97 ** each[0].form.size - self.price * each[0].form.size
            )
            if gain > 2 * self.price:
                shapes[index] = shape
        self.refit(shapes)
        for round_number in range(3):
            before = {index: pair.shape.form for index, pair in self.pairs.items()}, self.background.drifts
            self._fit_disturbance()
            for index in range(len(self.curves)):
                self._choose_form(index)
            self.refit()
            after = {index: pair.shape.form for index, pair in self.pairs.items()}, self.background.drifts
            if round_number and before == after:
                break

    def refit(self, shapes: dict[int, Shape] | None = None) -> None:
        """Fits all the pairs together."""
        if shapes := shapes or {index: pair.shape for index, pair in self.pairs.items()}:
            view = self.experiment.view(self.noise, self.background)
            inputs = [self.experiment.inputs[index] for index in shapes]
            trial = Trial(list(shapes.values()), inputs, view, view(self.experiment.output)).refined(30)
            self.pairs = dict(zip(shapes, trial.pairs, strict=True))

    def settling_within(self, longest: float) -> "Reduction":
        """The best that these forms can do without a lag above `longest`."""
        inputs = [replace(each, longest=longest) for each in self.experiment.inputs]
        limited = replace(self, experiment=replace(self.experiment, inputs=inputs))
        limited.refit()
        limited._fit_disturbance()
        limited.refit()
        return limited

    def residual(self) -> Floats:
        """The output less the pairs' responses."""
        inputs = self.experiment.inputs
        responses = (pair.weights @ pair.shape.terms(inputs[index].signal) for index, pair in self.pairs.items())
        return np.asarray(self.experiment.output - sum(responses))

    def sensitivities(self, but: int | None = None) -> list[Floats]:
        inputs = self.experiment.inputs
        return [pair.sensitivities(inputs[index].signal) for index, pair in self.pairs.items() if index != but]

    def cost(self) -> float:
        errors = self.experiment.view(self.noise, self.background)(self.residual())
        sizes = sum(pair.shape.form.size for pair in self.pairs.values())
        return self._cost(float(errors @ errors), sizes + self._size(self.background))

    def deviations(self, rivals: Sequence[Sequence[int]]) -> dict[int, float]:
        """Each gain's standard deviation. An input without a pair could yet share the effect of its `rivals`."""
        experiment, own = self.experiment, self.sensitivities()
        shared = [
            self.pairs[index].shape.terms(experiment.inputs[other].signal)
            for group in rivals
            for index in self.pairs.keys() & group
            for other in set(group) - self.pairs.keys()
        ]
        if not own:
            return {}
        view = experiment.view(self.noise, self.background)
        signals, errors = view(np.vstack(own + shared)), view(self.residual())
        variance = errors @ errors / max(len(errors) - len(signals) - len(view.basis), 1) + self.noise.floor()
        variances = variance * np.abs(inverse_of(signals @ signals.T).diagonal())
        firsts = np.cumsum([0] + [len(each) for each in own])
        return {index: math.sqrt(variances[first]) for index, first in zip(self.pairs, firsts, strict=False)}

    def _fit_disturbance(self) -> None:
        experiment, residual, free = self.experiment, self.residual(), self.sensitivities()
        samples = experiment.samples
        scales = [pair.shape.time_scale + pair.shape.parameters[0] / 2 for pair in self.pairs.values()]
        shapes = tuple(pair.shape for pair in self.pairs.values() if not pair.shape.form.integrating)
        background = replace(self.background, time_scale=min(max([2.0, *scales]), len(residual) / 6), shapes=shapes)
        at_samples = np.vstack([np.zeros((0, len(residual))), *free])[:, samples]
        plain = experiment.view(WHITE, background)(residual)
        self.noise = fit_noise(plain, background.signals(samples), at_samples, self.noise)

        def cost(option: Background) -> float:
            errors = experiment.view(self.noise, option, *free)(residual)
            return self._cost(float(errors @ errors), self._size(option))

        # Whitening hides a plain slope. One that does not stand out is part of the wandering, and would not go on.
        level, sloping = (replace(background, drifts=drifts) for drifts in (False, True))
        without, with_it = (experiment.view(WHITE, each, *free)(residual).std() for each in (level, sloping))
        integrates = any(pair.shape.form.integrating for pair in self.pairs.values())
        if without > 2 * with_it + FLOOR or (integrates and experiment.rich):
            background = sloping
        else:
            background = min(level, sloping, key=cost) if integrates or without > 1.3 * with_it else level
        for start in experiment.restarts:
            others = tuple(each for each in background.unsettled if each != start)
            background = min((replace(background, unsettled=each) for each in (others, (*others, start))), key=cost)
        self.background = background

    def _choose_form(self, index: int) -> None:
        """The other pairs may adjust meanwhile, to first order."""
        experiment, curve, current = self.experiment, self.curves[index], self.pairs.get(index)
        # An integrator turns any imbalance at the start into drift.
        drifts = self.background.drifts or (experiment.rich and self.forms[-1].integrating)
        view = experiment.view(self.noise, replace(self.background, drifts=drifts), *self.sensitivities(but=index))
        seen, inputs = view(experiment.output), [experiment.inputs[index]]
        typical = Shape(
            Form(1), np.array([0.0, math.log(min(self.background.time_scale, len(experiment.output) / 20))])
        )
        fits: list[Trial] = []

        def cost(trial: Trial) -> float:
            shape = trial.pairs[0].shape
            # Something this slow can mimic any disturbance, more so with a lead, so it needs plain evidence.
            slow = shape.parameters[0] + shape.time_scale > len(experiment.output) / 8
            far_fetched = slow and (shape.form.lead or curve.evidence < _PLAIN_EVIDENCE / 2)
            return self._cost(trial.squares, shape.form.size - 0.5 + 10 * far_fetched)

        nothing = self._cost(float(seen @ seen), 0)
        for form in self.forms:
            earlier = [each.pairs[0] for each in sorted(fits, key=cost)[:1]] + ([current] if current else [])
            starts = [curve.nearest(form)[0], typical.as_form(form), *(pair.shape.as_form(form) for pair in earlier)]
            trials = sorted((Trial([start], inputs, view, seen) for start in starts), key=cost)
            fits.append(trials[0].refined())
            if form == self.forms[0] and curve.evidence < 6 and cost(fits[0]) > nothing + self.price:
                break
        best = min(fits, key=cost)
        if cost(best) < nothing:
            self.pairs[index] = best.pairs[0]
        else:
            self.pairs.pop(index, None)
            # Its own best shape would be one picked to fit noise, so the interval is for one like the others'.
            usual = Trial([typical], inputs, view, seen)
            variance = abs(usual.inverse[0, 0]) * (usual.squares / len(seen) + self.noise.floor())
            self.absent[index] = float(usual.pairs[0].weights[0]), math.sqrt(variance)


def reduce(experiment: Experiment, integrating: bool | None) -> Reduction:
    """If `integrating` is None, the output integrates when no lag that settles within the record does as well."""
    experiment, noise, curves = survey(experiment)

    def searched(forms: tuple[Form, ...]) -> Reduction:
        reduction = Reduction(experiment, curves, forms, noise, experiment.cautious_background())
        reduction.search()
        return reduction

    if integrating:
        return searched(INTEGRATING)
    stable, count = searched(STABLE), len(experiment.output)

    def plain(reduction: Reduction) -> list[Shape]:
        return [pair.shape for index, pair in reduction.pairs.items() if curves[index].evidence > _PLAIN_EVIDENCE]

    slowest = max((shape.time_scale for shape in plain(stable)), default=0.0)
    if integrating is not None or slowest < count / 10:
        return stable
    ramping = searched((*INTEGRATING[:1], *STABLE[:2], *INTEGRATING[1:]))
    if not any(shape.form.integrating for shape in plain(ramping)) or ramping.cost() > stable.cost() + stable.price / 2:
        return stable
    unending = slowest > count or stable.settling_within(count / 8).cost() > ramping.cost() + 2 * stable.price
    return ramping if unending else stable
