"""Finds friction and play in a control valve, from its loop's output and its position or the loop's measurement."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from supervisor.arrays import Floats
from supervisor.maintenance.diagnosis.signals import detrended, lagged, noise_level, oscillation

_WIDTHS = np.concatenate([[0.0], np.geomspace(0.01, 1, 28)])  # as shares of the output's range
_JUMPS = np.array([0.0, 0.25, 0.5, 1.0])  # as shares of the width
_LAGS = (0, 0.5, 0.8, 1.2, 2, 3, 5, 8, 16, 32, 64, 128)  # cycles


@dataclass(frozen=True)
class Friction:
    """The valve model that fits best. Sizes are in the output's unit."""

    width: float  # how far the output must turn back before the valve follows
    jump: float  # how far the valve slips when it breaks free; zero for plain deadband
    left: float  # the share of a free valve's squared error that this model leaves
    misfit: float  # a free valve's RMS error


@dataclass(frozen=True)
class Stiction:
    """The verdict on a loop without a position tag."""

    flagged: bool
    certain: bool  # false when only the phase speaks, which a cycling disturbance or slow reset would give too
    evidence: str


def sticky_valve(output: Floats, width: Floats, jump: Floats) -> Floats:
    """Cycles × models: the positions of valves that rest until they are (width + jump)/2 behind the output, and
    then trail it by (width − jump)/2 until it stops or turns.
    """
    trail, position, heading = (width - jump) / 2, np.full(len(width), output[0]), np.zeros(len(width))
    positions = np.empty((len(output), len(width)))
    for now, demand in enumerate(output):
        way = np.sign(demand - position)
        moves = np.abs(demand - position) > trail + jump * (way != heading)
        position, heading = np.where(moves, demand - way * trail, position), way * moves
        positions[now] = position
    return positions


def friction_by_position(output: Floats, position: Floats) -> Friction:
    """Both are in per cent. The valve has a lag, and a free share of its last step stands for any delay."""
    width, jump, valves = _candidates(output)
    target, errors = (position - position.mean())[:, np.newaxis], []

    def slope(x: Floats, y: Floats) -> Floats:
        return np.asarray((x * y).sum(axis=0) / np.maximum((x * x).sum(axis=0), 1e-300))

    for lag in _LAGS[:8]:
        late = lagged(valves, lag)
        step = np.diff(late, axis=0, prepend=late[:1])
        late, step = late - late.mean(axis=0), step - step.mean(axis=0)
        late, rest = late - step * slope(step, late), target - step * slope(step, target)
        errors.append(((rest - late * slope(late, rest).clip(0.8, 1.25)) ** 2).mean(axis=0))
    return _best(width, jump, np.min(errors, axis=0))


def friction_by_measurement(output: Floats, measurement: Floats, delays: Sequence[int]) -> Friction:
    """The valve is followed by a lag and a dead time of any gain, beside a slow disturbance."""
    width, jump, valves = _candidates(output)
    measurement, errors = detrended(measurement, 3), []
    for lag in _LAGS:
        late = lagged(valves, lag)
        for delay in delays:
            model = detrended(np.pad(late, ((delay, 0), (0, 0)))[: len(late)], 3)
            explained = (measurement @ model) ** 2 / np.maximum((model**2).sum(axis=0), 1e-300)
            errors.append((measurement @ measurement - explained) / len(measurement))
    return _best(width, jump, np.min(errors, axis=0))


def stiction(output: Floats, measurement: Floats) -> Stiction:
    """Two tests of a loop that cycles.

    A sticking valve may explain the measurement much better than a free one. Failing that, a loop that cycles from
    too much gain has its output and measurement in step or opposed, while one whose integral action is winding
    against friction has them a quarter of a period apart.
    """
    cycling = oscillation(measurement)
    swing = cycling.period if cycling.present else len(output) / 50
    delays = np.unique(np.linspace(0, swing / 4, 12).round().astype(int)).tolist()
    friction = friction_by_measurement(output, measurement, delays)
    if friction.left < 2 / 3 and friction.misfit > max(2 * noise_level(measurement), 0.1 * measurement.std()):
        evidence = f"a valve that sticks over {friction.width:.3g} of output removes {1 - friction.left:.0%}"
        return Stiction(True, True, f"{evidence} of a free valve's squared error in the PV")
    if not cycling.present:
        return Stiction(False, False, "the loop does not cycle, and a free valve explains its PV")
    phase = _phase(output, measurement, cycling.period)
    return Stiction(phase > 45, False, f"the loop cycles with OP and PV {phase:.0f}° from being in step or opposed")


def _phase(output: Floats, measurement: Floats, period: float) -> float:
    """From 0° to 90°, by the cross-spectrum around the oscillation."""
    first, second = (np.fft.rfft(detrended(signal) * np.hanning(len(signal))) for signal in (output, measurement))
    near = np.abs(np.fft.rfftfreq(len(output)) * period - 1) < 0.35
    cross = (first * second.conj())[near].sum()
    return float(np.degrees(np.arctan2(abs(cross.imag), abs(cross.real))))


def _candidates(output: Floats) -> tuple[Floats, Floats, Floats]:
    width = np.repeat(_WIDTHS * np.ptp(output), len(_JUMPS))
    jump = width * np.tile(_JUMPS, len(_WIDTHS))
    # Twice the range is a valve that never moves.
    width, jump = np.append(width, 2 * np.ptp(output)), np.append(jump, 0.0)
    return width, jump, sticky_valve(output - output[0], width, jump)


def _best(width: Floats, jump: Floats, errors: Floats) -> Friction:
    """The first model is the free valve, which stands unless another is clearly better."""
    free = max(float(errors[0]), 1e-300)
    best = int(errors.argmin()) if errors.min() < 0.9 * free else 0
    return Friction(float(width[best]), float(jump[best]), float(errors[best] / free), free**0.5)
