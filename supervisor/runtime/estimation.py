"""Feeds the predictor, so that a value which goes and comes back, or changes its source, causes no bump."""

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
    if readings.elapsed > _LONGEST_GAP or not np.isfinite(past.ahead).all():
        past = Estimation.blank(design)
    sources = np.concatenate([roster.readbacks, readings.mv_pv, roster.dvs])
    before, inputs = _inputs(design, past, readings, sources)
    past, result = _update(design, past, before, inputs, roster.fresh_cvs, readings.elapsed)
    missing = np.isnan(sources)
    return replace(
        past,
        sources=np.where(missing, past.sources, sources),
        missing_for=(past.missing_for + readings.elapsed) * missing,
        local=~readings.mv_remote,
    ), result


def rebuilt(past: Estimation, design: Design) -> Estimation:
    """The state as if a new model of the same variables had been running for the last horizon.

    Starting it at rest instead would forget the moves that are still on their way, and make them again.
    """
    blank, inputs = Estimation.blank(design), len(design.application.inputs)
    state = replace(past, ahead=blank.ahead, uncorrected_for=blank.uncorrected_for, recent=blank.recent)
    for row in past.recent:
        state, _ = _update(design, state, row[:inputs], row[inputs : 2 * inputs], row[2 * inputs :], 1)
    return state


def fingerprint(design: Design) -> int:
    """Equal for designs whose predictors can take over each other's state."""
    application, model = design.application, design.predictor.model
    responses = {cv: {name: each.model_dump() for name, each in row.items()} for cv, row in application.model.items()}
    described = repr((list(application.cvs), list(application.mvs), list(application.dvs), responses)).encode()
    matrices = (part for each in (model.transition, model.drive) for part in (each.data, each.indices, each.indptr))
    return zlib.crc32(b"".join([described, *(np.asarray(part, dtype=float).tobytes() for part in matrices)]))


def _inputs(design: Design, past: Estimation, readings: Readings, sources: Floats) -> tuple[Floats, Floats]:
    """The model's inputs in the last cycle and in this one, each pair from one source. NaN makes an input hold still.

    A change whose time is not known is left out: the plant may have answered it, and the feedback has seen that.
    """
    rules, count = rules_of(design.application), len(past.local)
    dv_patience = rules.checks.stand_in[len(past.uncorrected_for) :]
    patience = np.concatenate([np.full(2 * count, STAND_IN_CYCLES), dv_patience])
    last = np.where(past.missing_for > patience, np.nan, past.sources)
    if readings.elapsed > STAND_IN_CYCLES:
        # Only what may be our own last move is known to date from the start of the gap.
        ours = np.abs(sources[:count] - last[:count]) <= 1.001 * np.abs(design.settings.move_limits).max(axis=1)
        last = np.concatenate([np.where(ours, last[:count], np.nan), np.full(len(last) - count, np.nan)])
    by_pv = (past.local | ~readings.mv_remote) & (rules.mv_has_pv | ~np.isnan(readings.mv_pv))
    chosen = np.concatenate([np.arange(count) + count * by_pv, np.arange(2 * count, len(sources))])
    return last[chosen], sources[chosen]


def _update(
    design: Design, past: Estimation, before: Floats, inputs: Floats, cvs: Floats, elapsed: int
) -> tuple[Estimation, Estimate]:
    checks, count, horizon = rules_of(design.application).checks, len(cvs), design.tuning.horizon
    since = past.uncorrected_for + elapsed
    restart = np.isinf(since) | (~checks.analyser[:count] & (past.uncorrected_for > checks.stand_in[:count]))
    result = design.predictor.update(past.ahead, before, inputs, cvs, restart, elapsed, np.where(restart, 1.0, since))
    rows = np.full((min(elapsed, horizon), past.recent.shape[1]), np.nan)
    moved = len(past.local)
    # The MVs changed at the start of a gap; the rest is news of its end.
    for at, values in ((0, before), (len(inputs), inputs)):
        rows[0, at : at + moved], rows[-1, at + moved : at + len(inputs)] = values[:moved], values[moved:]
    rows[-1, 2 * len(inputs) :] = cvs
    recent = np.concatenate([past.recent, rows])[-horizon:]
    return replace(past, ahead=result.ahead, uncorrected_for=np.where(np.isnan(cvs), since, 0.0), recent=recent), result
