"""Small journals, and damage to them."""

import numpy as np

from supervisor.application.application import parse_application
from supervisor.runtime.journal import Journal
from supervisor.runtime.record import Event, Record
from tests.support.cases import plain

NAME = 'top, "é" =\\ x'
_APPLICATION = parse_application(plain({NAME: {"u": {"gain": 1}}}))
_PAGE = 4096


def record(number, **columns):
    """The CV reads the cycle's number, but has no value in the second cycle."""
    columns |= {"cv_value": np.array([np.nan if number == 2 else number]), "cv_quality": np.array([0.0])}
    return Record(number * 10**9, _APPLICATION, columns, {"tick": number}, (Event("alarm", NAME),))


def filled(path, numbers, **columns):
    with Journal(path, create=True) as journal:
        journal.append([record(number, **columns) for number in numbers])
    return path


def ticks_in(path):
    with Journal(path) as journal:
        return [each.facts["tick"] for each in journal.records()]


def damage(path, text):
    """Overwrites every page that holds the text, as a failing disk might."""
    content = path.read_bytes()
    pages = [content[start : start + _PAGE] for start in range(0, len(content), _PAGE)]
    assert any(text in page for page in pages)
    path.write_bytes(b"".join(b"\xff" * _PAGE if text in page else page for page in pages))
