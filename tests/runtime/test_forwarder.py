import numpy as np
import pytest

from connectors.influx import InfluxWriter, UnavailableError
from supervisor.application.application import parse_application
from supervisor.runtime.forwarder import Forwarder
from supervisor.runtime.journal import Journal
from supervisor.runtime.record import Event, Record
from tests.support.cases import plain

NAME = 'top, "é" =\\ x'
APPLICATION = parse_application(plain({NAME: {"u": {"gain": 1}}}))


def record(number):
    columns = {"cv_value": np.array([np.nan if number == 2 else number]), "cv_quality": np.array([0.0])}
    return Record(number * 10**9, APPLICATION, columns, {"tick": number}, (Event("alarm", NAME),))


def test_an_outage_and_a_restart_lose_nothing(tmp_path, influx):
    with Journal(tmp_path / "journal", create=True) as journal:
        forwarder = Forwarder(journal.path, InfluxWriter(influx.url, "apc"))
        journal.append([record(1)])
        forwarder.forward(journal)
        influx.stop()
        journal.append([record(2), record(3)])
        with pytest.raises(UnavailableError):
            forwarder.forward(journal)
        assert forwarder.backlog == 2
    influx.start()
    with Forwarder(journal.path, InfluxWriter(influx.url, "apc")):
        pass
    rows = influx.query("select * from apc_cv")
    assert [(row["variable"], row["value"]) for row in rows] == [(NAME, 1), (NAME, None), (NAME, 3)]
    assert [row["text"] for row in influx.query("select * from apc_event")] == [NAME] * 3
