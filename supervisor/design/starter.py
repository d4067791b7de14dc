"""The text of a first application and scenario around a model. All but the model is a placeholder."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from supervisor.application.rewriting import entry, flow
from supervisor.design.gains import rank

Model = dict[str, dict[str, dict[str, Any]]]

BLANK_MODEL: Model = {
    "temperature": {
        "fuel": {"gain": 2.0, "lag": 12, "dead_time": 2},
        "air": {"gain": -0.5, "lag": 8, "dead_time": 1},
        "feed": {"gain": -1.0, "lag": 10, "dead_time": 3},
    },
    "oxygen": {"fuel": {"gain": -0.4, "lag": 4, "dead_time": 1}, "air": {"gain": 0.6, "lag": 3, "dead_time": 1}},
}
BLANK_DVS = ["feed"]

_APPLICATION = """\
# {summary}
# Limits and setpoints are placeholders around zero: put in the plant's own, in engineering units.
format: 1
name: {name}
{time_unit:<23} # of every time in this file and its scenarios: s, min or h
{interval:<23} # the time between cycles
mode: advise            # computes and logs, and writes nothing; `control` moves the plant

# For `apc run`, fill this in and give each variable a tag, such as {{tag: FC101.SP, ...}}.
# opcua:
#   url: opc.tcp://127.0.0.1:4840
#   namespace: urn:example:dcs
#   security: none
#   heartbeat: APC.HEARTBEAT    # `control` needs these two, and each MV's mode: {{tag: FC101.MODE, remote: RCAS}}
#   permit: APC.PERMIT

mvs:                    # what the controller moves; limits and max_move, per cycle, are hard
{mvs}

cvs:                    # what it holds at a setpoint, or inside soft limits, or both
{cvs}

dvs:                    # measured disturbances, which are fed forward
{dvs}

model:                  # how each CV responds to each input; a missing pair is zero
{model}

controller:             # weights and horizons are derived from the model; `apc design` tunes them
  kind: central         # or square for economic targets, or block; `apc design` ranks the structures
"""
_SCENARIO = """\
# A run for `apc simulate`. The plant is the controller's own model, unless a `plant` is given.
format: 1
duration: {duration}
initial: {{}}             # where the plant rests at first, by name; what is left out is 0
events:
{events}
"""


def starter(name: str, model: Model, dvs: Sequence[str], time_unit: str, interval: float | None) -> tuple[str, str]:
    """The application and the scenario."""
    mvs = list(dict.fromkeys(each for row in model.values() for each in row if each not in dvs))
    gain = np.array([[row.get(mv, {}).get("gain", 0.0) for mv in mvs] for row in model.values()])
    responses = [response for row in model.values() for response in row.values()]
    settling = max(4 * np.sum(each.get("lag", 0)) + each.get("dead_time", 0) for each in responses)
    interval = interval or _round(settling / 50 or 1)
    settling = interval * math.ceil(max(settling / interval, 20))
    reach = dict(zip(model, (_round(np.abs(row).max() or 1) for row in gain), strict=True))

    held: list[int] = []  # as many CVs as the MVs can hold, integrating ones first
    integrates = [any(each.get("integrating") for each in row.values()) for row in model.values()]
    for cv in sorted(range(len(gain)), key=lambda cv: not integrates[cv]):
        held += [cv] * (len(held) < len(mvs) and rank(gain[[*held, cv]]) > len(held))
    cvs = {
        cv: {"setpoint": 0} if at in held else {"limits": [-10 * reach[cv], 10 * reach[cv]]}
        for at, cv in enumerate(model)
    }
    application = _APPLICATION.format(
        summary="Next: `apc check`, `apc design` and `apc simulate` on this file.",
        name=flow(name),
        time_unit=entry("time_unit", time_unit),
        interval=entry("interval", interval),
        mvs=_section({mv: {"limits": [-10, 10], "max_move": 1} for mv in mvs}),
        cvs=_section(cvs),
        dvs=_section({dv: {} for dv in dvs}) or "  # feed: {}",
        model=_section(model),
    )
    first = list(model)[held[0] if held else 0]
    events: list[tuple[dict[str, Any], str]] = [
        ({"set": {f"{first}.setpoint": reach[first] / 2}}, "a new setpoint"),
        *(({"set": {dv: 1}}, "a measured disturbance") for dv in dvs[:1]),
        ({"offset": {first: reach[first] / 4}}, "an unmeasured step"),
    ]
    times = [float(f"{2 * settling * at:.12g}") for at in range(len(events) + 1)]
    lines = [f"  - {flow({'at': at} | event)}  # {what}" for at, (event, what) in zip(times, events, strict=False)]
    return application, _SCENARIO.format(duration=flow(times[-1]), events="\n".join(lines))


def _section(entries: dict[str, Any]) -> str:
    return "\n".join(f"  {entry(name, value, 2)}" for name, value in entries.items())


def _round(value: float) -> float:
    """The nearest of 1, 2, 5, 10, 20, …"""
    power = math.floor(math.log10(value))
    return min((float(f"{digit}e{power}") for digit in (1, 2, 5, 10)), key=lambda each: abs(math.log(each / value)))
