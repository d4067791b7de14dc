"""Everything that `apc design` finds out about an application. docs/design.md explains each figure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from supervisor.application.application import Application
from supervisor.design.advice import advice
from supervisor.design.bench import Bench
from supervisor.design.candidates import Candidate, ranked_blocks, ranked_squares
from supervisor.design.conditioning import Analysis, analyse
from supervisor.design.defaults import block_gains
from supervisor.design.design import Design
from supervisor.design.effort import Effort, Progress
from supervisor.design.gains import rga_number
from supervisor.design.proposal import Proposal, propose
from supervisor.design.review import singularities
from supervisor.design.robustness import RobustTests, robust_tests
from supervisor.design.stability import UNSTABLE_ABOVE
from supervisor.design.uncertainty import Uncertainty
from supervisor.design.verdicts import Verdicts, best_response_radius, judge, limited_cvs, outages
from supervisor.errors import Fault, InputError


@dataclass(frozen=True)
class Choice:
    proposal: Proposal
    verdicts: Verdicts
    structure: Candidate | None  # if it is not the file's


@dataclass(frozen=True)
class Study:
    design: Design
    bench: Bench
    analysis: Analysis
    block_gains: dict[str, float]
    rga_number: float  # of the best pairing that the blocks allow
    best_response_radius: float
    robust_tests: RobustTests | None
    verdicts: Verdicts
    warnings: list[Fault]
    candidates: list[Candidate]
    exhaustive: bool
    choice: Choice

    @property
    def obstacle(self) -> str | None:
        """Why the choice is not fit to be saved."""
        verdicts, uncertainty = self.choice.verdicts, self.bench.uncertainty
        if not verdicts.exists:
            return f"no weights make the controller exist: {verdicts.review.singular[0].message}"
        if not verdicts.stable:
            return "no weights were found that make the loop stable; change the structure or the horizon"
        if uncertainty.stated and not verdicts.robust:
            return (
                f"no weights were found that stay stable with {uncertainty.description}; the nearest tolerate "
                f"±{verdicts.tolerated_error:g}% on each MV. State a smaller gain error, or change the structure"
            )
        return None

    def skipped(self) -> Iterator[str]:
        effort, model = self.bench.effort, self.design.model
        if not effort.exact:
            yield "Exact poles for the tolerated gain error and for CVs at their limits: these come from simulations."
            yield f"A long search: tuning stopped after about {effort.trials} trials."
        if len(self.bench.corners) < 2**model.mv_count:
            yield f"Most corners of the gain error: {len(self.bench.corners)} of 2^{model.mv_count} were tried."
        if (count := len(outages(self.design))) > effort.outages:
            yield f"Switching off each part: only the first {effort.outages} of {count} were tried."
        if (count := len(limited_cvs(self.design))) > effort.outages:
            yield f"Holding each CV at its limit: only the first {effort.outages} of {count} were tried."
        if not self.exhaustive:
            yield "An exhaustive search of the structures: there are too many, so these were found step by step."
        if untried := sum(not each.loop for each in self.candidates):
            yield f"The closed loops of {untried} of the structures; --structure tunes and judges any one."
        if not self.design.tracked.any():
            yield "Tuning and the robust-stability tests: no CV is tracked, so nothing moves until a limit binds."
        elif self.robust_tests is None:
            yield "The robust-stability tests: they need a stable loop."
        if model.unstable or model.integrating.any():
            yield "The Gramian measures of integrating or unstable responses, which have none."


def study(application: Application, rank: int | None = None, progress: Progress = lambda _: None) -> Study:
    """`rank`, from 1, is the candidate structure to tune. Default: the file's own, unless it cannot be stabilised."""
    progress("the model")
    design = Design.of(application)
    effort = Effort.of(design)
    bench = Bench(design, Uncertainty.of(design), effort)
    progress("structures")
    candidates, exhaustive = (ranked_squares if design.tuning.square else ranked_blocks)(design)
    if rank is not None and not 1 <= rank <= len(candidates):
        choices = f"choose from 1 to {len(candidates)}" if candidates else "this plant cannot be split into blocks"
        raise InputError(f"there is no structure {rank}; {choices}")
    for at, candidate in enumerate(candidates[: effort.candidates]):
        progress(f"structure {at + 1}")
        candidates[at] = _with_loop(candidate, application, bench)
    progress("gains")
    analysis = analyse(design, effort.samples)
    verdicts = judge(design, bench, progress)
    progress("robust-stability tests")
    tests = robust_tests(design, effort.frequencies) if verdicts.stable and design.tracked.any() else None
    several = len(design.tuning.blocks) > 1
    return Study(
        design=design,
        bench=bench,
        analysis=analysis,
        block_gains=block_gains(design.application, design.model),
        rga_number=_rga_number(design, analysis),
        best_response_radius=best_response_radius(design) if several and verdicts.exists else np.nan,
        robust_tests=tests,
        verdicts=verdicts,
        warnings=verdicts.review.warnings + advice(design, analysis),
        candidates=candidates,
        exhaustive=exhaustive,
        choice=_choose(application, candidates, rank, bench, progress),
    )


def _with_loop(candidate: Candidate, application: Application, bench: Bench) -> Candidate:
    design = Design.of(application.revised(candidate.changes))
    radius = np.inf if any(singularities(design)) else bench.radius(design)
    time = float(bench.response_times(design, [bench.plant])[0]) if radius <= UNSTABLE_ABOVE else np.nan
    return replace(candidate, loop={"spectral_radius": radius, "response_time": time})


def _choose(
    application: Application, candidates: list[Candidate], rank: int | None, bench: Bench, progress: Progress
) -> Choice:
    def tried(structure: Candidate | None) -> Choice:
        proposal = propose(application, structure.changes if structure else {}, bench, progress)
        verdicts = judge(proposal.design, bench, lambda step: progress(f"the proposal: {step}"))
        return Choice(proposal, verdicts, None if structure and structure.present else structure)

    if rank is not None:
        return tried(candidates[rank - 1])
    controller, best = application.controller, next(iter(candidates), None)
    left_open = controller.kind == "square" and controller.square.rows is None
    choice = tried(best if left_open else None)
    if not choice.verdicts.stable and best and not best.present and not left_open:
        choice = other if (other := tried(best)).verdicts.stable else choice
    return choice


def _rga_number(design: Design, analysis: Analysis) -> float:
    if analysis.held is None or (rga := analysis.held.rga) is None:
        return np.nan
    cost = np.abs(rga - 1) - np.abs(rga) + 1e6 * ~design.tuning.same_block[design.tracked]
    return rga_number(rga, *linear_sum_assignment(cost))
