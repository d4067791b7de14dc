"""Prepares the signals, and fits each output to a chosen part of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.signal import fftconvolve

from supervisor.arrays import Bools, Floats
from supervisor.maintenance.identification import adequacy, screening
from supervisor.maintenance.identification.forms import Pair, rounded
from supervisor.maintenance.identification.least_squares import Input
from supervisor.maintenance.identification.reduction import Experiment, Reduction, reduce
from supervisor.maintenance.identification.step_model import Curve

_MOST_VALUES = 4000  # in a table of steps


@dataclass(frozen=True)
class Estimate:
    """One pair, in engineering units but with time in samples."""

    pair: Pair | None  # None without evidence, or if the response is a table alone
    gain: float  # the best guess, even so
    deviation: float
    curve: Curve
    correction: Curve | None = None  # added where no simple form is adequate

    @property
    def margin(self) -> float:
        """Half the width of the gain's 95 % interval."""
        return 2 * self.deviation

    @property
    def acts(self) -> bool:
        return bool(self.pair or self.correction)

    @property
    def integrating(self) -> bool:
        return bool(self.pair and self.pair.shape.form.integrating)

    @property
    def form(self) -> str:
        return "steps" if self.correction else str(self.pair.shape.form) if self.pair else "zero"

    @property
    def head_start(self) -> float:
        """How long it acts before it is recorded."""
        if self.pair:
            return float(-self.pair.shape.parameters[0])
        return float(-self.correction.knots[0]) if self.correction else 0.0

    def step(self, times: Floats) -> Floats:
        response = self.pair.step(times) if self.pair else np.zeros(len(times))
        return response if self.correction is None else response + self.correction.at(times)

    def settling(self) -> float:
        """When the step response, less any ramp, stays within half a per cent."""
        if not self.acts:
            return 0.0
        longest = self.pair.shape.parameters[0] + 10 * self.pair.shape.time_scale if self.pair else 0.0
        times = np.geomspace(1, max(longest, self.curve.knots[-1]), 400)
        response = self.step(times) - self.integrating * self.gain * times
        unsettled = np.abs(response - response[-1]) > 0.005 * np.abs(response).max() + 1e-9 * abs(self.gain)
        return float(times[np.flatnonzero(unsettled).max(initial=0) + 1])

    def written(self, interval: float) -> dict[str, Any] | None:
        if self.correction is None:
            return self.pair.written(interval) if self.pair else None
        times = np.arange(1.0, self.settling())
        step = self.step(times)

        def table(every: int) -> Floats:
            return np.append(step[every - 1 :: every], self.gain)

        def faithful(every: int) -> bool:
            drawn = np.interp(times, every * np.arange(len(table(every)) + 1), np.append(0.0, table(every)))
            return bool(np.abs(drawn - step).max(initial=0) <= 0.001 * np.abs(table(1)).max())

        # As short as keeps the response that was scored.
        finest = len(times) // _MOST_VALUES + 1
        every = next(filter(faithful, range(math.ceil(len(times) / 150), finest, -1)), finest)
        values = table(every)
        return {"steps": {"every": rounded(every * interval, 9), "values": [rounded(value) for value in values]}}


@dataclass(frozen=True)
class OutputModel:
    estimates: list[Estimate]  # for each input
    drift: float  # per sample
    fitted: Bools
    levels: tuple[int, ...]
    start_effects: Floats  # what moves from before the record still do

    @property
    def acts(self) -> bool:
        return any(each.acts for each in self.estimates)

    @property
    def integrating(self) -> bool:
        return any(each.integrating for each in self.estimates)

    def run(self, inputs: Floats, steps: Floats | None = None) -> Floats:
        """All but the levels. `steps` take the place of the estimates' step responses."""
        samples = np.arange(float(inputs.shape[1]))
        if steps is None:
            steps = np.array([each.step(samples) for each in self.estimates])
        return np.asarray(free_run(inputs, steps) + self.drift * samples + self.start_effects)


def free_run(inputs: Floats, steps: Floats) -> Floats:
    """The response to the inputs alone, from each one's step response at samples 0, 1, …"""
    moves = np.diff(inputs, axis=1, prepend=inputs[:, :1])
    return np.asarray(fftconvolve(moves, steps, axes=1)[:, : inputs.shape[1]].sum(axis=0))


@dataclass(frozen=True)
class Stimulus:
    """The inputs, with nothing missing, and what is known of them."""

    signals: Floats
    restarts: tuple[int, ...]
    early: Sequence[int]  # 1 if it acted before the outputs in its row were read
    together: Sequence[Sequence[int]]
    rich: bool  # they moved often
    closed_loop: bool  # some answer the outputs

    def aligned(self) -> Floats:
        """From zero, in standard deviations, and each in the row before the first that it can affect."""
        return np.array(
            [
                (np.append(signal[early:], signal[-1:] if early else []) - signal[0]) / signal.std()
                for signal, early in zip(self.signals, self.early, strict=True)
            ]
        )

    def fit(self, output: Floats, integrating: bool | None) -> OutputModel:
        """To the samples of `output` that are not NaN."""
        good, count = np.isfinite(output), len(output)
        scale, spans = float(np.nanstd(output)), self.signals.std(axis=1)
        scaled = np.nan_to_num(output - np.nanmean(output)) / scale
        inputs = [Input(signal, 3 * count) for signal in self.aligned()]
        gaps = screening.breaks(~good, 20 * round(np.median(np.diff(np.flatnonzero(good)))))
        levels = tuple(sorted({*self.restarts, *gaps}))
        reduction = reduce(
            Experiment(inputs, scaled, np.flatnonzero(good), self.restarts, levels, self.rich), integrating
        )
        deviations = reduction.deviations(self.together)
        corrections = adequacy.corrections(reduction)
        estimates = []
        for index, (curve, factor) in enumerate(zip(reduction.curves, scale / spans, strict=True)):
            pair, correction = reduction.pairs.get(index), corrections.get(index)
            gain, deviation = (pair.weights[0], deviations[index]) if pair else reduction.absent[index]
            if correction:
                gain, deviation = gain + correction.values[-1], math.hypot(deviation, correction.deviations[-1])
            estimates.append(
                Estimate(
                    pair and Pair(pair.shape.earlier(self.early[index]), pair.weights * factor),
                    gain * factor,
                    deviation * factor,
                    curve.rescaled(factor, self.early[index]),
                    correction and correction.rescaled(factor, self.early[index]),
                )
            )
        return self._with_background(estimates, output, reduction)

    def _with_background(self, estimates: list[Estimate], output: Floats, reduction: Reduction) -> OutputModel:
        samples, background, everywhere = reduction.experiment.samples, reduction.background, np.arange(len(output))
        residual = output - free_run(
            self.signals, np.array([each.step(everywhere.astype(float)) for each in estimates])
        )
        signals = background.signals(samples)
        white = reduction.noise.whiten(np.vstack([signals, residual[samples] - residual[samples].mean()]))
        weights = np.linalg.lstsq(white[:-1].T, white[-1])[0]
        transients = slice(
            len(replace(background, unsettled=(), drifts=False).signals(samples)), -1 if background.drifts else None
        )
        effects = np.zeros(len(output))
        effects[samples] = weights[transients] @ signals[transients]
        drift = float(weights[-1]) if background.drifts else 0.0
        return OutputModel(estimates, drift, np.isin(everywhere, samples), background.levels, effects)
