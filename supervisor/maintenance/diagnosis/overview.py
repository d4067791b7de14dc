"""The kept findings and the running indices, as plain data for the console."""

from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

from supervisor.errors import ApcError
from supervisor.jsonable import jsonable
from supervisor.maintenance.diagnosis.archive import Archive, read_reference
from supervisor.maintenance.diagnosis.comparison import Comparison
from supervisor.maintenance.diagnosis.indices import indices_of
from supervisor.maintenance.diagnosis.period import period_in_journal
from supervisor.maintenance.diagnosis.study import Study
from supervisor.runtime.journal import FILE_NAME, Journal

_WINDOW, _REFRESH = 200, 20  # cycles
_MOST_DIAGNOSES = 20


def overview(state: Path) -> dict[str, Any]:
    """`indices` cover the latest 200 cycles, and are None until there are enough. They cost a replay every 20."""
    archive = Archive(state)
    number = max(archive.reference_numbers(), default=0)
    reference = _reference(archive.reference_path(number)) if number else None
    indices = None
    if (state / FILE_NAME).exists():
        with Journal(state / FILE_NAME) as journal:
            first, last = journal.span()
            last -= last % _REFRESH
            newest = next(journal.records(last - 1, 1), None)
        if newest:
            indices = _indices(state, max(first, last - _WINDOW + 1), last, newest.time_ns, reference)
    return {
        "reference": reference and {"number": number, "from": reference.period.began, "to": reference.period.ended},
        "indices": indices,
        "diagnoses": archive.diagnoses(_MOST_DIAGNOSES),
    }


@lru_cache(maxsize=2)
def _reference(path: Path) -> Study:
    return Study(read_reference(path))


@lru_cache(maxsize=2)
def _indices(state: Path, first: int, last: int, _time_ns: int, reference: Study | None) -> Any:
    """The time is part of the cache's key, because a journal that is begun afresh uses the same ids."""
    with Journal(state / FILE_NAME) as journal:
        try:
            study = Study(period_in_journal(journal, first, last))
        except ApcError:  # too few cycles since the start, or since a retuning
            return None
    return jsonable(asdict(indices_of(Comparison(study, reference))))
