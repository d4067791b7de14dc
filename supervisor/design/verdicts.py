"""Whether a controller exists and is stable: on the model, with a part switched off, and under gain error."""

from dataclasses import dataclass, field, replace

import numpy as np

from supervisor.arrays import Bools, Floats
from supervisor.control.controller import Controller
from supervisor.design.bench import Bench
from supervisor.design.design import Design
from supervisor.design.effort import Progress
from supervisor.design.review import Review, review
from supervisor.design.stability import UNSTABLE_ABOVE


@dataclass(frozen=True)
class Verdicts:
    """A controller that does not exist has only its review, and one that is unstable has no figures of speed."""

    review: Review
    spectral_radius: float
    by_block: bool = False
    switched_off: dict[str, float] = field(default_factory=dict)  # the radius without each block, or else each MV
    at_corners: Floats = field(default_factory=lambda: np.zeros(0))  # the radius
    when_late: float = np.nan  # the largest radius with one more cycle of dead time
    at_limits: dict[str, float] = field(default_factory=dict)  # the worst corner's, while each CV rides a limit
    tolerated_error: float = np.nan  # per cent
    response_time: float = np.nan
    worst_response_time: float = np.nan  # over the corners
    noise_gain: float = np.nan

    @property
    def exists(self) -> bool:
        return not self.review.singular

    @property
    def stable(self) -> bool:
        return not self.review.faults and self.spectral_radius <= UNSTABLE_ABOVE

    @property
    def robust(self) -> bool:
        return self.stable and bool((self.at_corners <= UNSTABLE_ABOVE).all())


def judge(design: Design, bench: Bench, progress: Progress) -> Verdicts:
    progress("stability")
    verdict = review(design)
    radius = verdict.spectral_radius
    if verdict.singular:
        return Verdicts(verdict, radius)
    if bench.differs_from(design):
        radius = bench.radius(design)
    by_block, switched_off = len(design.tuning.blocks) > 1, {}
    for name, live in list(outages(design).items())[: bench.effort.outages]:
        progress(f"stability without {name}")
        switched_off[name] = bench.radius(design, *live)
    progress("stability under gain error")
    at_corners = np.array(list(bench.radii(design, bench.corner_plants)))
    of_stability = Verdicts(verdict, radius, by_block, switched_off, at_corners)
    if radius > UNSTABLE_ABOVE:
        return of_stability
    at_limits = {}
    for name in limited_cvs(design)[: bench.effort.outages]:
        progress(f"stability with {name} at its limit")
        at_limits[name] = max(bench.quick_radii(_held_at_limit(design, name), bench.corner_plants))
    progress("the largest gain error that is tolerated")
    robust = (at_corners <= UNSTABLE_ABOVE).all()
    times = bench.response_times(design, [bench.plant, *(bench.corner_plants if robust else [])])
    return replace(
        of_stability,
        when_late=max(bench.radii(design, bench.late_plants)),
        at_limits=at_limits,
        tolerated_error=bench.tolerated_error(design),
        response_time=float(times[0]),
        worst_response_time=float(times.max()) if robust else np.nan,
        noise_gain=bench.noise_gain(design),
    )


def outages(design: Design) -> dict[str, tuple[Bools, Bools]]:
    """The CVs and MVs that stay live while each block is off; with only one block, while each MV is."""
    cvs, mvs, blocks = np.arange(design.model.cv_count), np.arange(design.model.mv_count), design.tuning.blocks
    if len(blocks) > 1:
        return {block.name: (~np.isin(cvs, block.cvs), ~np.isin(mvs, block.mvs)) for block in blocks}
    return {name: (cvs >= 0, mvs != mv) for mv, name in enumerate(design.application.mvs) if len(mvs) > 1}


def limited_cvs(design: Design) -> list[str]:
    return [name for name, cv in design.application.cvs.items() if cv.limits != (None, None)]


def _held_at_limit(design: Design, name: str) -> Design:
    """A limit that binds over the whole horizon acts as a setpoint, with the limit's far higher weight."""
    application, tuning = design.application, design.tuning
    at_limit = np.array([cv == name for cv in application.cvs])
    weight = tuning.cv_weight * design.tracked + tuning.limit_weight.max(axis=1) * at_limit
    square = tuning.square and replace(tuning.square, cvs=tuning.square.cvs | at_limit)
    cvs = application.cvs | {name: application.cvs[name].model_copy(update={"setpoint": 0.0})}
    controller = Controller(design.predictor.model, replace(tuning, cv_weight=weight, square=square))
    return replace(design, application=application.model_copy(update={"cvs": cvs}), controller=controller)


def best_response_radius(design: Design) -> float:
    """The spectral radius of blockdiag(H)⁻¹·(H − blockdiag(H)). Blocks that take turns converge only below 1."""
    everything = np.ones(design.model.mv_count, dtype=bool)
    hessian = design.controller.planner.formulation(design.tracked, everything).curvature.matrix
    home = np.zeros(design.model.mv_count, dtype=int)
    for number, block in enumerate(design.tuning.blocks):
        home[block.mvs] = number
    home = np.repeat(home, len(design.tuning.move_cycles))
    own = hessian * (home[:, np.newaxis] == home)
    try:
        return float(np.abs(np.linalg.eigvals(np.linalg.solve(own, hessian - own))).max())
    except np.linalg.LinAlgError:
        return np.inf
