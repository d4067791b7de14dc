"""Move the MVs in a planned test, under the rules of control, and record it for `apc identify`."""

import argparse
import asyncio
import logging
import math
import shlex
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from supervisor.application.application import Application, load_application
from supervisor.application.section import SECONDS
from supervisor.cli._log import logged
from supervisor.cli._pace import Pace, add_simulator_options
from supervisor.cli._rehearsal import rehearsed
from supervisor.cli._state import default_state_folder
from supervisor.cli._terminal import console, number, positive_number, table
from supervisor.cli._wiring import connect, journalled_service
from supervisor.errors import ApcError, InputError
from supervisor.maintenance.steptest.plan import GUESSED_SETTLING, MovePlan, plan_test, settling_cycles
from supervisor.maintenance.steptest.player import BACK_OFF_AT, Player, Stage, design_for_test
from supervisor.runtime.draft import Outcome
from supervisor.runtime.engagement import Phase
from supervisor.runtime.service import Service
from supervisor.runtime.store import Store

_log = logging.getLogger(__name__)
_PATIENCE_WHEN_SHED = 10.0  # seconds for a lost link to come back, so that the permit can be cleared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("application", metavar="APP", type=Path, help="the application file; it needs no model")
    parser.add_argument(
        "--signal", choices=["prbs", "steps"], default="prbs", help="all MVs at once (default), or one at a time"
    )
    parser.add_argument(
        "--mv",
        metavar="NAME[=SIZE]",
        action="append",
        default=[],
        help="an MV to test, and how far it goes each way; may be repeated (default: all, by 5 %% of their spans)",
    )
    parser.add_argument("--settling", metavar="T", type=positive_number, help="the slowest CV's settling time")
    parser.add_argument("--duration", metavar="T", type=positive_number, help="of the test; longer is more exact")
    parser.add_argument("--state", metavar="DIR", type=Path, help="for the journal (default: apc-state/NAME-steptest)")
    parser.add_argument("--yes", action="store_true", help="start without asking")
    add_simulator_options(parser)


def execute(options: argparse.Namespace) -> int:
    application = load_application(options.application)
    application = rehearsed(application) if options.rehearse else application
    settling = math.ceil(options.settling / application.interval) if options.settling else settling_cycles(application)
    cycles = options.duration and math.ceil(options.duration / application.interval)
    sizes = dict(_sized(text, application) for text in options.mv)
    plan = plan_test(application, options.signal, sizes, settling or GUESSED_SETTLING, cycles)
    basis = "as given" if options.settling else "by the model" if settling else "a guess: give --settling"
    _show(application, plan, basis)
    if not options.yes and not sys.stdin.isatty():
        print("Nothing was moved. To run this plan, add --yes.")
        return 0
    if application.mode != "control":
        raise InputError(f"{options.application} is in advise mode, which writes nothing; a test needs `mode: control`")
    if not options.yes and not _confirmed():
        print("Nothing was moved.")
        return 0
    state = options.state or default_state_folder(application, "-steptest" + "-rehearsal" * options.rehearse)
    with logged():
        service, player = asyncio.run(_run(application, plan, state, options))
    return _conclude(service, player, state)


def _confirmed() -> bool:
    try:
        return console().input("Type yes to start: ").strip().lower() == "yes"
    except EOFError:
        return False


def _sized(text: str, application: Application) -> tuple[str, float | None]:
    name, _, size = text.rpartition("=")
    if text in application.mvs or not name:
        return text, None
    try:
        return name, positive_number(size)
    except (ValueError, argparse.ArgumentTypeError):
        raise InputError(f"--mv {text}: the size must be a number above zero") from None


def _show(application: Application, plan: MovePlan, basis: str) -> None:
    def lasting(cycles: int) -> str:
        return f"{cycles * application.interval:g} {application.time_unit}"

    rows = table("MV", "each way", "moves", "pattern", numbers=["each way", "moves"])
    shown = plan.levels[np.linspace(0, len(plan.levels) - 1, 70).astype(int)].astype(int)
    for (name, mv), size, moves, levels in zip(application.mvs.items(), plan.sizes, plan.moves, shown.T, strict=True):
        if size:
            pattern = "".join("─▔▁"[level] for level in levels)
            rows.add_row(name, f"{number(size)} {mv.unit}".strip(), str(moves), pattern)
    console().print(rows)
    length = len(plan.levels)
    hours = length * application.interval_seconds / SECONDS["h"]
    guarded = [name for name, cv in application.cvs.items() if cv.limits != (None, None)]
    print(f"The test takes {lasting(length)} ({hours:.3g} h), and holds each move for at least {lasting(plan.hold)}.")
    print(f"It is planned for a settling time of {lasting(plan.settling)} ({basis}).")
    print(
        f"It backs off when a CV has gone {BACK_OFF_AT:.0%} of the way to a limit: {', '.join(guarded)}."
        if guarded
        else "No CV has limits, so nothing will make it back off."
    )
    print("It moves only while the permit is on. Ctrl-C returns the MVs to where they started.", flush=True)


async def _run(
    application: Application, plan: MovePlan, state: Path, options: argparse.Namespace
) -> tuple[Service, Player]:
    design, player = design_for_test(application, plan)
    pace = Pace.of(application, options)
    ended, give_up = _stop_gently(player), math.inf

    def after_cycle() -> None:
        nonlocal give_up
        _commit(application, player)
        phase, now = service.engagement.phase, time.monotonic()
        give_up = min(give_up, now + _PATIENCE_WHEN_SHED) if phase == Phase.SHED else math.inf
        shed = phase == Phase.SHED and (now >= give_up or not _cut_off(service))
        if player.progress.stage == Stage.ENDED or shed or (player.stopping and phase != Phase.CONTROL):
            ended.set()

    link = await connect(application, [], rehearse=options.rehearse)
    try:
        link.adopt(design.application)
        await pace.require(link)
        with Store(state), journalled_service(design, link, state, pace.deadline) as service:
            await pace.run(service, after_cycle, ended)
    finally:
        await link.client.close()
    return service, player


def _cut_off(service: Service) -> bool:
    return service.latest is not None and service.latest.record.facts["outcome"] == Outcome.LINK_FAILED


def _stop_gently(player: Player) -> asyncio.Event:
    """The first signal has the setpoints restored, and a second Ctrl-C or SIGTERM ends the test at once."""
    ended = asyncio.Event()

    def stop(insistent: bool) -> None:
        if (player.stopping and insistent) or np.isnan(player.progress.origins).all():
            ended.set()
        else:
            _log.info("restoring the starting setpoints, from the next cycle on; Ctrl-C again leaves them as they are")
        player.stopping = True

    for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(each, stop, each != signal.SIGHUP)
    return ended


def _commit(application: Application, player: Player) -> None:
    """Commits the cycle, and logs what it changed."""
    before = player.progress
    player.commit()
    now, length = player.progress, len(player.move_plan.levels)
    for name, old, new in zip(application.mvs, before.origins, now.origins, strict=True):
        if math.isfinite(new) and new != old:
            _log.info("%s starts from %.7g", name, new)
    if now.share != before.share:
        _log.info("the steps are now %.0f %% of their planned size", 100 * now.share)
    if 10 * now.cycle // length > 10 * before.cycle // length:
        _log.info("%d %% done", 100 * now.cycle // length)


def _conclude(service: Service, player: Player, state: Path) -> int:
    progress = player.progress
    troubles = [f"the test shed: {service.engagement.reason}"] * bool(service.engagement.reason)
    if troubles and _cut_off(service):
        troubles.append("the link is down, so the permit may still be on")
    if progress.trouble and not player.stopping:
        troubles.append(f"the test gave up: {progress.trouble}, even with the MVs back where they started")
    troubles += _unrestored(service, player)
    if progress.cycle:
        share = (progress.cycle + 1) / len(player.move_plan.levels)
        print(f"{share:.0%} of the test is recorded. Next: apc identify {shlex.quote(str(state))} --model model.yaml")
    if troubles:
        raise ApcError("\n".join(troubles))
    print("The MVs are where they started.")
    return 0


def _unrestored(service: Service, player: Player) -> Iterator[str]:
    """The last read-back is older than the last write, so both must be at the start."""
    progress = player.progress
    read = service.latest.record.columns.get("mv_readback", np.nan) if service.latest else np.nan
    read = np.where(np.isfinite(read), read, progress.sent_to)
    sent = np.where(progress.engaged, progress.sent_to, read)
    for at, name in enumerate(service.design.application.mvs):
        origin, tolerance = progress.origins[at], player.tolerances[at]
        if max(abs(read[at] - origin), abs(sent[at] - origin)) > tolerance:
            since = f", was then sent to {sent[at]:.7g}" * bool(abs(sent[at] - read[at]) > tolerance)
            yield f"{name} is not restored: it was last at {read[at]:.7g}{since}, and started at {origin:.7g}"
