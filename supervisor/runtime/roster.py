"""Which variables can take part in a cycle, and under which settings."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from supervisor.arrays import Bools, Floats
from supervisor.control.situation import Settings
from supervisor.design.design import Design
from supervisor.runtime.entries import accept, loosest, with_entries
from supervisor.runtime.following import Following
from supervisor.runtime.guard import blocked
from supervisor.runtime.judging import FLAWS, History, Judgement, judge, within
from supervisor.runtime.readings import Readings
from supervisor.runtime.rules import Rules, rules_of


@dataclass(frozen=True)
class Standing:
    """What the roster remembers from one cycle to the next."""

    history: History  # the CVs, then the DVs
    following: Following
    entries: Floats  # the last good operator entries
    switches: Bools  # the CVs' and DVs' last good switches
    shed_mvs: Bools  # those of blocks that have shed; latched like any shed

    @classmethod
    def blank(cls, design: Design) -> "Standing":
        rules, mvs = rules_of(design.application), len(design.application.mvs)
        signals = len(rules.names) - mvs
        entries = np.full(len(rules.entries), np.nan)
        return cls(History.blank(signals), Following.blank(mvs), entries, np.ones(signals, bool), np.zeros(mvs, bool))


@dataclass(frozen=True)
class Roster:
    standing: Standing
    settings: Settings  # with the operator's entries and the wind-up flags

    fresh_cvs: Floats  # NaN unless it should correct the prediction
    dvs: Floats  # NaN unless it should be fed forward
    readbacks: Floats  # NaN unless it is good

    # These three are for the CVs, then the DVs.
    on: Bools
    flawed: Bools
    lost: Bools  # switched on, and of no use

    mvs_on: Bools
    mvs_sound: Bools  # the read-back, the mode and the limits are known
    mvs_offered: Bools  # on, sound and, unless only advising, in remote mode

    alarms: list[str]

    @property
    def live_cvs(self) -> Bools:
        return (self.on & ~self.lost)[: len(self.fresh_cvs)]

    @property
    def able_mvs(self) -> Bools:
        return self.mvs_offered & ~self.standing.following.refused & ~self.standing.shed_mvs


def call_roll(design: Design, past: Standing, readings: Readings) -> Roster:
    rules, cvs = rules_of(design.application), len(readings.cv_value)
    signals = len(past.switches)
    judged = judge(
        rules.checks,
        past.history,
        np.concatenate([readings.cv_value, readings.dv_value]),
        np.concatenate([readings.cv_quality, readings.dv_quality]),
        np.concatenate([readings.cv_sample_count, readings.dv_sample_count]),
        readings.elapsed,
    )
    # A bad switch leaves a CV or DV as it was, and takes an MV out.
    switch = np.concatenate([readings.cv_switch, readings.dv_switch, readings.mv_switch])
    switches, bad_switches = switch > 0, np.isnan(switch)
    switches[:signals] |= bad_switches[:signals] & past.switches
    on = rules.enabled & switches

    readbacks = within(rules.mv_valid, readings.mv_readback, readings.mv_quality)
    settings, lost, sound = design.settings, judged.lost, ~np.isnan(readbacks)
    entries, entry_alarms = accept(rules.entries, settings, readings.entries, past.entries)
    settings = with_entries(rules.entries, settings, entries)
    if rules.entries and np.isnan(entries).any():
        # A CV whose limit is not known counts as lost, so that the targets do not push it that way.
        sound &= ~np.isnan(settings.mv_limits).any(axis=1)
        lost = lost | np.pad(np.isnan(settings.cv_limits).any(axis=1), (0, signals - cvs))
        unknown = np.isnan(entries) & [point.field == "cv_limits" for point in rules.entries]
        settings = with_entries(rules.entries, settings, np.where(unknown, loosest(rules.entries), entries))

    offered = on[signals:] & sound & (readings.mv_remote | (design.application.mode == "advise"))
    following = past.following.after(readings, readbacks, settings, offered & readings.permit)
    released = readings.permit_was_off or not (readings.permit or readings.permit_bad)
    standing = Standing(judged.history, following, entries, switches[:signals], past.shed_mvs & (not released))
    return Roster(
        standing=standing,
        settings=blocked(settings, readings.mv_wound_low, readings.mv_wound_high),
        fresh_cvs=np.where(judged.fresh, judged.values, np.nan)[:cvs],
        dvs=np.where(on[:signals], judged.values, np.nan)[cvs:],
        readbacks=readbacks,
        on=on[:signals],
        flawed=judged.flaws > 0,
        lost=lost & on[:signals],
        mvs_on=on[signals:],
        mvs_sound=sound,
        mvs_offered=offered,
        alarms=[*_alarms(rules, judged, following, readbacks, on, bad_switches), *entry_alarms],
    )


def _alarms(
    rules: Rules, judged: Judgement, following: Following, readbacks: Floats, on: Bools, bad_switches: Bools
) -> Iterator[str]:
    signals = len(judged.flaws)
    for at in (judged.flaws * on[:signals]).nonzero()[0]:
        name, flaw = rules.names[at], FLAWS[judged.flaws[at]]
        yield f"{name} is lost: it {flaw}" if judged.lost[at] else f"{name} {flaw}, so the model stands in"
    for at in bad_switches.nonzero()[0]:
        yield f"{rules.names[at]}: its switch is bad, so it " + ("stays as it was" if at < signals else "is not moved")
    troubles = {"its read-back or mode is bad, so it is not moved": np.isnan(readbacks) & on[signals:]}
    if not following.clean:
        troubles |= {
            "the DCS keeps refusing its writes, so the others do without it": following.refused,
            "its read-back does not follow, so it counts as wound up": following.stuck_low | following.stuck_high,
        }
    for trouble, troubled in troubles.items():
        yield from (f"{rules.names[signals + at]}: {trouble}" for at in troubled.nonzero()[0])
