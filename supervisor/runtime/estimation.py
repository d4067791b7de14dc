"""Feeds the predictor, so that a value which goes and comes back, or changes its source, causes no bump."""

import math
import zlib
from dataclasses import dataclass, replace

import numpy as np

from supervisor.arrays import Bools, Floats
from supervisor.design.design import Design
from supervisor.models.predictor import Estimate
from supervisor.runtime.readings import Readings
from supervisor.runtime.roster import Roster
from supervisor.runtime.rules import STAND_IN_CYCLES, rules_of

# After a longer gap the model has nothing left to say, and stepping it through the gap would make the cycle late.
_LONGEST_GAP = 10_000


@dataclass(frozen=True)
class Estimation:
    ahead: Floats  # the predictor's state
    uncorrected_for: Floats  # cycles, for each CV; inf: it has never been measured
    sources: Floats  # the last good read-backs, loop measurements and DVs
    missing_for: Floats  # cycles, for each source
    local: Bools
    recent: Floats  # for each cycle of the last horizon: the inputs before it, the inputs, and the CVs that were fresh

    @classmethod
    def blank(cls, design: Design) -> "Estimation":
        """Assumes that the plant is at rest wherever it is first measured."""
        model = design.predictor.model
        sources = 2 * model.mv_count + model.dv_count
        return cls(
            ahead=np.zeros(model.order),
            uncorrected_for=np.full(model.cv_count, np.inf),
            sources=np.full(sources, np.nan),
            missing_for=np.zeros(sources),
            local=np.zeros(model.mv_count, dtype=bool),
            recent=np.zeros((0, 2 * (model.mv_count + model.dv_count) + model.cv_count)),
        )


def estimate(design: Design, past: Estimation, readings: Readings, roster: Roster) -> tuple[Estimation, Estimate]:
    if readings.elapsed > _LONGEST_GAP or not math.isfinite(past.ahead.sum()):
        past = Estimation.blank(design)
    sources, local = np.concatenate([roster.readbacks, readings.mv_pv, roster.dvs]), ~readings.mv_remote
    before, inputs = _inputs(design, past, readings, sources, past.local | local)
    result, uncorrected_for = _update(
        design, past.ahead, past.uncorrected_for, before, inputs, roster.fresh_cvs, readings.elapsed
    )
    missing = np.isnan(sources)
    return Estimation(
        ahead=result.ahead,
        uncorrected_for=uncorrected_for,
        sources=np.where(missing, past.sources, sources),
        missing_for=(past.missing_for + readings.elapsed) * missing,
        local=local,
        recent=_remembered(design, past.recent, np.concatenate([before, inputs, roster.fresh_cvs]), readings.elapsed),
    ), result


def rebuilt(past: Estimation, design: Design) -> Estimation:
    """The state as if a new model of the same variables had been running for the last horizon.

    Starting it at rest instead would forget the moves that are still on their way, and make them again.
    """
    blank, inputs = Estimation.blank(design), len(design.application.inputs)
    ahead, uncorrected_for = blank.ahead, blank.uncorrected_for
    for row in past.recent:
        before, now, cvs = np.split(row, [inputs, 2 * inputs])
        result, uncorrected_for = _update(design, ahead, uncorrected_for, before, now, cvs, 1)
        ahead = result.ahead
    return replace(past, ahead=ahead, uncorrected_for=uncorrected_for)


def fingerprint(design: Design) -> int:
    """Equal for designs whose predictors can take over each other's state."""
    application, model = design.application, design.predictor.model
    groups = application.cvs, application.mvs, application.dvs
    described = repr([[(name, each.transform) for name, each in group.items()] for group in groups]).encode()
    matrices = (part for each in (model.transition, model.drive) for part in (each.data, each.indices, each.indptr))
    return zlib.crc32(b"".join([described, *(np.asarray(part, dtype=float).tobytes() for part in matrices)]))


def _inputs(
    design: Design, past: Estimation, readings: Readings, sources: Floats, local: Bools
) -> tuple[Floats, Floats]:
    """The model's inputs in the last cycle and in this one, each pair from one source. NaN makes an input hold still.

    A change whose time is not known is left out: the plant may have answered it, and the feedback has seen that.
    """
    rules, count = rules_of(design.application), len(past.local)
    last = np.where(past.missing_for > rules.patience, np.nan, past.sources)
    if readings.elapsed > STAND_IN_CYCLES:
        # Only what may be our own last move is known to date from the start of the gap.
        ours = np.abs(sources[:count] - last[:count]) <= 1.001 * np.abs(design.settings.move_limits).max(axis=1)
        last = np.concatenate([np.where(ours, last[:count], np.nan), np.full(len(last) - count, np.nan)])
    chosen = np.arange(count, len(sources))
    chosen[:count] -= count * ~(local & (rules.mv_has_pv | ~np.isnan(readings.mv_pv)))
    return last[chosen], sources[chosen]


def _update(
    design: Design, ahead: Floats, uncorrected_for: Floats, before: Floats, inputs: Floats, cvs: Floats, elapsed: int
) -> tuple[Estimate, Floats]:
    """A CV that was lost just takes its measurement, since an error of unknown age says nothing of a trend."""
    checks, count, since = rules_of(design.application).checks, len(cvs), uncorrected_for + elapsed
    if elapsed == 1 and not np.count_nonzero(uncorrected_for):
        result = design.predictor.update(ahead, before, inputs, cvs, np.zeros(count, dtype=bool))
    else:
        restart = np.isinf(since) | (~checks.analyser[:count] & (uncorrected_for > checks.stand_in[:count]))
        result = design.predictor.update(ahead, before, inputs, cvs, restart, elapsed, np.where(restart, 1.0, since))
    return result, np.where(np.isnan(cvs), since, 0.0)


def _remembered(design: Design, recent: Floats, row: Floats, elapsed: int) -> Floats:
    horizon, rows = design.tuning.horizon, row[np.newaxis]
    if (count := min(elapsed, horizon)) > 1:
        # The MVs changed at the start of the gap; the rest is news of its end.
        inputs, places = len(design.application.inputs), np.arange(len(row))
        of_mvs = (places < 2 * inputs) & (places % inputs < len(design.application.mvs))
        rows = np.full((count, len(row)), np.nan)
        rows[0, of_mvs], rows[-1, ~of_mvs] = row[of_mvs], row[~of_mvs]
    return np.concatenate([recent, rows])[-horizon:]
