"""Tries models of all the outputs together against the simple forms, by cross-validation in blocks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import fftconvolve

from supervisor.arrays import Bools, Floats, Ints
from supervisor.maintenance.data.gaps import filled, runs
from supervisor.maintenance.identification.candidates import candidates, reaches_for
from supervisor.maintenance.identification.fitting import Estimate, OutputModel, Stimulus, free_run

_BLOCKS = 5
_STUDENT = 2.78 / 2  # widens a deviation from five blocks, so that twice it is a 95 % margin
_AVERAGED = 3  # candidates
_CLEARLY = 0.8  # a better model leaves less than this share of the squared error
_MATERIAL = 0.03  # and lowers the RMS error by this share of the output's spread
_LONGEST_TABLE = 1000


@dataclass(frozen=True)
class Rival:
    """To one output's simple forms."""

    model: OutputModel
    wins: bool


def rivals(stimulus: Stimulus, outputs: Mapping[str, tuple[Floats, OutputModel]], unseen: Bools) -> dict[str, Rival]:
    """For those of the measured outputs, each given with its simple forms, that can have one. None uses `unseen`."""
    # Under feedback, or with inputs that say little, the best free run need not come from the right model.
    if stimulus.closed_loop or stimulus.together or not stimulus.rich:
        return {}
    most = max(model.fitted.sum() for _, model in outputs.values())
    members = {
        name: _Output.of(stimulus, measured, model, unseen)
        for name, (measured, model) in outputs.items()
        if model.acts and not model.integrating and model.fitted.sum() > 0.8 * most  # a gap in one is a gap in all
    }
    if not any(np.nanstd(each.simple_errors) > _MATERIAL for each in members.values()):
        return {}
    contest = _Contest.held(stimulus, np.array([each.signal for each in members.values()]))
    return {name: contest.rival(row, each) for row, (name, each) in enumerate(members.items())} if contest else {}


@dataclass(frozen=True)
class _Output:
    simple: OutputModel
    scale: float
    signal: Floats  # scaled, without drift or jumps in level, and NaN where it must not be used
    simple_errors: Floats  # likewise

    @classmethod
    def of(cls, stimulus: Stimulus, measured: Floats, simple: OutputModel, unseen: Bools) -> "_Output":
        samples = np.arange(len(measured))
        signal = np.where(simple.fitted, measured, np.nan)
        errors = signal - simple.run(stimulus.signals)
        signal -= simple.drift * samples
        stretches = np.searchsorted(simple.levels, samples, side="right")
        for stretch in np.unique(stretches[simple.fitted]):
            level = np.nanmean(errors[inside := stretches == stretch])
            signal[inside] -= level
            errors[inside] -= level
        unusable = unseen.copy()
        for start, stop in runs(~simple.fitted):
            unusable[start:stop] |= stop - start > 3
        signal, errors = (np.where(unusable, np.nan, filled(each)) for each in (signal, errors))
        scale = float(np.nanstd(signal))
        return cls(simple, scale, (signal - np.nanmean(signal)) / scale, errors / scale)


@dataclass(frozen=True)
class _Contest:
    stimulus: Stimulus
    inputs: Floats  # scaled
    blocks: list[Bools]
    pulses: Floats  # fitted without each block, and last to everything: × candidates × outputs × inputs × samples

    @classmethod
    def held(cls, stimulus: Stimulus, outputs: Floats) -> "_Contest | None":
        """None if the data are too few, or the signals too many."""
        good, count = np.isfinite(outputs).all(axis=0), outputs.shape[1]
        scored = np.flatnonzero(good)[good.sum() // 10 :]  # the start still shows moves from before the record
        blocks = [np.isin(np.arange(count), each) for each in np.array_split(scored, _BLOCKS)]
        inputs = stimulus.aligned()
        inputs -= inputs.mean(axis=1, keepdims=True)
        reaches = min((reaches_for(len(inputs), len(outputs), good & ~block) for block in blocks), key=sum)
        if not reaches:
            return None
        length = min(count // 3, _LONGEST_TABLE)
        pulses = [
            [model for reach in reaches for model in candidates(inputs, np.where(out, np.nan, outputs), reach, length)]
            for out in [*blocks, ~good]
        ]
        return cls(stimulus, inputs, blocks, np.array(pulses))

    def rival(self, row: int, output: _Output) -> Rival:
        """The mean of the best few candidates.

        To win, it must do better on blocks that had no part in fitting or choosing it than the simple forms do on
        data that they were fitted to.
        """
        pulses = self.pulses[:, :, row]
        squares = np.array([self._squares(pulses[place], output, block) for place, block in enumerate(self.blocks)])
        steps, deviations = _with_deviations(pulses[:, _best(squares)].cumsum(axis=-1))
        blind = [pulses[place, _best(np.delete(squares, place, axis=0))].mean(axis=0) for place in range(_BLOCKS)]

        def error(inputs: Bools) -> float:
            each = zip(blind, self.blocks, strict=True)
            return float(np.mean([self._squares(model * inputs[:, None], output, block) for model, block in each]))

        # A pair that was zero stays so, unless the model is clearly better for having it.
        acting, indices = np.array([each.acts for each in output.simple.estimates]), np.arange(len(steps))
        for index in indices[~acting]:
            acting[index] = _clearly_less(error(indices >= 0), error(indices != index))
        simple = float(np.mean([output.simple_errors[block].var() for block in self.blocks]))
        factors = output.scale / self.stimulus.signals.std(axis=1)
        estimates = [
            _tabled(each, steps[index], deviations[index], factors[index], self.stimulus.early[index])
            if acting[index]
            else each
            for index, each in enumerate(output.simple.estimates)
        ]
        return Rival(self._with_start(estimates, output), _clearly_less(error(acting), simple))

    def _squares(self, pulses: Floats, output: _Output, block: Bools) -> Floats:
        """The free run's mean squared error in a block, which gets its own level."""
        samples = np.flatnonzero(block)
        first = max(samples[0] - pulses.shape[-1], 0)
        inputs = self.inputs[:, first : samples[-1]].reshape(*[1] * (pulses.ndim - 2), len(self.inputs), -1)
        run = fftconvolve(pulses, inputs, axes=-1).sum(axis=-2)[..., samples - first - 1]
        return np.asarray((output.signal[samples] - run).var(axis=-1))

    def _with_start(self, estimates: list[Estimate], output: _Output) -> OutputModel:
        """Each input may have stood elsewhere before the record began."""
        good, times = np.isfinite(output.signal), np.arange(float(len(output.signal)))
        steps = np.array([each.step(times) for each in estimates])
        errors, tails = output.signal * output.scale - free_run(self.stimulus.signals, steps), steps[:, -1:] - steps
        weights = np.linalg.lstsq(np.vstack([tails, np.ones(len(times))]).T[good], errors[good])[0]
        return replace(output.simple, estimates=estimates, start_effects=weights[:-1] @ tails * good)


def _with_deviations(steps: Floats) -> tuple[Floats, Floats]:
    """The chosen candidates' mean. Its variance is the jackknife's over the blocks, plus that between them."""
    jackknife = (_BLOCKS - 1) * steps[:-1].mean(axis=1).var(axis=0)
    return steps[-1].mean(axis=0), np.sqrt(_STUDENT**2 * jackknife + steps[-1].var(axis=0, ddof=1))


def _best(squares: Floats) -> Ints:
    """Of the candidates, given their errors in each block."""
    return np.argsort(squares.sum(axis=0))[:_AVERAGED]


def _clearly_less(squares: float, than: float) -> bool:
    return squares < _CLEARLY * than and math.sqrt(than) - math.sqrt(squares) > _MATERIAL


def _tabled(simple: Estimate, step: Floats, deviations: Floats, factor: float, early: int) -> Estimate:
    values, knots = np.append(0.0, step), np.arange(len(step) + 1.0)
    curve = replace(simple.curve, knots=knots, values=values, deviations=np.append(0.0, deviations))
    curve = curve.rescaled(factor, early)
    unsettled = np.ptp(step[-len(step) // 4 :])  # what still moves at the table's end may go on
    return Estimate(None, step[-1] * factor, float(np.hypot(deviations[-1], unsettled)) * factor, curve, curve)
