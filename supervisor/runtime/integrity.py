"""Whether the loop is still stable when some variables have dropped out. The check runs outside the cycle."""

import asyncio
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache

import numpy as np

from supervisor.arrays import Bools
from supervisor.design.design import Design
from supervisor.design.stability import UNSTABLE_ABOVE, spectral_radius

_KEPT = 256


def unstable_mvs(design: Design, cvs: Bools, mvs: Bools) -> Bools:
    """The MVs of the blocks that must shed, for the rest to be stable with these CVs tracked and MVs moving."""
    blocks = design.tuning.blocks

    def members(chosen: Iterable[int]) -> Bools:
        return np.isin(np.arange(len(mvs)), [mv for at in chosen for mv in blocks[at].mvs])

    @cache
    def unstable(kept: frozenset[int]) -> bool:
        moving = mvs & members(kept)
        return (
            bool(moving.any() and cvs.any()) and spectral_radius(design, live_cvs=cvs, live_mvs=moving) > UNSTABLE_ABOVE
        )

    live = frozenset(at for at, block in enumerate(blocks) if mvs[block.mvs].any())
    return members(live - _stable_part(live, unstable))


def _stable_part(blocks: frozenset[int], unstable: Callable[[frozenset[int]], bool]) -> frozenset[int]:
    """Drops groups of blocks that are unstable together, each cleared of its bystanders, until the rest is stable."""
    while unstable(blocks):
        culprits = blocks
        for block in sorted(blocks):
            if unstable(culprits - {block}):
                culprits -= {block}
        blocks -= culprits
    return blocks


class Verdicts:
    """Rules on each set of variables once, on a thread of its own."""

    def __init__(self) -> None:
        self._worker = ThreadPoolExecutor(1, "stability")
        self._controller: object = None
        self._known: dict[bytes, Future[Bools]] = {}

    async def on(self, design: Design, cvs: Bools, mvs: Bools, patience: float | None) -> Bools:
        """A verdict that takes longer than `patience` seconds comes in a later cycle, and control goes on till then."""
        nothing = np.zeros_like(mvs)
        if mvs.all() and np.array_equal(cvs, design.tracked):  # checked before the design was taken into use
            return nothing
        if design.controller is not self._controller or len(self._known) > _KEPT:
            self._controller, self._known = design.controller, {}
        if (verdict := self._known.get(key := cvs.tobytes() + mvs.tobytes())) is None:
            self._known = {other: each for other, each in self._known.items() if not each.cancel()}
            verdict = self._known[key] = self._worker.submit(unstable_mvs, design, cvs, mvs)
            await asyncio.wait([asyncio.wrap_future(verdict)], timeout=patience)
        return verdict.result() if verdict.done() else nothing
