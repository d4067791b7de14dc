"""`make bench`: our cycle and the peers' on the same problems, as the tables of docs/benchmarks.md."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import asyncio
import multiprocessing
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, get_args

import numpy as np

from benchmarks.speed import live
from benchmarks.speed.cases import Step, banded, closed_loop, design_of, heater
from benchmarks.speed.peers import CvxpyPeer, DoMpcPeer
from supervisor.application.controller import Kind
from supervisor.design.design import Design
from supervisor.design.review import review
from supervisor.runtime import cycle

Row = tuple[str, ...]
_ROUNDS = 3
_AGREEMENT = 1e-3  # of the first moves: 1 % of the large plants' move limit


def times(steps: list[Step]) -> np.ndarray:
    return np.array([step.milliseconds for step in steps])


def shown(milliseconds: np.ndarray) -> str:
    return f"{np.median(milliseconds):.3g} / {milliseconds.max():.3g}"


def verdict(value: float, target: float, *, least: bool, unit: str = "×") -> Row:
    met = value >= target if least else value <= target
    return (
        f"{value:.3g}{unit}" if value < 1000 else f"{value:.0f}{unit}",
        f"{'≥' if least else '≤'} {target:g}{unit}",
        "met" if met else "**missed**",
    )


def peer_times(peer: CvxpyPeer | DoMpcPeer, steps: list[Step]) -> tuple[np.ndarray, float]:
    """Also the largest difference from our moves. The first call, which compiles the problem, is not timed."""
    peer.moves(steps[0].situation)
    elapsed, difference = [], 0.0
    for step in steps:
        began = time.thread_time()
        moves = peer.moves(step.situation)
        elapsed.append(1e3 * (time.thread_time() - began))
        difference = max(difference, np.abs(moves - step.moves).max())
    if difference > _AGREEMENT:
        raise SystemExit(f"{peer.name} and apc disagree by {difference:.2g}")
    return np.array(elapsed), difference


def race(data: dict, peers: Iterable[type] = (), **loop: Any) -> tuple[list[Step], list[np.ndarray], list[float]]:
    """Our steps; our times and then each peer's; and how far each peer's moves differ from ours.

    All take turns, each from a fresh start, and a cycle counts at its best. That takes out other machines' noise.
    """
    rounds = []
    for _ in range(_ROUNDS):
        steps = closed_loop(design := design_of(data), **loop)
        theirs = [peer_times(peer(design), steps) for peer in peers]
        rounds.append([times(steps), *(elapsed for elapsed, _ in theirs)])
    return steps, list(np.min(rounds, axis=0)), [difference for _, difference in theirs]


def against_peers() -> Iterator[Row]:
    yield (
        "case",
        "apc, median / worst ms",
        "compared with",
        "its median / worst ms",
        "moves differ by",
        "ratio",
        "target",
        "",
    )
    cases = [("heater", heater(), {DoMpcPeer: 50, CvxpyPeer: 10}), ("10 × 20", banded(10), {CvxpyPeer: 10})]
    for name, data, peers in [*cases, ("40 × 80", banded(40), {CvxpyPeer: 5})]:
        loop = {"cycles": 40, "upsets": False} if name == "heater" else {}
        steps, (ours, *others), differences = race(data, peers, **loop)
        for (peer, target), theirs, difference in zip(peers.items(), others, differences, strict=True):
            faster = verdict(np.median(theirs) / np.median(ours), target, least=True)
            yield (
                f"{name}, central{binding(steps)}",
                shown(ours),
                peer.name,
                shown(theirs),
                f"{difference:.0e}",
                *faster,
            )
    yield "40 × 80, worst cycle over the peer's", "", "", "", "", *verdict(ours.max() / theirs.max(), 2, least=False)
    steps, (ours,), _ = race(banded(40, "square"))
    faster = verdict(np.median(theirs) / np.median(ours), 10, least=True)
    yield f"40 × 80, square{binding(steps)}", shown(ours), "that same peer run", shown(theirs), "", *faster
    for cv_limit in (9.0, 1.0):
        (_, (central,), _), (steps, (ours,), _) = (race(banded(40, kind, cv_limit)) for kind in ("central", "block"))
        slower = verdict(np.median(ours) / np.median(central), 3, least=False)
        slower = slower if cv_limit > 1 else (slower[0], "", "")
        yield (
            f"40 × 80, D-MPC in 8 blocks{binding(steps)}",
            shown(ours),
            "our central",
            shown(central),
            "",
            *slower,
        )


def binding(steps: list[Step]) -> str:
    return f"; CV limits bind in {np.mean([step.cv_limit_binds for step in steps]):.0%}"


def changes() -> Iterator[Row]:
    """The cycle after a change. The service builds and checks a new design on another thread, beforehand."""
    yield "at 40 × 80, central", "that cycle, ms", "off the cycle, ms", "over a normal cycle", "target", ""
    design = design_of(banded(40))
    steps = closed_loop(design)
    step, normal = steps[65], np.median(times(steps))
    changed = {"an MV drops out": {"u7.enabled": False}, "a CV drops out": {"y8.enabled": False}}
    changed |= {"a limit changes": {"u7.limits": [-0.3, 0.3]}, "a weight changes": {"y8.weight": 3}}
    for name, settings in changed.items():
        began = time.thread_time()
        revised = design.revised(settings)
        if revised.controller is not design.controller:
            review(revised)
        state, prepared = cycle.carry_over(step.state, design, revised), time.thread_time()
        cycle.step(revised, state, step.readings)
        elapsed = 1e3 * (time.thread_time() - prepared)
        yield name, f"{elapsed:.3g}", f"{1e3 * (prepared - began):.0f}", *verdict(elapsed / normal, 20, least=False)


def _sized(mvs: int, kind: str) -> Row:
    began = time.thread_time()
    design: Design = design_of(banded(mvs, kind))
    built = time.thread_time()
    review(design)
    checked = time.thread_time()
    steps = closed_loop(design, 40)
    solvers = ", ".join(sorted({step.solver for step in steps}))
    start_up = f"{built - began:.2f} + {checked - built:.2f}"
    return f"{mvs} × {2 * mvs}", kind, shown(times(steps)), start_up, f"{live.peak_megabytes():.0f}", solvers


def growth() -> Iterator[Row]:
    yield "size", "kind", "median / worst ms", "design + stability check, s", "peak MB", "solvers"
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        from benchmarks.speed.__main__ import _sized as sized  # by a name that the new process can import

        yield from (fresh.submit(sized, mvs, kind).result() for mvs in (10, 40, 100) for kind in get_args(Kind))


def _wall(command: list[str]) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return 1e3 * (time.perf_counter() - began)


def service() -> Iterator[Row]:
    yield "the whole service", "measured", "figure", "target", ""
    for mvs, target in ((40, 400), (100, 1500)):
        with live.served(banded(mvs)) as file:
            if mvs == 100:
                tags, ours, bare = asyncio.run(live.overhead(file))
                figures = f"{ours:.0f} ms beyond the solve, against {bare:.0f} ms for bare asyncua"
                yield (
                    f"a live cycle with {tags:,} tags and its journal",
                    figures,
                    *verdict(ours / bare, 1.5, least=False),
                )
            yield (
                f"memory at {mvs} × {2 * mvs}",
                "",
                *verdict(live.service_megabytes(file), target, least=False, unit=" MB"),
            )
    commands = [*live.APC, "--help"], [sys.executable, "-c", "import numpy"]
    ours, bare = np.median([[_wall(command) for command in commands] for _ in range(9)], axis=0)
    yield "`apc --help`", f"{ours:.0f} ms, against {bare:.0f} ms to import numpy", *verdict(ours / bare, 3, least=False)


TABLES: dict[str, Callable[[], Iterator[Row]]] = {
    table.__name__: table for table in (against_peers, changes, growth, service)
}

if __name__ == "__main__":
    for name in sys.argv[1:] or TABLES:
        for number, row in enumerate(TABLES[name]()):
            print("| " + " | ".join(row) + " |" + f"\n{'|---' * len(row)}|" * (number == 0), flush=True)
        print()
