"""The closed loop while no limit binds, in time and in frequency. Its parts stay sparse, for large plants."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from supervisor.arrays import Floats
from supervisor.design.design import Design
from supervisor.design.stability import correction_of, linear_law, with_positions
from supervisor.models.process import ProcessModel

Complex = NDArray[np.complexfloating]

_BLOWN_UP = 1e60
_DENSE_UP_TO = 100  # states


class Loop:
    """The controller as a linear system from the measured CVs y to the moves Δu.

        ŝ = kept·s(k) + correction·y(k)        Δu(k) = law·ŝ        s(k+1) = transition·ŝ + drive·Δu(k)

    Raises `LinAlgError` if the controller does not exist.
    """

    def __init__(self, design: Design) -> None:
        self._transition, self._drive = with_positions(design.predictor.model)
        self._kept, self._correction = correction_of(design, None)
        self._law = linear_law(design, None, None).toarray()
        self._horizon = design.tuning.horizon

    def respond(self, plants: Sequence[ProcessModel], upsets: Floats, cycles: int) -> tuple[Floats, Floats]:
        """The CVs and the moves after each column of `upsets` is added to the CVs of each plant.

        Both are cycles × variables × plants × upsets. They end early if a loop blows up.
        """
        (cv_count, cases), mv_count, count = upsets.shape, len(self._law), len(plants)
        plant_transition = sparse.block_diag([plant.transition for plant in plants], format="csr")
        plant_drive = sparse.block_diag([plant.drive[:, :mv_count] for plant in plants], format="csr")
        starts = np.cumsum([0, *(plant.order for plant in plants)])
        measured = starts[:-1] + np.arange(cv_count)[:, np.newaxis]
        plant_state, state = np.zeros((starts[-1], cases)), np.zeros((self._law.shape[1], count * cases))
        plant_state[measured] = upsets[:, np.newaxis]
        transition, drive, correction = map(_quickest, (self._transition, self._drive, self._correction))
        ceiling = _BLOWN_UP * np.abs(upsets).max()
        cvs: list[Floats] = []
        moves: list[Floats] = []
        while len(cvs) < cycles and np.abs(now := plant_state[measured]).max() < ceiling:
            state += correction @ (now.reshape(cv_count, -1) - state[:cv_count])
            move = self._law @ state
            state = transition @ state + drive @ move
            move = move.reshape(mv_count, count, cases)
            plant_state = plant_transition @ plant_state + plant_drive @ move.swapaxes(0, 1).reshape(-1, cases)
            cvs.append(now)
            moves.append(move)
        return np.array(cvs), np.array(moves)

    def estimated_radii(self, plants: Sequence[ProcessModel], cv_scale: Floats) -> Floats:
        """The rate at which the moves die away or grow on each plant, long after an upset of every CV."""
        upset = np.random.default_rng(0).normal(size=len(cv_scale)) * cv_scale
        _, moves = self.respond(plants, upset[:, np.newaxis], min(max(10 * self._horizon, 1000), 3000))
        return np.array([_growth(sizes) for sizes in np.abs(moves[..., 0]).max(axis=1).T])

    def frequency_response(self, z: Complex) -> Complex:
        """K(z) in u = −K·y, as frequencies × MVs × CVs."""
        mv_count, kept = len(self._law), self._kept
        entries = sparse.hstack([self._drive, self._transition @ self._correction])
        through = _transfer(self._transition @ kept, entries, self._law @ kept, z)
        from_moves, from_cvs = through[..., :mv_count], through[..., mv_count:] + self._law @ self._correction
        moves = np.linalg.solve(np.eye(mv_count) - from_moves, from_cvs)
        return np.asarray(-moves / (1 - 1 / z)[:, np.newaxis, np.newaxis])


def plant_response(plant: ProcessModel, z: Complex) -> Complex:
    """G(z), as frequencies × CVs × MVs."""
    to_moves = _transfer(plant.transition, plant.drive[:, : plant.mv_count], np.eye(plant.cv_count, plant.order), z)
    return np.asarray(to_moves * (1 - 1 / z)[:, np.newaxis, np.newaxis])


def _transfer(transition: sparse.csr_array, drive: sparse.csr_array, output: Floats, z: Complex) -> Complex:
    """output·(zI − transition)⁻¹·drive."""
    entries, order = drive.toarray().astype(complex), transition.shape[0]
    if order <= _DENSE_UP_TO:
        dense = transition.toarray()
        return np.array([output @ np.linalg.solve(each * np.eye(order) - dense, entries) for each in z])
    identity = sparse.eye_array(order)
    return np.array([output @ splu((each * identity - transition).tocsc()).solve(entries) for each in z])


def _quickest(matrix: sparse.csr_array) -> sparse.csr_array | Floats:
    return matrix.toarray() if matrix.shape[0] <= _DENSE_UP_TO else matrix


def _growth(sizes: Floats) -> float:
    """Per cycle, between the peaks of the last two quarters of the run, before it sinks into rounding error."""
    alive = np.flatnonzero(sizes > 1e-9 * sizes[: len(sizes) // 4 + 1].max())
    if not len(alive) or not (quarter := (end := alive[-1] + 1) // 4):
        return 0.0
    earlier, later = sizes[end - 2 * quarter : end].reshape(2, -1).max(axis=1)
    return float((later / max(earlier, 1e-300)) ** (1 / quarter))
