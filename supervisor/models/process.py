"""The whole plant's model, as one sparse system in increments."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from supervisor.arrays import Bools, Floats, Ints
from supervisor.models.dynamics import Sampled
from supervisor.models.transforms import Transforms

_ROUNDING = 1e-10
_SETTLED = 0.02
_LONGEST_SETTLING = 1000


@dataclass(frozen=True)
class Part:
    """The response of some CVs to some inputs; usually one of each."""

    cvs: tuple[int, ...]
    inputs: tuple[int, ...]
    dynamics: Sampled


class ProcessModel:
    """ξ(k+1) = transition·ξ(k) + drive·Δu(k), where u is the MVs followed by the DVs.

    The state ξ is the CVs themselves; then each CV's unmeasured drift per cycle; then, for each CV, the increments
    that are on their way through the dead time; then each part's Δx. Nothing is truncated, and a plant at rest is
    its CVs followed by zeros.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        cv_count: int,
        mv_count: int,
        dv_count: int,
        cv_transforms: Transforms | None = None,
        input_transforms: Transforms | None = None,
    ) -> None:
        """With transforms, the system is in the transformed units."""
        self.parts = tuple(parts)
        self.cv_transforms, self.input_transforms = cv_transforms or Transforms(), input_transforms or Transforms()
        self.transformed = bool(cv_transforms or input_transforms)
        self.cv_count, self.mv_count, self.dv_count = cv_count, mv_count, dv_count
        queue_lengths = np.zeros(cv_count, dtype=int)
        for part in parts:
            np.maximum.at(queue_lengths, list(part.cvs), part.dynamics.delay + len(part.dynamics.direct) - 1)
        edges = 2 * cv_count + np.cumsum([0, *queue_lengths, *(len(part.dynamics.transition) for part in parts)])
        spans = [np.arange(start, end) for start, end in pairwise(edges)]
        self.order = int(edges[-1])
        self._queues = [np.concatenate([[cv], span]) for cv, span in enumerate(spans[:cv_count])]
        self.part_states: list[Ints] = spans[cv_count:]
        self.transition, self.drive = self._assemble()
        self._forecast = 0, sparse.csr_array((0, 0))  # the last one, since a design asks for it several times

    def _assemble(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        transition, drive = _Blocks(), _Blocks()
        for cv, queue in enumerate(self._queues):
            drift = self.cv_count + cv
            transition.add([cv, drift], [cv, drift], np.array([[1.0, 1.0], [0.0, 1.0]]))
            transition.add_diagonal(queue[:-1], queue[1:])
        for part, states in zip(self.parts, self.part_states, strict=True):
            dynamics = part.dynamics
            transition.add(states, states, dynamics.transition)
            drive.add(states, part.inputs, dynamics.drive)
            for row, cv in enumerate(part.cvs):
                slots = self._queues[cv][dynamics.delay :][: len(dynamics.direct)]
                transition.add(slots[:1], states, dynamics.output[row])
                drive.add(slots, part.inputs, dynamics.direct[:, row])
        return transition.matrix(self.order, self.order), drive.matrix(self.order, self.mv_count + self.dv_count)

    def at_rest(self, cvs: Floats) -> Floats:
        """The state of a plant that is steady at these values."""
        return np.concatenate([cvs, np.zeros(self.order - self.cv_count)])

    @cached_property
    def integrating(self) -> Bools:
        """Which CVs ramp after a step."""
        found = np.zeros(self.cv_count, dtype=bool)
        for part in self.parts:
            output = part.dynamics.output
            slopes = np.abs(output @ part.dynamics.ramp).sum(axis=1)
            found[list(part.cvs)] |= slopes > 1e-10 * np.abs(output).sum(axis=1)
        return found

    @cached_property
    def growth(self) -> float:
        """The largest open-loop pole, which is above 1 for an unstable plant."""
        poles = [np.linalg.eigvals(part.dynamics.transition) for part in self.parts]
        return float(np.abs(np.concatenate([[0.0], *poles])).max())

    @property
    def unstable(self) -> bool:
        return self.growth > 1 + 1e-9

    def observed_by(self, cvs: Bools) -> Bools:
        """The states that these CVs depend on."""
        return spread_from(self.transition.T, self.at_rest(cvs.astype(float)) > 0)

    @cached_property
    def steady(self) -> sparse.csr_array:
        """Maps ξ to each CV's final value with no further input; if it integrates, to its final slope per cycle."""
        steady = _Blocks()
        for cv, queue in enumerate(self._queues):
            states = np.array([self.cv_count + cv]) if self.integrating[cv] else queue
            steady.add([cv], states, np.ones(len(states)))
        for part, states in zip(self.parts, self.part_states, strict=True):
            output, ramp, identity = part.dynamics.output, part.dynamics.ramp, np.eye(len(states))
            to_come = output @ np.linalg.solve(identity - part.dynamics.transition + ramp, identity - ramp)
            ramps = self.integrating[list(part.cvs), np.newaxis]
            steady.add(part.cvs, states, np.where(ramps, output @ ramp, to_come))
        return steady.matrix(self.cv_count, self.order)

    @cached_property
    def gain(self) -> Floats:
        """Steady-state gains, CVs × inputs. An integrating CV's row is a slope per cycle."""
        gain = (self.steady @ self.drive).toarray()
        # What rounding leaves of a response that returns to zero would pass for a gain once its row is rescaled.
        return np.where(np.abs(gain) > _ROUNDING * (abs(self.steady) @ abs(self.drive)).toarray(), gain, 0.0)

    @property
    def mv_gain(self) -> Floats:
        return self.gain[:, : self.mv_count]

    def forecast(self, cycles: int) -> sparse.csr_array:
        """Maps ξ to the CVs now and in the following cycles with no further input; row = CV × cycles + cycle."""
        if (kept := self._forecast)[0] == cycles:
            return kept[1]
        rows = [sparse.eye_array(self.cv_count, self.order, format="csr")]
        for _ in range(cycles - 1):
            rows.append(rows[-1] @ self.transition)
        by_cv = np.arange(cycles * self.cv_count).reshape(cycles, -1).T.ravel()
        self._forecast = kept = cycles, sparse.vstack(rows, format="csr")[by_cv]
        return kept[1]

    def step_response(self, cycles: int) -> Floats:
        """CVs × cycles × inputs: the response 1, 2, … cycles after a unit step."""
        return np.asarray((self.forecast(cycles) @ self.drive).toarray()).reshape(self.cv_count, cycles, -1)

    def settling_cycles(self) -> int:
        """Cycles until every stable response to an MV, or an integrator's slope, stays within 2 % of its peak.

        An unstable plant never settles, and gets the cycles in which it grows fifty-fold.
        """
        if self.unstable:
            return min(math.ceil(-math.log(_SETTLED) / math.log(self.growth)), _LONGEST_SETTLING)
        state = self.drive[:, : self.mv_count]
        final = self.mv_gain
        peak, previous, settled = np.abs(final), np.zeros_like(final), 1
        for cycle in range(1, _LONGEST_SETTLING + 1):
            response = state[: self.cv_count].toarray()
            shape = np.where(self.integrating[:, np.newaxis], response - previous, response)
            peak = np.maximum(peak, np.abs(shape))
            if (np.abs(shape - final) > _SETTLED * peak).any():
                settled = cycle + 1
            elif cycle > 2 * settled + max(len(queue) for queue in self._queues):
                break
            state, previous = self.transition @ state, response
        return settled

    def restricted(self, known: Bools) -> "ProcessModel":
        """The model without the responses to MVs where `known`, CVs × MVs, is false."""
        known = np.hstack([known, np.ones((self.cv_count, self.dv_count), dtype=bool)])
        parts = []
        for part in self.parts:
            masks, whole = known[np.ix_(part.cvs, part.inputs)], part.dynamics
            for mask in np.unique(masks[masks.any(axis=1)], axis=0):
                rows = (masks == mask).all(axis=1)
                kept = replace(
                    whole, drive=whole.drive * mask, output=whole.output[rows], direct=whole.direct[:, rows] * mask
                )
                parts.append(Part(tuple(np.array(part.cvs)[rows]), part.inputs, kept))
        return ProcessModel(
            parts, self.cv_count, self.mv_count, self.dv_count, self.cv_transforms, self.input_transforms
        )


def spread_from(links: sparse.csr_array, reached: Bools) -> Bools:
    """All the states that these lead to, where links[i, j] is not zero if j leads to i."""
    links = abs(links)
    while not np.array_equal(wider := reached | (links @ reached > 0), reached):
        reached = wider
    return reached


class _Blocks:
    """Collects dense blocks into a sparse matrix; overlaps add."""

    def __init__(self) -> None:
        self._rows: list[Ints] = [np.zeros(0, dtype=int)]
        self._columns: list[Ints] = [np.zeros(0, dtype=int)]
        self._values: list[Floats] = [np.zeros(0)]

    def add(self, rows: Sequence[int] | Ints, columns: Sequence[int] | Ints, block: Floats) -> None:
        self._rows.append(np.repeat(rows, len(columns)))
        self._columns.append(np.tile(columns, len(rows)))
        self._values.append(block.ravel())

    def add_diagonal(self, rows: Ints, columns: Ints) -> None:
        self._rows.append(rows)
        self._columns.append(columns)
        self._values.append(np.ones(len(rows)))

    def matrix(self, rows: int, columns: int) -> sparse.csr_array:
        where = np.concatenate(self._rows), np.concatenate(self._columns)
        matrix = sparse.csr_array((np.concatenate(self._values), where), shape=(rows, columns))
        matrix.eliminate_zeros()
        return matrix
