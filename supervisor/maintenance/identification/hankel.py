"""Step responses as a state-space model, by the singular values of their Hankel matrix (Kung, 1978)."""

from dataclasses import dataclass

import numpy as np

from supervisor.arrays import Floats


@dataclass(frozen=True)
class Realisation:
    """x(k+1) = a·x(k) + b·u(k) and y(k) = c·x(k)."""

    a: Floats
    b: Floats
    c: Floats

    def steps(self, count: int) -> Floats:
        """Samples 1 to `count` × outputs × inputs."""
        state, steps = np.zeros_like(self.b), []
        for _ in range(count):
            state = self.a @ state + self.b
            steps.append(self.c @ state)
        return np.array(steps)

    def with_ramps(self, slopes: Floats) -> "Realisation":
        """Adds an integrator to each output that has a slope, per sample."""
        ramping = np.flatnonzero(slopes.any(axis=1))
        a = np.eye(len(self.a) + len(ramping))
        a[: len(self.a), : len(self.a)] = self.a
        return Realisation(
            a, np.vstack([self.b, slopes[ramping]]), np.hstack([self.c, np.eye(len(self.c))[:, ramping]])
        )


class Hankel:
    """M = U·Σ·Vᵀ, where block (i, j) of M is the pulse response at sample i + j − 1, and zero once it has settled."""

    def __init__(self, steps: Floats) -> None:
        """`steps` holds samples 1, 2, … × outputs × inputs."""
        count, self._outputs, self._inputs = steps.shape
        pulses = np.concatenate([np.diff(steps, axis=0, prepend=0.0), np.zeros_like(steps)])
        blocks = pulses[np.add.outer(np.arange(count), np.arange(count))]
        matrix = blocks.swapaxes(1, 2).reshape(count * self._outputs, -1)
        self._left, self.singular_values, self._right = np.linalg.svd(matrix, full_matrices=False)

    @property
    def rank(self) -> int:
        return int((self.singular_values > 1e-9 * self.singular_values[0]).sum())

    def realise(self, order: int) -> Realisation:
        """A = Σ^−½·Uᵀ·U↑·Σ^½; B and C are the first block of Σ^½·Vᵀ and of U·Σ^½."""
        left, root = self._left[:, :order], np.sqrt(self.singular_values[:order])
        a = (left[: -self._outputs].T @ left[self._outputs :]) * root / root[:, np.newaxis]
        return Realisation(a, root[:, np.newaxis] * self._right[:order, : self._inputs], left[: self._outputs] * root)


def smallest_realisation(steps: Floats, order: int | None, tolerance: float = 0.02) -> tuple[Realisation, float]:
    """Of this order, or the least that keeps every step response within `tolerance` of its output's peak.

    Returns the largest such error too. Outputs are scaled by their peaks first, or the small ones would be lost.
    """
    peaks = np.abs(steps).max(axis=(0, 2))[:, np.newaxis]
    peaks[peaks == 0] = 1.0
    hankel = Hankel(steps / peaks)
    most = min(hankel.rank, 400)
    for each in [min(order, most)] if order else np.unique(np.geomspace(1, most, 80).round().astype(int)):
        found = hankel.realise(each)
        error = float(np.abs(found.steps(len(steps)) - steps / peaks).max())
        if error <= tolerance:
            break
    return Realisation(found.a, found.b, found.c * peaks), error
