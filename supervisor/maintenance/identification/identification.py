"""Identifies every output, tries the result on data that it has not seen, and says how far it can be trusted."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from supervisor.arrays import Bools, Floats
from supervisor.errors import ApcError, InputError
from supervisor.maintenance.data.gaps import filled, runs
from supervisor.maintenance.data.series import Series
from supervisor.maintenance.identification import excitation, screening
from supervisor.maintenance.identification.fitting import OutputModel, Stimulus
from supervisor.maintenance.identification.joint import rivals

MOST_SAMPLES = 20_000
FEWEST_SAMPLES = 20
MOST_INPUTS = 40


@dataclass(frozen=True)
class Outcome:
    """For one output."""

    measured: Floats  # NaN where it is bad
    model: OutputModel  # from all the data
    trial: OutputModel | None  # from all but `held_out`, if there were enough data for that
    held_out: Bools

    @property
    def scored(self) -> Bools:
        return self.model.fitted & (self.held_out if self.trial else True)

    def simulated(self, inputs: Floats, steps: Floats | None = None) -> Floats:
        """The free run of the model that is scored. Only each stretch's mean level comes from the data."""
        model, samples = self.trial or self.model, np.arange(inputs.shape[1])
        run = model.run(inputs, steps)
        stretches = np.searchsorted(model.levels, samples, side="right") * 2 + self.held_out
        for stretch in np.unique(stretches):
            known = (inside := stretches == stretch) & self.model.fitted
            run[inside] += np.mean(self.measured[known] - run[known]) if known.any() else np.nan
        return np.asarray(run)

    def score(self, simulated: Floats) -> tuple[float, float]:
        """100·(1 − ‖error‖/‖y − mean‖), and the RMS error."""
        measured = self.measured[self.scored]
        rms = math.sqrt(np.mean((measured - simulated[self.scored]) ** 2))
        return 100 * (1 - rms / float(measured.std())), rms


@dataclass(frozen=True)
class Identification:
    series: Series  # as fitted: screened, and averaged if it was very long
    inputs: list[str]  # those that moved
    idle: list[str]  # those that did not
    stimulus: Stimulus
    outcomes: dict[str, Outcome]
    warnings: list[str]


def identify(
    series: Series,
    inputs: Sequence[str],
    outputs: Sequence[str],
    integrating: Collection[str] | None = None,
    progress: Callable[[Sequence[str]], Iterable[str]] = iter,
) -> Identification:
    """`integrating` names the outputs that do; None leaves it to the data."""
    if len(inputs) > MOST_INPUTS:
        raise InputError(f"{len(inputs)} inputs are too many to fit at once; the limit is {MOST_INPUTS}")
    if (count := len(series.values[inputs[0]])) <= FEWEST_SAMPLES:
        raise InputError(f"too few data: {count} samples, where a model needs more than {FEWEST_SAMPLES}")
    series = _averaged(_screened(series, inputs, outputs), inputs)
    idle = [name for name in inputs if np.nanmax(series.values[name]) == np.nanmin(series.values[name])]
    moved = [name for name in inputs if name not in idle]
    warnings = [f"{name} did not move, so its effect is unknown and it is left out of the model" for name in idle]
    if not moved:
        raise ApcError(f"no model can be found: {', '.join(inputs)} did not move; `apc steptest` makes data that do")
    stimulus, unknown = _stimulus(series, moved, outputs, warnings)
    outcomes = {}
    for name in progress(outputs):
        measured = np.where(unknown, np.nan, series.values[name])
        if (count := int(np.isfinite(measured).sum())) < FEWEST_SAMPLES + 3 * len(moved):
            raise InputError(
                f"too few data: {name} has {count} good samples, and needs {FEWEST_SAMPLES + 3 * len(moved)}"
            )
        if np.nanmin(measured) == np.nanmax(measured):
            warnings.append(f"{name} never changes, so it has no model; check its sensor")
        else:
            outcomes[name] = _outcome(stimulus, measured, None if integrating is None else name in integrating)
    return Identification(series, moved, idle, stimulus, outcomes | _jointly(stimulus, outcomes), warnings)


def _screened(series: Series, inputs: Sequence[str], outputs: Sequence[str]) -> Series:
    values, notes = dict(series.values), list(series.notes)
    for name in [*inputs, *outputs]:
        checks = {"far out of range": screening.wild(values[name], 20 if name in inputs else 5)}
        if name in outputs:
            checks["frozen"] = screening.frozen(values[name])
        for fault, found in checks.items():
            if found.any():
                notes.append(
                    f"{name}: {found.sum()} sample(s) left out as {fault}, from {series.when(int(found.argmax()))}"
                )
                values[name] = np.where(found, np.nan, values[name])
        if np.isnan(values[name]).all():
            raise InputError(f"there is no good value of {name} in the data")
    return replace(series, values=values, notes=notes)


def _averaged(series: Series, inputs: Sequence[str]) -> Series:
    """An input is averaged over the time for which it stands, and an output around its instant."""
    count = len(series.values[inputs[0]])
    if (width := math.ceil(count / MOST_SAMPLES)) == 1:
        return series
    values = {}
    for name, signal in series.values.items():
        padded = np.pad(signal, (0 if name in inputs else width // 2, 0), constant_values=np.nan)
        blocks = padded[: count // width * width].reshape(-1, width)
        known = np.isfinite(blocks).sum(axis=1)
        values[name] = np.nansum(blocks, axis=1) / np.where(known, known, np.nan)
    note = f"the {count:,} samples are averaged in groups of {width}; for faster dynamics, choose a shorter period"
    return replace(series, values=values, interval=series.interval * width, notes=[*series.notes, note])


def _stimulus(series: Series, inputs: list[str], outputs: Sequence[str], warnings: list[str]) -> tuple[Stimulus, Bools]:
    """Also returns the samples at which the inputs are too uncertain for an output to be used."""
    signals = np.array([filled(series.values[name]) for name in inputs])
    unknown = np.zeros(signals.shape[1], dtype=bool)
    for start, stop in runs(np.asarray(np.isnan(series.matrix(inputs)).any(axis=1))):
        unknown[start:stop] = stop - start > 3
    responses = np.array([filled(series.values[name]) for name in outputs])
    at_once = np.any([excitation.acting_at_once(signals[:, ~unknown], each[~unknown]) for each in responses], axis=0)
    loops = [excitation.feedback(signals[:, ~unknown], responses[:, ~unknown], *each) for each in enumerate(at_once)]
    together = excitation.moving_together(signals)
    for group, correlation in together:
        warnings.append(
            f"the inputs {', '.join(inputs[index] for index in group)} moved together (correlation {correlation:.3f}),"
            " so their effects cannot be told apart reliably; step them separately"
        )
    for name, signal, (answers, only) in zip(inputs, signals, loops, strict=True):
        if np.ptp(signal) < 0.003 * abs(signal.mean()):
            warnings.append(f"{name} barely moved: by {np.ptp(signal):.3g} around {signal.mean():.6g}")
        if only:
            warnings.append(
                f"{name} does nothing but follow the outputs, as in a closed loop without excitation, so its model"
                " cannot be trusted; step it, or its controller's setpoint"
            )
        elif answers:
            warnings.append(f"{name} answers the outputs, as in a closed loop; the fit allows for that")
    early = [int(acts and not answers) for acts, (answers, _) in zip(at_once, loops, strict=True)]
    rich = sum(len(excitation.moves(signal)) for signal in signals) >= 6 + 3 * len(inputs)
    restarts = (int(unknown.argmin()), *screening.breaks(unknown, 4))
    closed_loop = any(answers for answers, _ in loops)
    return Stimulus(signals, restarts, early, [group for group, _ in together], rich, closed_loop), unknown


def _outcome(stimulus: Stimulus, measured: Floats, integrating: bool | None) -> Outcome:
    model = stimulus.fit(measured, integrating)
    good = np.flatnonzero(np.isfinite(measured))
    for third in reversed(np.array_split(good, 3)):
        held_out = np.zeros(len(measured), dtype=bool)
        held_out[third[0] : third[-1] + 1] = True
        kept = np.where(held_out, np.nan, measured)
        enough = len(third) >= FEWEST_SAMPLES + 3 * len(stimulus.signals) and np.nanstd(kept) > 0
        if enough and _can_spare(stimulus, held_out) and np.std(measured[held_out & model.fitted]) > 0:
            return Outcome(measured, model, stimulus.fit(kept, integrating), held_out)
    return Outcome(measured, model, None, np.zeros(len(measured), dtype=bool))


def _jointly(stimulus: Stimulus, outcomes: dict[str, Outcome]) -> dict[str, Outcome]:
    """The outputs that a joint model serves clearly better. What is held out has no say in that."""
    thirds: dict[int, dict[str, tuple[Floats, OutputModel]]] = {}
    for name, each in outcomes.items():
        if each.trial:
            third = int(3 * np.flatnonzero(each.held_out).mean() / len(each.held_out))
            thirds.setdefault(third, {})[name] = each.measured, each.trial
    trials: dict[str, OutputModel] = {}
    for group in thirds.values():
        unseen = np.any([outcomes[name].held_out for name in group], axis=0)
        trials |= {name: each.model for name, each in rivals(stimulus, group, unseen).items() if each.wins}
    if not trials:
        return {}
    everything = {name: (each.measured, each.model) for name, each in outcomes.items()}
    final = rivals(stimulus, everything, np.zeros(stimulus.signals.shape[1], dtype=bool))
    return {
        name: replace(outcomes[name], model=final[name].model, trial=trial)
        for name, trial in trials.items()
        if name in final
    }


def _can_spare(stimulus: Stimulus, held_out: Bools) -> bool:
    """The rest must show every input's effect, and the part held out must test some."""
    moves = [excitation.moves(signal) for signal in stimulus.signals]
    margin = len(held_out) // 12  # the effect of a move comes after it
    seen = ~held_out & ~np.roll(held_out, -margin)
    tested = held_out & np.roll(held_out, -margin)
    return all(seen[each].sum() >= min(2, len(each)) for each in moves) and any(tested[each].any() for each in moves)
