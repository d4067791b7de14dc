"""Outages, second instances, missed cycles, restarts and changes of settings, over a real OPC UA connection."""

import asyncio
import copy
import json
import threading
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from connectors.tags import LinkError, RefusedError
from supervisor.application.application import parse_application
from supervisor.errors import ApcError, InputError
from supervisor.runtime import session
from supervisor.runtime.decision import CvStatus
from supervisor.runtime.store import Store

pytest_plugins = ["tests.support.bench_server"]

RAISED = {"y1.setpoint": 55}


def reload(run, changes):
    run.call(run.service.reload(lambda: parse_application(run.data).revised(changes)))
    return run.cycle()


def events(run, kind):
    return [(event.text, event.who) for record in run.records for event in record.events if event.kind == kind]


class TestTheLink:
    def test_after_a_short_break_it_finds_the_tags_in_their_new_namespace(self, rig):
        run = rig({"safety.shed_after": 100})
        run.cycle()
        run.cable.cut()
        run.cycle_until("link failed")
        run.cable.plug(namespace_index=3)
        run.cycle_until("ok")
        assert (run.facts["phase"], run.alarms, run.bench.written("U1.RSP")) == ("control", "", [50, 50])

    def test_an_outage_sheds_even_if_the_service_is_restarted_during_it(self, rig):
        run = rig(RAISED)
        run.cycle()
        run.cable.cut()
        run.cycle(3)
        assert run.facts["phase"] == "shed"
        run.start()
        run.cable.plug()
        assert run.cycle() == {"PERMIT": False}

    def test_an_outage_before_it_was_in_control_does_not_shed(self, rig):
        run = rig(RAISED)
        run.cable.cut()
        run.cycle(5)
        assert "cannot connect" in run.alarms
        run.cable.plug()
        run.cycle_until("ok")
        assert run.bench["U1.SP"] == 51

    @pytest.mark.parametrize(("error", "longest"), [(LinkError, 5), (RefusedError, 60)])
    def test_the_waits_between_tries_double_up_to_a_limit(self, rig, monkeypatch, error, longest):
        run, clock, tries = rig(), SimpleNamespace(now=0.0), []
        monkeypatch.setattr(session, "time", SimpleNamespace(monotonic=lambda: clock.now))

        async def connect():
            tries.append(clock.now)
            raise error("no")

        monkeypatch.setattr(run.service.link.client, "connect", connect)
        for clock.now in range(200):
            run.call(run.service.watch())
        waits = list(np.diff(tries))
        assert (waits[:6], waits[-1], max(waits)) == ([1, 1, 1, 1, 2, 4], longest, longest)  # 0.1, 0.2, … rounded up

    def test_the_cycles_missed_in_waiting_for_the_server_count(self, rig):
        run = rig()
        run.cycle()
        run.bench.before_read = lambda _: run.cable.snap()
        run.cycle()
        run.bench.before_read = lambda _: None
        assert run.facts["phase"] == "control"
        run.cycle(elapsed=20)
        assert run.facts["phase"] == "shed"

    def test_the_link_is_restored_between_slow_cycles(self, rig):
        run = rig()
        run.cycle()
        run.cable.cut()
        run.cable.plug()
        while run.cable.connections < 2:
            run.call(run.service.watch())
            run.call(asyncio.sleep(0.02))
        run.cycle()
        assert [record.facts["outcome"] for record in run.records] == ["ok", "ok"]

    def test_one_stall_is_one_late_cycle(self, rig):
        run = rig(RAISED)
        run.cycle()
        run.service._deadline = 0.1
        run.cable.block()
        threading.Timer(0.3, run.cable.plug).start()
        assert run.cycle() == {}
        run.service._deadline = 60
        assert run.cycle(elapsed=12)["HEARTBEAT"] == 2

    def test_a_tag_that_goes_away_takes_only_its_variable_with_it(self, rig):
        run = rig(RAISED)
        run.cycle()
        run.bench.statuses["Y2"] = "BadNodeIdUnknown"
        run.cycle(5)
        assert (run.facts["phase"], run.columns["cv_status"][1]) == ("control", CvStatus.LOST)
        del run.bench.statuses["Y2"]
        while run.alarms:
            run.cycle()
        assert run.columns["cv_status"][1] == CvStatus.GOOD
        run.bench.types["Y2"], run.bench.shown["Y2"] = "String", "50"
        run.cycle()
        assert run.columns["cv_status"][1] == CvStatus.ON_MODEL


class TestASecondInstance:
    def test_the_newcomer_stands_down_and_leaves_the_permit_alone(self, rig):
        first = rig(RAISED)
        first.cycle(3)
        second = rig({"y1.setpoint": 45})
        assert second.call(second.service.listen())
        for _ in range(8):
            assert "HEARTBEAT" in first.cycle()
            assert second.cycle() == {}
        assert second.facts["reason"] == "another instance is writing the heartbeat"
        assert second.cycle(8) == {}  # nor does it take over by itself
        second.switch_off_and_on()
        assert "U1.RSP" in second.cycle()

    def test_one_that_could_not_listen_first_writes_once(self, rig):
        first = rig(RAISED)
        first.cycle(3)
        second = rig()
        wrote = [(bool(second.cycle()), bool(first.cycle())) for _ in range(5)]
        assert wrote == [(True, True), *[(False, True)] * 4]

    @pytest.mark.parametrize("values", [range(4, 10), range(1000, 1006), [777] * 6, [1, 2, 1, 2, 1, 2]])
    def test_it_yields_to_any_other_writer(self, rig, values):
        run = rig(RAISED | {"u1.track": True})
        run.cycle(3)
        for value in values[:3]:
            run.bench["HEARTBEAT"] = value
            written = run.cycle()
        assert written == {}

    def test_a_dcs_that_resets_the_heartbeat_or_shows_it_late_is_no_rival(self, rig):
        run = rig()
        for _ in range(5):
            run.cycle()
            run.bench["HEARTBEAT"] = 0
        for _ in range(8):
            run.bench.shown["HEARTBEAT"] = run.bench.written("HEARTBEAT")[-4]
            run.cycle()
        assert run.bench.written("HEARTBEAT") == list(range(1, 14))

    def test_the_heartbeat_wraps_inside_an_int16(self, rig):
        run = rig()
        run.bench["HEARTBEAT"] = 29_998
        run.cycle(4)
        assert run.bench.written("HEARTBEAT") == [29_999, 30_000, 1, 2]

    def test_a_state_folder_serves_one_instance(self, tmp_path):
        with Store(tmp_path), pytest.raises(ApcError, match="another instance"), Store(tmp_path):
            pass


def test_missed_cycles_advance_the_model(rig):
    run = rig(RAISED)
    run.cycle(2)
    run.bench.advance(6)
    run.cycle(elapsed=7)
    assert run.columns["cv_prediction_error"] == pytest.approx([0, 0], abs=1e-6)


class TestRestart:
    def test_a_fresh_state_carries_on_as_if_nothing_had_happened(self, rig):
        moves = []
        for restart in (False, True):
            run = rig({"y1.setpoint": 51})
            run.bench.__init__()
            run.cycle(2)
            if restart:
                run.start()
            moves.append(run.cycle())
        assert moves[0] == moves[1]
        assert events(run, "start")[-1][0].startswith("resumed")

    @pytest.mark.parametrize(
        ("why", "changes", "period", "spoil"),
        [
            ("not recent", {}, 1e-9, None),
            ("another model", {"model.y1.u1.gain": 1.1}, 1000, None),
            ("damaged", {}, 1000, lambda text: text[:200]),
            ("damaged", {}, 1000, lambda text: json.dumps(json.loads(text) | {"state": {"memory": 3}})),
            ("damaged", {}, 1000, lambda text: text.replace('"format": 1', '"format": 2')),
        ],
    )
    def test_any_other_state_gives_a_start_without_a_bump(self, rig, tmp_path, why, changes, period, spoil):
        run = rig({"y1.setpoint": 51})
        run.cycle(2)
        run.stop()
        if spoil:
            path = tmp_path / "state 0" / "state.json"
            path.write_text(spoil(path.read_text()))
        run.bench.__init__()
        run.start(changes | {"y1.setpoint": 50}, period)
        assert run.cycle() == {"U1.RSP": 50, "U2.RSP": 50, "HEARTBEAT": 1}
        assert why in events(run, "start")[-1][0]

    @pytest.mark.parametrize("name", ["shed.json", "overrides.json"])
    def test_a_shed_or_overrides_that_cannot_be_read_need_the_operator(self, rig, tmp_path, name):
        run = rig(RAISED)
        run.stop()
        (tmp_path / "state 0" / name).write_bytes(b"\0\xff")
        run.start()
        assert run.cycle() == {"PERMIT": False}
        run.switch_off_and_on()
        run.start()
        assert "U1.RSP" in run.cycle()

    def test_a_state_folder_that_cannot_be_written_is_only_an_alarm(self, rig, tmp_path):
        (tmp_path / "state 0").touch()
        run = rig(RAISED)
        while "the state cannot be saved" not in (run.alarms if run.records else ""):
            assert "HEARTBEAT" in run.cycle()


class TestOverrides:
    def test_they_outlive_restarts_and_reloads_until_they_are_dropped(self, rig):
        run = rig()
        run.change({"y1.setpoint": 55, "u1.move_weight": 2, "u2.enabled": False})
        assert set(run.cycle()) == {"U1.RSP", "HEARTBEAT"}
        assert events(run, "change") == [
            ("y1.setpoint from 50.0 to 55.0; u1.move_weight from 1.0 to 2.0; u2.enabled from true to false", "tester")
        ]
        run.start()
        reload(run, {"y1.setpoint": 52, "y2.setpoint": 49})
        assert list(run.columns["cv_setpoint"]) == [55, 49]
        run.call(run.service.drop_override("y1.setpoint", "tester"))
        run.cycle()
        assert list(run.columns["cv_setpoint"]) == [52, 49]
        assert [(each.setting, each.value, each.who) for each in run.service.overrides] == [
            ("u1.move_weight", 2, "tester"),
            ("u2.enabled", False, "tester"),
        ]

    def test_a_tag_overrides_them(self, rig):
        run, entry = rig(), {"tag": "Y1.SP", "within": [40, 60]}
        run.change(RAISED)
        reload(run, {"y1.setpoint": entry})
        assert (run.service.overrides, run.columns["cv_setpoint"][0]) == ((), 50)
        with pytest.raises(InputError, match=r"comes from the tag Y1\.SP"):
            run.change(RAISED)

    @pytest.mark.parametrize(
        "changes",
        [
            {},
            {"mode": "advise"},
            {"u1.tag": "U3.RSP"},
            {"u1.mode": "none"},
            {"u1.limits": [9, 1]},
            {"nobody.weight": 1},
        ],
    )
    def test_what_is_invalid_or_belongs_in_the_file_is_refused(self, rig, changes):
        run = rig()
        with pytest.raises(InputError):
            run.change(changes)
        assert run.service.overrides == ()


class TestReload:
    @pytest.mark.parametrize(
        ("changes", "why"),
        [
            ({"u1.limits": [9, 1]}, "crossed"),
            ({"model.y1.u2.gain": 2, "model.y2.u1.gain": 2}, "unstable"),
            ({"y2.tag": "NOWHERE"}, "NOWHERE does not exist"),
            ({"safety.phase_tag": "PERMIT"}, "PERMIT is written"),
            ({"opcua.permit": None}, "is required in control mode"),
            ({"interval": 2}, "interval: can be changed only by a restart"),
        ],
    )
    def test_a_bad_file_leaves_the_old_one_in_force(self, rig, changes, why):
        run = rig(kind="block")
        assert reload(run, RAISED | changes) == {"U1.RSP": 50, "U2.RSP": 50, "HEARTBEAT": 1}
        assert why in run.alarms
        assert reload(run, RAISED)["U1.RSP"] == 51
        assert run.alarms == ""
        assert events(run, "change") == [("the file was reloaded, and y1.setpoint changed", "reload")]

    def test_advice_becomes_control_only_while_the_permit_is_off(self, rig):
        run = rig(RAISED | {"mode": "advise"})
        assert reload(run, {"mode": "control"}) == {}
        assert "turn the permit off" in run.alarms
        run.bench["PERMIT"] = False
        assert reload(run, {"mode": "control"}) == {"HEARTBEAT": 1}

    @pytest.mark.parametrize(("permit", "why"), [("none", "only a restart"), ("U1.ON", "turn the permit off")])
    def test_another_permit_does_not_overrule_the_operator(self, rig, permit, why):
        run = rig(RAISED)
        run.bench["PERMIT"] = False
        assert reload(run, {"opcua.permit": permit}) == {"HEARTBEAT": 1}
        assert why in run.alarms
        run.bench["U1.ON"] = False
        assert reload(run, {"opcua.permit": "U1.ON"}) == {"HEARTBEAT": 2}
        assert run.alarms == ""

    def test_without_a_permit_it_does_not_release_a_shed_that_is_yet_to_come(self, rig):
        run = rig(RAISED | {"opcua.permit": "none"})
        run.cycle()
        run.cable.cut()
        reload(run, {})
        run.cycle(2)
        run.cable.plug()
        run.cycle_until("ok")
        assert (run.facts["phase"], run.cycle()) == ("shed", {})

    def test_a_variable_can_be_taken_out_of_the_file_without_a_bump(self, rig):
        run = rig()
        run.cycle(2)
        data = copy.deepcopy(run.data)
        del data["mvs"]["u2"], data["cvs"]["y2"], data["model"]["y2"], data["model"]["y1"]["u2"]
        run.call(run.service.reload(partial(parse_application, data)))
        assert run.cycle() == {"U1.RSP": 50, "HEARTBEAT": 3}

    def test_without_a_permit_it_releases_a_shed(self, rig):
        run = rig({"opcua.permit": "none", "y1.critical": True})
        run.bench.statuses["Y1"] = "Bad"
        run.cycle()
        run.bench.statuses.clear()
        assert run.cycle() == {}
        assert "U1.RSP" in reload(run, {})
