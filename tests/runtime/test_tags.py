"""Tags that exist, and still could never do their job."""

import pytest

from connectors.quality import Quality
from connectors.tags import DataType, Node, Sample
from supervisor.application.application import parse_application
from supervisor.runtime.sampling import readings_from
from supervisor.runtime.tags import tag_uses
from tests.support.bench import bench_application


def application(changes):
    return parse_application(bench_application()).revised(changes)


def misfit(changes, tag, kind):
    (use,) = (use for use in tag_uses(application(changes)) if use.tag == tag)
    return use.misfit(Node(None, DataType[kind], writable=True))


@pytest.mark.parametrize("kind", ["Int32", "Boolean"])
def test_a_mode_that_is_no_text_cannot_be_told_by_a_word(kind):
    assert f"{kind}, so it never equals the text in `remote`" in misfit({}, "U1.MODE", kind)


@pytest.mark.parametrize(
    ("remote", "kind", "value", "other"),
    [
        ("RCAS", "String", "RCAS ", "CAS"),
        (4, "String", "4", "5"),
        (["RCAS", 4], "Int32", 4, 5),
        (4, "Float", 4.0, 4.5),
        ("04", "Byte", 4, 0),
        (True, "Boolean", True, False),
        ("OFF", "Boolean", False, True),
    ],
)
def test_a_mode_is_read_in_the_type_of_its_tag(remote, kind, value, other):
    changes = {"u1.mode": {"tag": "U1.MODE", "remote": remote}}
    assert misfit(changes, "U1.MODE", kind) == ""
    for held, is_remote in [(value, True), (other, False)]:
        assert (
            readings_from(application(changes), {"U1.MODE": Sample(held, Quality.GOOD, "")}).mv_remote[0] == is_remote
        )


@pytest.mark.parametrize("setting", ["max_move", "max_move_down"])
def test_an_integer_setpoint_needs_room_for_a_whole_move(setting):
    assert "is an Int16, so it cannot make a move of less than 1" in misfit({f"u1.{setting}": 0.2}, "U1.RSP", "Int16")
    assert misfit({f"u1.{setting}": 1}, "U1.RSP", "Int16") == misfit({f"u1.{setting}": 0.2}, "U1.RSP", "Float") == ""
