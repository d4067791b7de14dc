"""Continuous-time dynamics, and their exact sampled form."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg import expm, matrix_balance, null_space

from supervisor.arrays import Floats


@dataclass(frozen=True)
class Sampled:
    """Dynamics in increments, for inputs that are held between cycles.

        Δx(k+1) = transition·Δx(k) + drive·Δu(k)
        Δy(k+1+delay) = output·Δx(k) + Σ_n direct[n]·Δu(k−n)

    `ramp` projects Δx onto the modes that integrate, and is zero when none does.
    """

    transition: Floats
    drive: Floats
    output: Floats
    direct: Floats
    delay: int
    ramp: Floats


class Dynamics(Protocol):
    """How some outputs respond to some inputs."""

    def sample(self, interval: float) -> Sampled: ...


@dataclass(frozen=True)
class StateSpace:
    """dx/dt = a·x + b·u and y(t + dead_time) = c·x + d·u."""

    a: Floats
    b: Floats
    c: Floats
    d: Floats
    dead_time: float = 0.0

    def sample(self, interval: float) -> Sampled:
        """The whole cycles of dead time become `delay`; the rest moves the instant at which the output is taken."""
        delay = max(math.ceil(self.dead_time / interval - 1e-9) - 1, 0)
        transition, drive = self._held_for(interval)
        partial, partial_drive = self._held_for(max((delay + 1) * interval - self.dead_time, 0.0))
        direct = self.c @ partial_drive + self.d
        return Sampled(transition, drive, self.c @ partial, direct[np.newaxis], delay, _ramp(self._rates()))

    def _held_for(self, duration: float) -> tuple[Floats, Floats]:
        """Φ and Γ, from exp([[a, b], [0, 0]]·t) = [[Φ, Γ], [0, I]]."""
        order, inputs = self.b.shape
        whole = expm(np.vstack([np.hstack([self.a, self.b]), np.zeros((inputs, order + inputs))]) * duration)
        return whole[:order, :order], whole[:order, order:]

    def _rates(self) -> Floats:
        """A matrix whose null space is the modes that integrate."""
        return self.a


@dataclass(frozen=True)
class DiscreteStateSpace(StateSpace):
    """x(k+1) = a·x(k) + b·u(k) at the sample time `every`, which divides both the interval and the dead time."""

    every: float = 1.0

    def _held_for(self, duration: float) -> tuple[Floats, Floats]:
        order, inputs = self.b.shape
        step = np.block([[self.a, self.b], [np.zeros((inputs, order)), np.eye(inputs)]])
        whole = np.linalg.matrix_power(step, round(duration / self.every))
        return whole[:order, :order], whole[:order, order:]

    def _rates(self) -> Floats:
        return self.a - np.eye(len(self.a))


def _ramp(rates: Floats) -> Floats:
    """R·(LᵀR)⁻¹·Lᵀ, where R and L span the right and left null spaces. Raises `LinAlgError` for a double integrator."""
    if not rates.size or not (right := null_space(rates, rcond=1e-12)).size:
        return np.zeros_like(rates)
    left = null_space(rates.T, rcond=1e-12)
    if np.linalg.matrix_rank(left.T @ right, tol=1e-10) < right.shape[1]:
        raise np.linalg.LinAlgError("it integrates twice")
    return np.asarray(right @ np.linalg.solve(left.T @ right, left.T))


def transfer_function(numerator: Floats, denominator: Floats, dead_time: float = 0.0) -> StateSpace:
    """numerator(s)/denominator(s)·exp(−dead_time·s), in descending powers of s, as a balanced companion form."""
    order = len(denominator) - 1
    num = np.concatenate([np.zeros(order + 1 - len(numerator)), numerator]) / denominator[0]
    den = denominator / denominator[0]
    # Time is counted in the mean time constant, or many lags in seconds would span too many decades to balance.
    last = np.flatnonzero(den)[-1]
    rate = abs(den[last]) ** (1 / last) if last else 1.0
    num, den = np.array([num, den]) / rate ** np.arange(order + 1)
    a = np.eye(order, k=-1)
    a[:1] = -den[1:]
    a, (scale, _) = matrix_balance(a, permute=False, separate=True) if order > 1 else (a, (np.ones(order), None))
    b = np.eye(order, 1) / scale[:, np.newaxis]
    c = (num[1:] - num[0] * den[1:]) * scale
    return StateSpace(rate * a, rate * b, c[np.newaxis], num[np.newaxis, :1], dead_time)


@dataclass(frozen=True)
class StepTable:
    """A step response given at t = every, 2·every, … after the dead time, with straight lines between.

    It stays at its last value, or keeps its last slope if it is `integrating`.
    """

    every: float
    values: Floats
    dead_time: float = 0.0
    integrating: bool = False

    def sample(self, interval: float) -> Sampled:
        times = self.dead_time + self.every * np.arange(len(self.values) + 1)
        values = np.concatenate([[0.0], self.values])
        slope = (values[-1] - values[-2]) / self.every if self.integrating else 0.0
        cycles = interval * np.arange(math.ceil(times[-1] / interval) + 1)
        response = np.interp(cycles, times, values) + slope * np.maximum(cycles - times[-1], 0.0)
        direct = np.diff(response)
        order = int(self.integrating)
        # The integrator supplies the final slope from the second cycle on, and the table holds the difference.
        direct[1:] -= slope * interval
        one = np.eye(order)
        drive = np.full((order, 1), slope * interval)
        return Sampled(one, drive, np.ones((1, order)), direct.reshape(-1, 1, 1), 0, one)
