from dataclasses import replace

import numpy as np
import pytest

from supervisor.application.application import load_application
from supervisor.application.scenario import Scenario
from supervisor.cli._simulated import offline_plant
from supervisor.design.design import Design
from supervisor.errors import InputError
from supervisor.maintenance.diagnosis.comparison import Comparison
from supervisor.maintenance.diagnosis.diagnosis import diagnose
from supervisor.maintenance.diagnosis.period import period_in_journal
from supervisor.maintenance.diagnosis.study import Study
from supervisor.runtime.journal import Journal
from supervisor.runtime.simulation import run_offline
from tests.support.degradation import CONFIG, EVAPORATOR


def simulated(example, settings=None, **scenario):
    design, records = Design.of(load_application(CONFIG / f"{example}.yaml").revised(settings or {})), []
    scenario = Scenario.model_validate({"format": 1} | scenario)
    run_offline(design, scenario, offline_plant(design.application, scenario), journal=records.append)
    return records


@pytest.fixture
def journal(tmp_path):
    with Journal(tmp_path / "journal.sqlite", create=True) as opened:
        yield opened


def findings_in(period, reference=None):
    return diagnose(Comparison(Study(period), reference and Study(reference))).findings


def test_a_period_starts_at_the_last_retuning_and_not_at_a_new_setpoint(journal):
    events = [{"at": 40, "set": {"reflux.move_weight": 0.3}}, {"at": 100, "set": {"top.setpoint": 0.985}}]
    journal.append(simulated("marlin-block", plant="marlin", duration=200, events=events))
    period = period_in_journal(journal, 1, 101)
    assert (len(period), len(period.earlier_inputs)) == (81, 20)
    assert "reflux.move_weight changed" in period.notes[0]
    with pytest.raises(InputError, match="the most is 5000"):
        period_in_journal(journal, 1, 10**9)


def test_missed_cycles_keep_their_place_and_an_outage_ends_the_period(journal):
    records = simulated("marlin-block", plant="marlin", duration=240)
    late = replace(records[72], facts=records[72].facts | {"elapsed": 3})
    journal.append([*records[:10], *records[30:70], replace(records[70], columns={}), late, *records[73:]])
    period = period_in_journal(journal, *journal.span())
    assert np.flatnonzero(np.isnan(period["cv_value"][:, 0])).tolist() == [40, 41]
    assert "gap of 42 min" in period.notes[0]
    assert "sensor" not in [finding.cause for finding in findings_in(period)]


def test_periods_cut_from_a_running_integrator_raise_nothing(journal):
    noise = {name: {"noise": size} for name, size in EVAPORATOR.noise.items()}
    journal.append(simulated("evaporator", plant="evaporator", duration=620, faults=noise))
    assert findings_in(period_in_journal(journal, 500, 620), period_in_journal(journal, 100, 220)) == []


def test_a_transformed_cv_an_entered_setpoint_and_an_analyser_raise_nothing(journal):
    settings = {
        "bottom.transform": [[0, 0], [0.02, 0.02], [0.04, 0.03]],
        "bottom.setpoint": {"tag": "APC.BOTTOM_SP", "within": [0.005, 0.05]},
        "top.setpoint": 0.982,
        "top.analyser": True,
    }
    faults = {"top": {"noise": 1e-4, "sample_time": 10}, "bottom": {"noise": 1e-4}}
    journal.append(simulated("marlin-block", settings, plant="marlin", duration=300, faults=faults))
    assert findings_in(period_in_journal(journal, *journal.span())) == []
