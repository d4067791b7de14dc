"""A short version of benchmarks/diagnosis.py. The cracker's cases are too slow for it, and have linear stand-ins."""

import re
from dataclasses import replace
from functools import cache

import pytest

from supervisor.maintenance.diagnosis.comparison import Comparison
from supervisor.maintenance.diagnosis.diagnosis import diagnose
from supervisor.maintenance.diagnosis.study import Study
from tests.support.degradation import EIGHT, FCC, LINEAR, MARLIN, failing

SHORT = replace(MARLIN, duration=300, steps=[(20, "top.setpoint", 0.98, 0.004), (120, "bottom.setpoint", 0.02, -0.005)])


@cache
def short_reference():
    return Study(SHORT.period("reference"))


def on_the_column(fault=None, *, without=(), reference=short_reference):
    period = SHORT.period(1, fault)
    period = replace(period, columns={name: each for name, each in period.columns.items() if name not in without})
    return diagnose(Comparison(Study(period), reference()))


@pytest.mark.parametrize("name", [name for name, case in EIGHT.items() if case.setup is not FCC])
def test_the_right_cause_comes_first(name):
    case = EIGHT[name]
    shorter = replace(case, setup=replace(case.setup, duration=case.setup.duration * 0.6))
    first = diagnose(shorter.comparison(50)).findings[0]
    assert (first.cause, case.subject in first.subject) == (case.cause, True)


@pytest.mark.parametrize("reference", [short_reference, lambda: None])
def test_a_healthy_run_raises_nothing(reference):
    diagnosis = on_the_column(reference=reference)
    assert (diagnosis.symptoms, diagnosis.findings) == ([], [])
    assert diagnosis.indices.cost_ratio == pytest.approx(1, abs=0.15)


def test_a_gain_error_is_named_by_pair_and_size():
    first = on_the_column(failing("top/boilup", 0, gain=0.5)).findings[0]
    assert (first.cause, first.subject) == ("model", "boilup → top")
    assert float(re.search(r"gain is (\S+)", first.summary)[1]) == pytest.approx(0.5, abs=0.05)


def test_a_dead_time_error_is_sized():
    errors = on_the_column(failing("bottom/reflux", 0, dead_time=8)).model_errors
    worst = max(errors, key=lambda each: each.size)
    assert (worst.input, worst.cv, worst.delay) == ("reflux", "bottom", pytest.approx(8, rel=0.15))


@pytest.mark.parametrize(
    ("fault", "word"),
    [({"frozen": True}, "frozen"), ({"noise": 6e-4}, "noisy"), ({"bad": True}, "bad"), ({"drift": 2e-5}, "drifting")],
)
def test_sensor_faults(fault, word):
    first = on_the_column(failing("top", 100, **fault)).findings[0]
    assert (first.cause, first.subject, word in first.summary) == ("sensor", "top", True)
    assert ("laboratory" in first.doubt) == (word == "drifting")


def test_a_disturbance_that_the_mvs_answer_is_not_blamed_on_the_model():
    findings = on_the_column(lambda _: ({}, [{"at": 200, "offset": {"top": -0.002, "bottom": -0.003}}])).findings
    assert [finding.cause for finding in findings] == ["disturbance"]


def test_a_new_setpoint_on_a_cv_that_moves_with_another_draws_the_design_warning():
    zone = replace(SHORT, steps=SHORT.steps[:1], settings={"top.setpoint": 0.98, "bottom.setpoint": None})
    first = on_the_column(reference=lambda: Study(zone.period("reference"))).findings[0]
    assert (first.cause, first.subject) == ("selection", "top, bottom")


def test_without_valve_tags_a_poor_loop_is_said_to_be_either_and_the_test_is_named():
    first = on_the_column(LINEAR["stiction"].fault, without=["mv_op", "mv_valve"]).findings[0]
    assert ({first.cause, first.rival}, first.subject) == ({"valve", "pid"}, "reflux")
    assert "manual" in first.deciding_test


def test_sluggish_tuning_is_found_without_a_reference():
    diagnosis = on_the_column(LINEAR["moves too dear"].fault, reference=lambda: None)
    assert diagnosis.findings[0].cause == "tuning"
    assert "move_weight" in diagnosis.findings[0].next_step


def test_a_wrong_sign_ranks_above_the_limit_that_it_runs_into():
    first = on_the_column(failing("top/reflux", 0, gain=-1)).findings[0]
    assert (first.subject, "wrong sign" in first.summary) == ("reflux → top", True)
