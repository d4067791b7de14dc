"""From the samples of an application's tags to a cycle's readings."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from connectors.quality import Quality
from connectors.tags import Sample
from supervisor.application.application import Application
from supervisor.application.handshake import Mode, Participant
from supervisor.arrays import Floats, Ints
from supervisor.runtime.readings import Readings
from supervisor.runtime.rules import rules_of
from supervisor.runtime.tags import handshake_tag

_ABSENT = Sample(None, Quality.BAD, "BadNoData")


def good_number(samples: Mapping[str, Sample], tag: str | None) -> float:
    """NaN if the tag has none."""
    sample = samples.get(tag or "")
    if sample is None or sample.quality != Quality.GOOD:
        return math.nan
    return number if math.isfinite(number := _number(sample)) else math.nan


def readings_from(application: Application, samples: Mapping[str, Sample]) -> Readings:
    """A tag without a sample is bad."""
    cvs, dvs, mvs = application.cvs.values(), application.dvs.values(), application.mvs.values()

    def numbers(tags: Iterable[str | None]) -> tuple[Floats, Ints]:
        found = [samples.get(tag or "", _ABSENT) for tag in tags]
        return np.array([_number(each) for each in found]), np.array([each.quality for each in found], dtype=int)

    def good_numbers(tags: Iterable[str | None]) -> Floats:
        return np.array([good_number(samples, tag) for tag in tags])

    def switches(variables: Iterable[Participant]) -> Floats:
        return np.abs(np.sign([good_number(samples, each.switch) if each.switch else 1.0 for each in variables]))

    modes = [(mv.mode, samples.get(mv.mode.tag, _ABSENT)) if isinstance(mv.mode, Mode) else None for mv in mvs]
    readbacks, readback_quality = numbers(mv.readback or mv.tag for mv in mvs)
    permit = good_number(samples, tag) if (tag := handshake_tag(application, "permit")) else 1.0
    return Readings(
        *numbers(cv.tag for cv in cvs),
        *numbers(dv.tag for dv in dvs),
        mv_readback=readbacks,
        mv_quality=np.maximum(readback_quality, [mode[1].quality if mode else Quality.GOOD for mode in modes]),
        mv_pv=good_numbers(mv.pv for mv in mvs),
        mv_remote=np.array([mode is None or _is_remote(*mode) for mode in modes]),
        mv_wound_high=np.abs(good_numbers(mv.windup.high for mv in mvs)) > 0,
        mv_wound_low=np.abs(good_numbers(mv.windup.low for mv in mvs)) > 0,
        entries=good_numbers(point.entry.tag for point in rules_of(application).entries),
        permit=abs(permit) > 0,
        permit_bad=math.isnan(permit),
        cv_switch=switches(cvs),
        dv_switch=switches(dvs),
        mv_switch=switches(mvs),
        cv_sample_count=good_numbers(cv.sample_count for cv in cvs),
        dv_sample_count=good_numbers(dv.sample_count for dv in dvs),
        mv_op=good_numbers(mv.op for mv in mvs),
        mv_valve=good_numbers(mv.valve for mv in mvs),
    )


def _number(sample: Sample) -> float:
    return math.nan if sample.value is None or isinstance(sample.value, str) else float(sample.value)


def _is_remote(mode: Mode, sample: Sample) -> bool:
    """The file's values are text, and are read in the type of the tag."""
    if sample.quality != Quality.GOOD or sample.value is None:
        return False
    if isinstance(sample.value, str):
        return sample.value.strip(" \0") in mode.remote
    return float(sample.value) in mode.numbers
