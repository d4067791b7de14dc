"""Everything that the outside world tells one cycle."""

from dataclasses import dataclass

import numpy as np

from connectors.quality import Quality
from supervisor.arrays import Bools, Floats, Ints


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
    permit: bool = True
    elapsed: int = 1  # intervals since the last cycle that was computed
    failures: int = 0  # cycles in a row, just before this one, that failed or were late

    @classmethod
    def healthy(cls, cvs: Floats, mvs: Floats, dvs: Floats) -> "Readings":
        """A plant whose values are all good, and whose loops are all handed over."""
        no = np.zeros(len(mvs), dtype=bool)
        cv_quality, dv_quality, mv_quality = (np.full(len(values), Quality.GOOD) for values in (cvs, dvs, mvs))
        return cls(cvs, cv_quality, dvs, dv_quality, mvs, mv_quality, mvs, ~no, no, no, np.zeros(0))
