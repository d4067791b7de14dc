"""The rules of docs/dcs.md, each over a real OPC UA connection."""

import math
import time
from dataclasses import replace

import numpy as np
import pytest

from supervisor.errors import InputError
from supervisor.runtime import cycle
from supervisor.runtime.decision import CvStatus, MvStatus

pytest_plugins = ["tests.support.bench_server"]

RAISED = {"y1.setpoint": 55}
MOVES = {"U1.RSP", "U2.RSP"}
# Stable as four loops. Without the third, the first two have a relative gain of 1 / (1 − 2·2) < 0.
FRAGILE = [[1, 2, 1, 0], [2, 1, -2, 0], [-2, 2, 1, 0], [0, 0, 0, 1]]


def with_moves(run, monkeypatch, change):
    """Makes the solver lie."""
    controller = run.service.design.controller
    honest = controller.propose

    def propose(*arguments):
        proposal = honest(*arguments)
        return replace(proposal, plan=replace(proposal.plan, moves=change(proposal.plan.moves)))

    monkeypatch.setattr(controller, "propose", propose)


class TestTheDcsIsInCharge:
    def test_it_moves_and_beats_last(self, rig):
        run = rig(RAISED)
        assert list(run.cycle()) == ["U1.RSP", "U2.RSP", "HEARTBEAT"]
        run.cycle(60)
        assert run.bench.levels == pytest.approx([55, 50], abs=1e-3)

    def test_advice_writes_nothing_at_all(self, rig):
        run = rig(RAISED | {"mode": "advise", "u1.track": True, "safety.phase_tag": "PHASE", "y2.critical": True})
        run.bench["U1.SP"], run.bench.statuses["Y2"] = 51, "BadSensorFailure"
        assert run.cycle(6) == {}
        assert run.columns["mv_move"][0] == 1

    def test_nor_does_advice_whose_first_cycle_fails(self, rig, monkeypatch):
        run = rig({"mode": "advise", "safety.phase_tag": "PHASE"})
        with_moves(run, monkeypatch, lambda moves: 1 / 0)
        assert run.cycle(4) == {}
        assert run.facts["phase"] == "advise"

    @pytest.mark.parametrize("status", ["Good", "BadCommunicationError", "UncertainLastUsableValue"])
    def test_a_permit_that_is_off_or_bad_stops_the_moves(self, rig, status):
        run = rig(RAISED)
        run.bench["PERMIT"], run.bench.statuses["PERMIT"] = status != "Good", status
        assert set(run.cycle(3)) == {"HEARTBEAT"}

    @pytest.mark.parametrize(
        ("place", "tag", "value", "status"),
        [
            ("values", "U1.MODE", "AUTO", MvStatus.LOCAL),
            ("statuses", "U1.MODE", "BadNoCommunication", MvStatus.BAD),
            ("statuses", "U1.SP", "Uncertain", MvStatus.BAD),
            ("shown", "U1.SP", math.nan, MvStatus.BAD),
            ("shown", "U1.SP", 150.0, MvStatus.BAD),
            ("values", "U1.ON", False, MvStatus.OFF),
            ("statuses", "U1.ON", "Bad", MvStatus.OFF),
        ],
    )
    def test_one_mv_goes_out_at_once_and_the_other_carries_on(self, rig, place, tag, value, status):
        run = rig(RAISED | {"u1.switch": "U1.ON", "u1.range": [0, 100]})
        run.cycle()
        getattr(run.bench, place)[tag] = value
        assert set(run.cycle()) == {"U2.RSP", "HEARTBEAT"}
        assert run.columns["mv_status"][0] == status

    @pytest.mark.parametrize(("tag", "value", "left"), [("U1.MODE", "AUTO", {"U2.RSP"}), ("PERMIT", False, set())])
    def test_a_loop_that_is_taken_back_during_the_solve_is_left_alone(self, rig, monkeypatch, tag, value, left):
        run = rig(RAISED)
        with_moves(run, monkeypatch, lambda moves: run.bench.values.update({tag: value}) or moves)
        assert set(run.cycle()) & MOVES == left

    def test_control_waits_for_a_critical_loop_and_sheds_when_it_is_taken_back(self, rig):
        run = rig(RAISED | {"u1.critical": True})
        run.bench["U1.MODE"] = "AUTO"
        assert set(run.cycle(2)) == {"HEARTBEAT"}
        run.bench["U1.MODE"] = "RCAS"
        assert set(run.cycle()) > MOVES
        run.bench["U1.MODE"] = "AUTO"
        assert run.cycle() == {"PERMIT": False}


class TestWrittenValues:
    def test_a_solver_cannot_exceed_the_move_or_the_limit_of_a_float_tag(self, rig, monkeypatch):
        run = rig({"u1.max_move": 0.1, "u1.limits": [0, 50.35]})
        with_moves(run, monkeypatch, lambda moves: moves + 1e6)
        run.cycle(6)
        written = run.bench.written("U1.RSP")
        assert 0.1 - 1e-5 < np.diff([50, *written]).max() <= 0.1
        assert 50.35 - 1e-5 < written[-1] <= 50.35

    def test_a_plan_that_is_not_finite_is_a_failed_cycle(self, rig, monkeypatch):
        run = rig(RAISED)
        with_moves(run, monkeypatch, lambda moves: moves * [[math.nan], [1]])
        assert run.cycle(2) == {}
        assert run.cycle() == {"PERMIT": False}

    def test_an_mv_outside_its_limits_ramps_back(self, rig):
        run = rig({"u1.limits": [0, 47.5]})
        run.cycle(4)
        assert run.bench.written("U1.RSP") == pytest.approx([49, 48, 47.5, 47.5], abs=1e-5)

    def test_the_move_is_measured_from_the_latest_read_back(self, rig, monkeypatch):
        run = rig(RAISED)
        with_moves(run, monkeypatch, lambda moves: run.bench.values.update({"U1.SP": 49.5}) or moves)
        assert run.cycle()["U1.RSP"] == 50.5


class TestTheReadBackCounts:
    def test_a_loop_that_ignores_its_writes_is_worked_around_until_it_follows(self, rig):
        run = rig(RAISED | {"y2.setpoint": None})
        run.bench.deaf.add("U1.RSP")
        run.cycle(70)
        assert max(run.bench.written("U1.RSP")) == 51
        assert run.columns["cv_prediction_error"] == pytest.approx([0, 0], abs=1e-6)
        assert run.bench["U2.SP"] == pytest.approx(60, abs=0.05)  # 5 / 0.5: u2 has done it alone
        run.change({"y1.setpoint": 60})
        run.cycle(7)
        assert "u1: its read-back does not follow" in run.alarms
        run.bench.deaf.clear()
        run.cycle(2)
        assert run.bench["U1.SP"] > 51
        assert run.alarms == ""

    def test_a_refused_mv_drops_out_and_comes_back(self, rig):
        run = rig(RAISED)
        run.bench.refusals["U1.RSP"] = "BadUserAccessDenied"
        assert "HEARTBEAT" in run.cycle(5)
        assert (run.facts["phase"], run.columns["mv_status"][0]) == ("control", MvStatus.REFUSED)
        assert "BadUserAccessDenied" in run.alarms
        run.bench.refusals.clear()
        run.cycle(2)
        assert run.columns["mv_status"][0] == MvStatus.FREE

    def test_a_write_whose_answer_is_lost_is_taken_from_the_read_back(self, rig):
        run = rig(RAISED)
        run.bench.before_write = lambda *_: run.cable.snap()
        run.cycle()
        assert (run.facts["outcome"], run.bench["U1.SP"]) == ("link failed", 51)
        run.bench.before_write = lambda *_: None
        time.sleep(0.15)  # the first wait before a reconnect
        run.cycle()
        assert run.columns["cv_prediction_error"] == pytest.approx([0, 0], abs=1e-6)
        assert run.bench["U1.SP"] == 52


class TestNoBump:
    def test_switching_on_after_the_operator_has_moved_the_plant(self, rig):
        run = rig({"y1.setpoint": 53, "y2.setpoint": 50.9})
        run.bench["PERMIT"] = False
        run.cycle()
        run.bench["U1.SP"] = run.bench["U1.PV"] = 53
        run.cycle(90)
        run.bench["PERMIT"] = True
        assert run.cycle() == pytest.approx({"U1.RSP": 53, "U2.RSP": 50, "HEARTBEAT": 92}, abs=1e-4)

    def test_a_new_model_remembers_the_moves_that_are_on_their_way(self, rig):
        """A lag changed by a hair changes the next move by a hair."""
        moves = []
        for changes in ({"u1.cost": 0}, {"model.y1.u1.lag": 5.001}):
            run = rig({"y1.setpoint": 51})
            run.bench.__init__()
            run.cycle(2)
            run.change(changes)
            moves.append(run.cycle()["U1.RSP"])
        assert moves[1] == pytest.approx(moves[0], abs=1e-3)

    def test_an_mv_that_is_not_engaged_tracks_if_asked_to(self, rig):
        run = rig({"u1.track": True})
        run.bench.values |= {"U1.MODE": "AUTO", "U2.MODE": "AUTO", "U1.SP": 120.0, "U2.SP": 40.0}
        assert run.cycle() == {"U1.RSP": 120, "HEARTBEAT": 1}
        run.bench["U1.SP"], run.bench.statuses["U1.SP"] = 30, "Bad"
        assert set(run.cycle()) == {"HEARTBEAT"}

    @pytest.mark.parametrize("permit", [True, False])
    @pytest.mark.parametrize("mode", ["AUTO", "RCAS"])
    def test_tracking_does_not_undo_what_the_operator_did_during_the_solve(self, rig, monkeypatch, mode, permit):
        run, step = rig({"u1.track": True}), cycle.step
        run.bench.values |= {"U1.MODE": "AUTO", "U1.SP": 60.0, "PERMIT": permit}

        def meanwhile(*arguments):
            run.bench.values |= {"U1.SP": 40.0, "U1.MODE": mode}
            return step(*arguments)

        monkeypatch.setattr(cycle, "step", meanwhile)
        run.cycle()
        assert (run.bench["U1.RSP"], run.bench["U1.SP"]) == (40, 40)

    def test_a_meter_that_disagrees_with_its_setpoint_is_no_disturbance(self, rig):
        run = rig({"u1.pv": "U1.PV"})
        run.bench.shown["U1.PV"] = 57.0
        for mode in ("RCAS", "MAN", "RCAS"):
            run.bench["U1.MODE"] = mode
            run.cycle(2)
        assert set(run.bench.written("U2.RSP")) == {50}

    def test_a_dv_that_comes_back_elsewhere_is_not_fed_forward_twice(self, rig):
        run = rig()
        run.cycle()
        run.bench["D"], run.bench.statuses["D"] = 52, "BadSensorFailure"
        before = run.cycle(90)
        assert run.columns["dv_status"] == [CvStatus.LOST]
        del run.bench.statuses["D"]
        assert run.cycle()["U1.RSP"] == pytest.approx(before["U1.RSP"], abs=1e-4)
        run.bench["D"] = 53
        assert run.cycle()["U1.RSP"] < before["U1.RSP"] - 0.1


class TestBadValues:
    @pytest.mark.parametrize(
        ("value", "status"), [(90.0, "BadSensorFailure"), (90.0, "Uncertain"), (math.nan, "Good"), (101.0, "Good")]
    )
    def test_the_model_stands_in_and_then_the_cv_drops_out(self, rig, value, status):
        run = rig({"y1.range": [0, 100], "y1.stand_in": 4})
        run.cycle()
        run.bench.shown["Y1"], run.bench.statuses["Y1"] = value, status
        run.cycle(6)
        assert [each.columns["cv_status"][0] for each in run.records] == [0, *[CvStatus.ON_MODEL] * 4, 4, 4]
        assert set(run.bench.written("U1.RSP")) == {50}
        run.change({"y2.setpoint": 52})
        run.cycle(50)
        assert run.bench.levels[1] == pytest.approx(52, abs=0.01)

    def test_a_spike_is_ignored_and_a_step_is_believed(self, rig):
        run = rig({"y1.spike": 5})
        for value in (50, 90, 90, 50, 10, 50, 60, 60):
            run.bench.shown["Y1"] = float(value)
            assert run.cycle()["U1.RSP"] == 50
        assert run.cycle()["U1.RSP"] == 49

    def test_a_steady_value_is_frozen_only_if_the_file_says_so(self, rig):
        run = rig({"y1.frozen_after": 5})
        run.cycle(10)
        assert list(run.columns["cv_status"]) == [CvStatus.LOST, CvStatus.GOOD]
        assert run.alarms == "y1 is lost: it is frozen"

    @pytest.mark.parametrize("setting", [{"y1.analyser": True}, {"y1.sample_count": "Y1.COUNT"}])
    def test_an_analyser_corrects_only_on_a_new_sample(self, rig, setting):
        run = rig(RAISED | setting)
        for count, wait in enumerate([7, 12, 5, 20, 20]):
            run.bench.shown["Y1"], run.bench["Y1.COUNT"] = run.bench["Y1"], count
            run.cycle(wait)
        errors = np.array([each.columns["cv_prediction_error"][0] for each in run.records])
        assert list(np.flatnonzero(~np.isnan(errors))) == [7, 19, 24, 44]
        assert np.nanmax(np.abs(errors)) < 1e-6
        assert {each.columns["cv_status"][0] for each in run.records} == {CvStatus.GOOD}

    @pytest.mark.parametrize(("name", "tag"), [("y1", "Y1"), ("d", "D")])
    def test_losing_a_critical_value_sheds_after_the_stand_in(self, rig, name, tag):
        run = rig({f"{name}.critical": True})
        run.cycle()
        run.bench.statuses[tag] = "Bad"
        assert "PERMIT" not in run.cycle(3)
        assert run.cycle() == {"PERMIT": False}
        assert run.facts["reason"] == f"lost the critical {name}"

    def test_a_critical_cv_that_was_never_measured_keeps_control_from_beginning(self, rig):
        run = rig(RAISED | {"y2.critical": True})
        run.bench.statuses["Y2"] = "BadWaitingForInitialData"
        assert run.cycle() == {"PERMIT": False}

    def test_a_lost_cv_is_not_pushed_toward_its_limit_until_it_is_switched_off(self, rig):
        guarded = {"y2.setpoint": None, "y2.limits": [None, 60], "y2.switch": "Y2.ON"}
        run = rig(guarded | {"u2.cost": -1, "controller.targets": "plant"})
        run.bench.statuses["Y2"] = "Bad"
        run.cycle(20)
        assert run.bench.levels[1] < 50 + 1e-3
        run.bench["Y2.ON"] = False
        run.cycle(20)
        assert run.bench.levels[1] > 55
        assert run.alarms == ""


class TestLocalAndWoundUp:
    def test_a_local_mv_is_fed_forward_through_its_measurement(self, rig):
        run = rig({"u1.pv": "U1.PV", "u1.op": "U1.OP", "u1.valve": "U1.VP"})
        run.cycle()
        run.bench.values |= {"U1.MODE": "MAN", "U1.PV": 52.0, "U1.OP": 61.0, "U1.VP": 60.0}
        run.bench.advance()
        run.cycle(5)
        assert np.abs([each.columns["cv_prediction_error"] for each in run.records[1:]]).max() < 1e-6
        assert (run.columns["mv_op"][0], run.columns["mv_valve"][0]) == (61, 60)

    @pytest.mark.parametrize(("tag", "value"), [("U1.WUH", True), ("U1.MODE", "AUTO")])
    def test_the_targets_do_without_it(self, rig, tag, value):
        run = rig({"y1.setpoint": 52, "y2.setpoint": None, "controller.targets": "plant"})
        run.bench[tag] = value
        run.cycle(5)
        assert run.columns["mv_target"][1] == pytest.approx(54, abs=1e-4)  # 2 / 0.5
        assert max(run.bench.written("U1.RSP"), default=50) <= 50


class TestShedding:
    def test_failed_cycles_move_nothing_and_three_shed(self, rig, monkeypatch):
        run = rig(RAISED)
        run.cycle()
        with monkeypatch.context() as broken:
            with_moves(run, broken, lambda moves: 1 / 0)
            assert run.cycle(2) == {}
        assert "HEARTBEAT" in run.cycle()
        with_moves(run, monkeypatch, lambda moves: 1 / 0)
        assert run.cycle(3) == {"PERMIT": False}
        assert run.facts["reason"] == "3 cycles in a row failed or were late"

    def test_a_late_cycle_writes_nothing(self, rig, monkeypatch):
        run = rig(RAISED, deadline=0.01)
        with_moves(run, monkeypatch, lambda moves: time.sleep(0.02) or moves)
        assert run.cycle(3) == {"PERMIT": False}
        assert [each.facts["outcome"] for each in run.records] == ["late"] * 3

    def test_a_refused_heartbeat_is_a_failed_cycle(self, rig):
        run = rig()
        run.bench.refusals["HEARTBEAT"] = "BadLocked"
        assert "PERMIT" not in run.cycle(2)
        assert run.cycle()["PERMIT"] is False

    def test_an_account_that_may_write_nothing_sheds_and_says_so(self, rig):
        run = rig(RAISED)
        run.bench.refusals = dict.fromkeys(run.bench.types, "BadUserAccessDenied")
        run.cycle(3)
        assert set(run.cycle(3)) == {"PERMIT"}
        assert "the permit could not be cleared (BadUserAccessDenied)" in run.alarms

    @pytest.fixture
    def shed(self, rig):
        """It has shed, the cause has gone, and the DCS has held the permit on."""
        run = rig(RAISED | {"y1.critical": True})
        run.bench.statuses["Y1"] = "Bad"
        run.bench.deaf.add("PERMIT")
        run.cycle()
        run.bench.statuses.clear()
        return run

    def test_the_latch_and_the_heartbeat_follow_the_permit(self, shed):
        assert set(shed.cycle(2)) == {"PERMIT"}
        shed.bench["PERMIT"] = False
        assert set(shed.cycle(2)) == {"HEARTBEAT"}
        shed.bench["PERMIT"] = True
        assert set(shed.cycle()) == {*MOVES, "HEARTBEAT"}

    def test_a_bad_permit_does_not_release_it(self, shed):
        shed.bench.statuses["PERMIT"] = "Bad"
        shed.cycle()
        shed.bench.statuses.clear()
        assert set(shed.cycle()) == {"PERMIT"}

    def test_a_permit_that_is_off_only_between_slow_cycles_releases_it(self, shed):
        shed.bench["PERMIT"] = False
        shed.call(shed.service.watch())
        shed.bench["PERMIT"] = True
        assert set(shed.cycle()) > MOVES

    def test_it_outlives_restarts_a_spell_of_advice_and_a_new_model(self, shed):
        for changes in ({}, {"mode": "advise"}, {"model.y1.u1.gain": 2}):
            shed.start(changes)
            assert set(shed.cycle()) <= {"PERMIT"}
        assert shed.facts["reason"] == "lost the critical y1"
        shed.switch_off_and_on()
        shed.start()
        assert set(shed.cycle()) > MOVES

    def test_only_the_blocks_that_would_be_unstable_shed(self, rig):
        run = rig({"y4.setpoint": 52}, gains=FRAGILE, kind="block")
        run.cycle()
        run.bench["U3.MODE"] = "AUTO"
        assert set(run.cycle()) == {"U4.RSP", "HEARTBEAT"}
        assert list(run.columns["mv_status"][:2]) == [MvStatus.SHED] * 2
        run.bench["U3.MODE"] = "RCAS"
        run.start()
        assert set(run.cycle()) == {"U3.RSP", "U4.RSP", "HEARTBEAT"}
        run.switch_off_and_on()
        assert set(run.cycle()) > MOVES

    def test_it_sheds_altogether_when_no_block_is_left(self, rig):
        run = rig(gains=[row[:3] for row in FRAGILE[:3]], kind="block")
        run.cycle()
        run.bench.statuses["Y3"] = "Bad"
        run.bench["U3.MODE"] = "AUTO"
        assert run.cycle() == {"PERMIT": False}
        assert "unstable" in run.facts["reason"]

    def test_the_status_tags_say_why(self, rig):
        tags = {"safety.phase_tag": "PHASE", "safety.message_tag": "MESSAGE", "u2.display": {"status": "U2.STATUS"}}
        run = rig(RAISED | tags | {"y1.display": {"status": "Y1.STATUS", "target": "Y1.TARGET"}, "y1.critical": True})
        run.bench["U2.MODE"] = "AUTO"
        shown = {"PHASE": 2, "MESSAGE": "", "U2.STATUS": 5, "Y1.STATUS": "good", "Y1.TARGET": 55}
        assert run.cycle() == shown | {"U1.RSP": 51, "HEARTBEAT": 1}
        run.bench.statuses["Y1"], run.bench.refusals["U2.STATUS"] = "Bad", "BadLocked"
        assert run.cycle(4).items() > {"PHASE": 3, "MESSAGE": "lost the critical y1", "Y1.STATUS": "lost"}.items()
        assert {each.facts["outcome"] for each in run.records} == {"ok"}


class TestEntriesAndChanges:
    def test_a_bad_crossed_or_outlying_entry_keeps_the_last_good_one(self, rig):
        run = rig({"u1.limits": [{"tag": f"U1.{side}", "within": [20, 80]} for side in ("LOW", "HIGH")]})
        used = []
        for low, high in [(40, 60), (10, 65), (45, math.nan), (70, 55), (30, 70)]:
            run.bench["U1.LOW"], run.bench["U1.HIGH"] = low, high
            run.cycle()
            used.append((run.columns["mv_low"][0], run.columns["mv_high"][0], bool(run.alarms)))
        assert used == [(40, 60, False), (40, 65, True), (45, 65, True), (45, 65, True), (30, 70, False)]

    def test_without_a_good_limit_a_variable_stays_out(self, rig):
        entry = {"tag": "U1.HIGH", "within": [60, 80]}
        run = rig(RAISED | {"u1.limits": [0, entry], "y2.limits": [None, entry]})
        assert "U1.RSP" not in run.cycle()
        assert run.columns["cv_status"][1] == CvStatus.LOST

    def test_an_unstable_change_is_refused_and_control_goes_on(self, rig):
        run = rig(RAISED, kind="block")
        with pytest.raises(InputError, match="unstable"):
            run.change({"model.y1.u2.gain": 2, "model.y2.u1.gain": 2})
        assert set(run.cycle()) > MOVES
        assert run.service.overrides == ()

    def test_a_change_must_also_be_stable_without_the_loops_that_are_out(self, rig):
        gains = [[1, 0.2, 1], [2, 1, -2], [-2, 2, 1]]
        run = rig(gains=gains, kind="block")
        run.bench["U3.MODE"] = "AUTO"
        run.cycle()
        with pytest.raises(InputError, match="u1, u2 would be unstable"):
            run.change({"model.y1.u2.gain": 2})


def test_a_journal_that_fails_does_not_stop_control(rig):
    run = rig(RAISED)
    run.service._journal = lambda record: 1 / 0
    run.cycle(5)
    assert run.bench.written("HEARTBEAT") == [1, 2, 3, 4, 5]
