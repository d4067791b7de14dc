"""The checks on a change of settings that depend on the running service and its plant."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from connectors.tags import LinkError
from supervisor.application.application import GROUPS, Application
from supervisor.design.design import Design
from supervisor.errors import Fault, InputError
from supervisor.runtime import cycle
from supervisor.runtime.cycle import CycleState
from supervisor.runtime.integrity import unstable_mvs
from supervisor.runtime.readings import Readings
from supervisor.runtime.revision import Revision
from supervisor.runtime.rules import rules_of
from supervisor.runtime.sampling import good_number
from supervisor.runtime.session import Session
from supervisor.runtime.tags import handshake_tag, missing_tags, tag_uses

_RELOADABLE = {"format", "description", "time_unit", "interval", "mode", "safety", "model", "controller", *GROUPS}


def read_again(revision: Revision, load: Callable[[], Application]) -> Revision:
    application = load()
    if faults := [*missing_tags(application), *_needing_a_restart(revision.file.application, application)]:
        raise InputError(application.locate(faults))
    revised = revision.on(Design.of(application))
    changed = ", ".join(_changed_settings(revision.file.application, revised.file.application)) or "nothing"
    news = [f"the file was reloaded, and {changed} changed", revised.news]
    return replace(revised, news="; ".join(filter(None, news)))


def require_stable(after: Design, before: Design, state: CycleState, readings: Readings) -> None:
    """New dynamics must also be stable without the variables that are out at present."""
    old, new = rules_of(before.application), rules_of(after.application)
    if (old.names, old.entries, len(readings.mv_pv)) != (new.names, new.entries, len(after.application.mvs)):
        return
    cvs, mvs = cycle.available(after, state, readings)
    if not (mvs.all() and np.array_equal(cvs, after.tracked)) and (unstable := unstable_mvs(after, cvs, mvs)).any():
        names = ", ".join(np.array(list(after.application.mvs))[unstable])
        raise InputError(f"{names} would be unstable with the variables that are available at present")


async def check_on_plant(session: Session, before: Application, after: Application) -> None:
    """New tags must be sound, and control must not begin without the operator."""
    known = set(tag_uses(before))
    new = [use for use in tag_uses(after) if use not in known]
    permit, advised = handshake_tag(after, "permit"), before.mode == "advise"
    taking_over = after.mode == "control" and (advised or permit != handshake_tag(before, "permit"))
    if taking_over and permit is None:
        raise InputError("only a restart can begin control without a permit")
    if not (new or taking_over):
        return
    try:
        await session.restore()
        if faults := await session.misfits(new):
            raise InputError(after.locate(faults.values()))
        if taking_over and good_number(await session.client.read([str(permit)]), permit) != 0:
            step = "turning advise into control" if advised else f"making {permit} the permit"
            raise InputError(f"turn the permit off before {step}")
    except LinkError as error:
        await session.lost(error)
        raise


def _needing_a_restart(before: Application, after: Application) -> Iterator[Fault]:
    old, new = (
        each.model_dump(exclude=dict.fromkeys(_RELOADABLE, True) | {"opcua": {"heartbeat", "permit"}})
        for each in (before, after)
    )
    changed = [key for key in new if old[key] != new[key]]
    changed += ["interval"] * (not math.isclose(before.interval_seconds, after.interval_seconds))
    return (Fault((key,), "can be changed only by a restart") for key in changed)


def _changed_settings(before: Application, after: Application) -> Iterator[str]:
    old, new = before.model_dump(), after.model_dump()
    for key in (key for key in new if old[key] != new[key]):
        if key not in GROUPS:
            yield key
            continue
        for name in old[key] | new[key]:
            if name in old[key] and name in new[key]:
                yield from (f"{name}.{each}" for each, value in new[key][name].items() if value != old[key][name][each])
            else:
                yield name
