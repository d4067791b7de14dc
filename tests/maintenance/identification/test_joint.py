"""Plants whose outputs share slow modes, which no simple form can hold. One output drifts as well."""

import numpy as np
import pytest

from supervisor.maintenance.identification.findings import conclude
from supervisor.maintenance.identification.identification import identify
from tests.support.plant_records import coupled, outputs_of, respond, series_of

COUNT = 900


def found(inputs, outputs):
    return identify(series_of(**inputs, **outputs), list(inputs), list(outputs), integrating=[])


@pytest.fixture(scope="module")
def plant():
    parts, inputs, outputs = coupled(np.random.default_rng(3), COUNT, share=1.2, wander=0)
    outputs = {"x": outputs["x"], "y": outputs["y"] + np.linspace(0, 3, COUNT)}
    return parts, inputs, outputs, conclude(found(inputs, outputs))


def test_shared_modes_become_tables_and_an_idle_input_stays_zero(plant):
    parts, _, outputs, findings = plant
    for name in outputs:
        assert [pair.form for pair in findings.pairs[name].values()] == ["steps", "steps", "zero"]
        assert f"{name}: a model of high order" in " ".join(findings.warnings)
        true = {source: sum(respond(each, np.ones(600)) for each in parts[name][source]) for source in "ab"}
        for source, step in true.items():
            error = respond(findings.model[name][source], np.ones(600)) - step
            assert np.abs(error).max() < 0.1 * np.abs(list(true.values())).max()
            low, high = findings.pairs[name][source].interval
            assert low < step[-1] < high


def test_a_table_as_written_runs_like_the_model(plant):
    _, inputs, outputs, findings = plant
    written = outputs_of(findings.model, {name: signal - signal[0] for name, signal in inputs.items()})
    for name, outcome in findings.identification.outcomes.items():
        model = outcome.model
        run = model.run(findings.identification.stimulus.signals) - model.start_effects - model.drift * np.arange(COUNT)
        assert np.std(written[name] - run) < 0.01 * outputs[name].std()


def test_no_outputs_last_third_has_a_say_in_the_model_that_is_scored(plant):
    _, inputs, outputs, findings = plant
    changed = found(inputs, {name: y * np.linspace(-1, 2, COUNT).clip(1) ** 0.1 for name, y in outputs.items()})
    for name, outcome in findings.identification.outcomes.items():
        gains = [each.gain for each in outcome.trial.estimates]
        assert [each.gain for each in changed.outcomes[name].trial.estimates] == pytest.approx(gains, rel=1e-9)
        assert changed.outcomes[name].model.estimates[0].gain != outcome.model.estimates[0].gain


def test_simple_forms_stay_where_they_are_right_though_the_outputs_wander():
    _, inputs, outputs = coupled(np.random.default_rng(1), COUNT, share=0, wander=0.05)
    del outputs["z"]
    for row in conclude(found(inputs, outputs)).model.values():
        assert {source: "gain" in entry for source, entry in row.items()} == {"a": True, "b": True}
