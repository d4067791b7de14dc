"""Finds ways to split a plant into blocks, and ranks them by how much the blocks interact."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations, groupby

import numpy as np
from scipy.linalg import qr
from scipy.optimize import linear_sum_assignment

from supervisor.arrays import Bools, Floats
from supervisor.design.gains import equilibrated, relative_gain_array

EXHAUSTIVE_UP_TO = 6  # pairs; these have 22,482 structures
ZERO_BRG = 1e-9
_SHORTLIST = 10
_NEGATIVE_PAIR = 4.0  # as bad as a relative gain of 1/50: merging can mend its sign, but not a pair that is no pair

Members = tuple[tuple[int, ...], tuple[int, ...]]  # a block's CVs and MVs
Structure = tuple[Members, ...]


def interaction(relative_gains: list[float], strength: Floats, structure: Structure) -> float:
    """The largest |ln BRG|, plus the share of the responses' strength that lies between blocks. 0 is none."""
    balanced = _balanced(strength)
    kept = sum(balanced[np.ix_(cvs, mvs)].sum() for cvs, mvs in structure)
    return float(np.abs(np.log(np.maximum(np.abs(relative_gains), ZERO_BRG))).max() + max(1 - kept, 0.0))


def shortlist(gain: Floats, strength: Floats, with_setpoints: Bools) -> tuple[list[Structure], bool]:
    """The best few structures for each number of blocks from two up, and whether every one was tried.

    The search is over a well-conditioned square core. Each CV or MV outside it joins the block that it is nearest to.
    """
    cvs, mvs = _core(gain, with_setpoints)
    if len(cvs) < 2:
        return [], True
    core = equilibrated(gain[np.ix_(cvs, mvs)])
    merit = _ranking(core, strength[np.ix_(cvs, mvs)])
    everything, exhaustive = tuple(range(len(cvs))), len(cvs) <= EXHAUSTIVE_UP_TO
    found = partitions(everything, everything) if exhaustive else _merged(core, merit)
    ranked = sorted((each for each in found if len(each) > 1), key=lambda each: (len(each), merit(each)))
    by_count = [list(group) for _, group in groupby(ranked, len)]
    counts = np.unique(np.geomspace(1, len(by_count), _SHORTLIST).round().astype(int)) - 1
    chosen = [each for count in counts for each in by_count[count][: max(_SHORTLIST // len(counts), 1)]]
    return [_completed(structure, cvs, mvs, strength) for structure in chosen], exhaustive


def partitions(cvs: tuple[int, ...], mvs: tuple[int, ...]) -> Iterator[Structure]:
    """Every way to form blocks with as many MVs as CVs."""
    if not cvs:
        yield ()
    for size in range(1, len(cvs) + 1):
        for partners in combinations(cvs[1:], size - 1):
            other_cvs = tuple(cv for cv in cvs[1:] if cv not in partners)
            for own in combinations(mvs, size):
                for rest in partitions(other_cvs, tuple(mv for mv in mvs if mv not in own)):
                    yield (((cvs[0], *partners), own), *rest)


def _ranking(gain: Floats, strength: Floats) -> Callable[[Structure], tuple[bool, float]]:
    """A sort key: positive BRGs first, and then `interaction`, with each block worked out only once."""
    inverse, strength = np.linalg.pinv(gain), _balanced(strength)

    @cache
    def measure(block: Members) -> tuple[bool, float, float]:
        cvs, mvs = block
        relative_gain = np.linalg.det(gain[np.ix_(cvs, mvs)] @ inverse[np.ix_(mvs, cvs)])
        distance = abs(np.log(max(abs(relative_gain), ZERO_BRG)))
        return bool(relative_gain <= ZERO_BRG), float(distance), float(strength[np.ix_(cvs, mvs)].sum())

    def merit(structure: Structure) -> tuple[bool, float]:
        negative, distance, kept = zip(*map(measure, structure), strict=True)
        return any(negative), max(distance) - sum(kept)

    return merit


def _merged(gain: Floats, merit: Callable[[Structure], tuple[bool, float]]) -> Iterator[Structure]:
    """Starts from the pairs whose relative gains are nearest 1, and joins two blocks at a time."""
    relative = relative_gain_array(gain)
    cost = np.abs(np.log(np.maximum(np.abs(relative), ZERO_BRG))) + _NEGATIVE_PAIR * (relative <= ZERO_BRG)
    structure: Structure = tuple(((int(cv),), (int(mv),)) for cv, mv in np.transpose(linear_sum_assignment(cost)))

    coupling = np.abs(gain) * np.abs(relative).clip(1e-3, 1)

    @cache
    def link(one: Members, other: Members) -> float:
        """Per pair, or the largest block would swallow the rest."""
        pairs = np.ix_(one[0], other[1]), np.ix_(other[0], one[1])
        return float(sum(coupling[at].mean() for at in pairs))

    def joined(one: Members, other: Members) -> Structure:
        both = tuple(sorted(one[0] + other[0])), tuple(sorted(one[1] + other[1]))
        return tuple(sorted([both, *(block for block in structure if block not in (one, other))]))

    while len(structure) > 1:
        yield structure
        likely = sorted(combinations(structure, 2), key=lambda pair: -link(*pair))[:5]
        structure = min((joined(*pair) for pair in likely if link(*pair) >= link(*likely[0]) / 5), key=merit)


def _core(gain: Floats, with_setpoints: Bools) -> tuple[list[int], list[int]]:
    """Independent CVs, those with setpoints first, and as many independent MVs, by QR with pivoting."""
    gain = equilibrated(gain)
    if not (size := np.linalg.matrix_rank(gain, rtol=1e-9)):
        return [], []
    cvs = np.sort(qr((gain * np.where(with_setpoints, 1e5, 1.0)[:, np.newaxis]).T, pivoting=True)[2][:size])
    return cvs.tolist(), np.sort(qr(gain[cvs], pivoting=True)[2][:size]).tolist()


def _completed(structure: Structure, cvs: list[int], mvs: list[int], strength: Floats) -> Structure:
    blocks = [([cvs[at] for at in rows], [mvs[at] for at in columns]) for rows, columns in structure]
    strength = _balanced(strength)
    for mv in np.setdiff1d(np.arange(strength.shape[1]), mvs).tolist():
        max(blocks, key=lambda block: strength[block[0], mv].max())[1].append(mv)
    for cv in np.setdiff1d(np.arange(len(strength)), cvs).tolist():
        max(blocks, key=lambda block: strength[cv, block[1]].max())[0].append(cv)
    return tuple(sorted((tuple(sorted(rows)), tuple(sorted(columns))) for rows, columns in blocks))


def _balanced(strength: Floats) -> Floats:
    """Rescaled to equal row sums and equal column sums, which takes the units out. It sums to 1."""
    for axis in (1, 0) * 100:
        strength = strength / np.maximum(strength.sum(axis=axis, keepdims=True), 1e-300)
    return np.asarray(strength / (strength.sum() or 1.0))
