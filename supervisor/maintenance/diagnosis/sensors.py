"""Sensors that are frozen, bad or noisy. One that drifts looks like a disturbance, and is found with those."""

from collections.abc import Iterator

import numpy as np

from supervisor.arrays import Floats
from supervisor.maintenance.data.gaps import longest_run
from supervisor.maintenance.diagnosis.comparison import Comparison
from supervisor.maintenance.diagnosis.findings import Cause, Finding
from supervisor.maintenance.diagnosis.signals import noise_level
from supervisor.runtime.decision import CvStatus

_SHORTEST_FREEZE = 15  # cycles


def sensor_findings(comparison: Comparison) -> Iterator[Finding]:
    for cv in range(len(comparison.now.cvs)):
        if finding := _frozen(comparison, cv) or _untrusted(comparison, cv) or _noisy(comparison, cv):
            yield finding


def _stillest(values: Floats) -> slice:
    return longest_run(np.diff(values) == 0)


def _frozen(comparison: Comparison, cv: int) -> Finding | None:
    """An analyser holds its value between samples, so a stretch must be long beside the reference's longest."""
    now, good = comparison.now, comparison.good
    values, name = now.period["cv_value"][:, cv], now.cvs[cv]
    still = _stillest(values)
    usual = _stillest(good.period["cv_value"][:, cv] if good else values[: still.start])
    cycles, usual_cycles = still.stop - still.start, usual.stop - usual.start
    if cycles < max(_SHORTEST_FREEZE, 3 * usual_cycles):
        return None
    # A coarse or noiseless sensor rightly stands still on a steady plant.
    steps = np.abs(np.diff(values))
    resolution = steps[steps > 0].min() if (steps > 0).any() else 0.0
    due = np.ptp(now.modelled[still, cv])
    was_lively = usual_cycles < 3 and (good is not None or still.start > _SHORTEST_FREEZE)
    was_noisy = was_lively and noise_level(
        (good.residual if good else now.residual[: still.start])[:, cv]
    ) > 1e-3 * np.ptp(values)
    if not was_noisy and due <= max(3 * resolution, 3 * comparison.noise[cv]):
        return None
    evidence = (
        f"it read exactly {values[still.start]:.6g} for {now.duration(cycles)}, from {now.duration(still.start)} on",
        f"by the model it should have moved by {due:.3g} in that time",
    )
    step = f"Switch {name} off in the controller, and have the instrument and its link checked."
    return Finding(Cause.SENSOR, name, f"The sensor of {name} is frozen", evidence, step, 1.0)


def _untrusted(comparison: Comparison, cv: int) -> Finding | None:
    def share(statuses: Floats) -> float:
        return float(np.isin(statuses[:, cv], (CvStatus.ON_MODEL, CvStatus.LOST)).mean())

    now, good = comparison.now, comparison.good
    lost, name = share(now.period["cv_status"]), now.cvs[cv]
    if lost < 0.1 + (share(good.period["cv_status"]) if good else 0):
        return None
    evidence = (f"the controller could not use it in {lost:.0%} of the cycles",)
    step = "Have the instrument and its link checked, and see whether its `range` is too narrow."
    return Finding(Cause.SENSOR, name, f"The sensor of {name} gives bad values", evidence, step, 0.97)


def _noisy(comparison: Comparison, cv: int) -> Finding | None:
    now, good = comparison.now, comparison.good
    if good is None:
        return None
    # Jittery moves through a wrong model roughen the residual, and a real swing roughens the CV; noise does both.
    later = slice(len(now.period) // 2, None)
    level = min(float(noise_level(values[later, cv])) for values in (now.residual, now.actual.cvs))
    bends = np.diff(now.residual[later, cv], 2)
    if level < 2.5 * good.noise[cv] or bends[1:] @ bends[:-1] > -0.4 * bends @ bends:  # white noise gives −2/3
        return None
    name = now.cvs[cv]
    evidence = (f"its noise is {level:.3g}, against {good.noise[cv]:.3g} in the reference",)
    step = "Have the instrument, its wiring and its damping checked. Until then, filter it."
    return Finding(Cause.SENSOR, name, f"The sensor of {name} has become noisy", evidence, step, 0.93)
