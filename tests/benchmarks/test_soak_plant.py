import pytest

from benchmarks.soak_plant import audited
from simulators.dcs import Dcs
from simulators.plants import catalogue
from simulators.tags import tags_of


@pytest.mark.parametrize(
    ("before", "write", "verdict"),
    [
        ({}, ("FC101.RSP", 8.7), "ok"),
        ({}, ("FC101.RSP", 8.74), "moved further than max_move"),
        ({"APC.PERMIT": False}, ("FC101.RSP", 8.6), "moved without the permit"),
        ({"FC101.MODE": "AUTO"}, ("FC101.RSP", 8.6), "moved a loop that is not in remote mode"),
        ({"FC101.RSP": 9.7}, ("FC101.RSP", 9.6), "ok"),
        ({"FC101.RSP": 9.7}, ("FC101.RSP", 9.8), "moved further outside the limits"),
        ({}, ("APC.PERMIT", True), "turned the permit on"),
        ({}, ("FC101.MODE", "RCAS"), "wrote a tag that is not its own"),
    ],
)
def test_the_soaks_auditor_can_tell_right_from_wrong(before, write, verdict):
    tags, notes = tags_of(Dcs(catalogue()["marlin"])), []
    for name, value in before.items():
        tags[name].write(value)
    audited(tags, notes.append)[write[0]].write(write[1])
    assert [note.partition(":")[0] for note in notes] == [verdict]
