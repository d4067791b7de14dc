"""Everything that the outside world tells one cycle."""

# ruff: noqa: RUF009  (`_each` is `field`)

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from connectors.quality import Quality
from supervisor.arrays import Bools, Floats, Ints


def _each(default: float | bool) -> Any:
    """A field that may be left out, and then has this value for each variable."""
    return field(default=None, metadata={"each": default})


@dataclass(frozen=True)
class Readings:
    """A field that starts with `cv_`, `mv_` or `dv_` has a value for each such variable. NaN means no number."""

    cv_value: Floats
    cv_quality: Ints
    dv_value: Floats
    dv_quality: Ints
    mv_readback: Floats
    mv_quality: Ints  # the worse of the read-back's and the mode's
    mv_pv: Floats
    mv_remote: Bools
    mv_wound_high: Bools
    mv_wound_low: Bools
    entries: Floats  # operator entries, in the order of `entries.entries_of`
    permit: bool = True  # good and on
    elapsed: int = 1  # intervals since the last cycle that was computed
    failures: int = 0  # cycles in a row, just before this one, that failed or were late

    permit_bad: bool = False
    permit_was_off: bool = False  # it was seen good and off between the last computed cycle and this one
    rival: bool = False  # something else is writing the heartbeat
    cv_switch: Floats = _each(1.0)  # the operator's switch: 1 on, 0 off, NaN bad
    dv_switch: Floats = _each(1.0)
    mv_switch: Floats = _each(1.0)
    cv_sample_count: Floats = _each(np.nan)
    dv_sample_count: Floats = _each(np.nan)
    mv_op: Floats = _each(np.nan)
    mv_valve: Floats = _each(np.nan)
    mv_last_sent: Floats = _each(np.nan)  # what the last computed cycle wrote to an engaged MV
    mv_last_refused: Bools = _each(False)
    mv_unstable: Bools = _each(False)  # the stability check's verdict on the variables that are available now

    def __post_init__(self) -> None:
        counts = {"cv": len(self.cv_value), "dv": len(self.dv_value), "mv": len(self.mv_readback)}
        for name, default in _OPTIONAL.items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.full(counts[name[:2]], default))

    @classmethod
    def healthy(cls, cvs: Floats, mvs: Floats, dvs: Floats) -> "Readings":
        """A plant whose values are all good, and whose loops are all handed over."""
        no = np.zeros(len(mvs), dtype=bool)
        cv_quality, dv_quality, mv_quality = (np.full(len(values), Quality.GOOD) for values in (cvs, dvs, mvs))
        return cls(cvs, cv_quality, dvs, dv_quality, mvs, mv_quality, mvs, ~no, no, no, np.zeros(0))


_OPTIONAL = {each.name: each.metadata["each"] for each in fields(Readings) if each.metadata}
