"""From a period and a reference to symptoms and ranked causes."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from supervisor.jsonable import jsonable
from supervisor.maintenance.diagnosis.attribution import PairError
from supervisor.maintenance.diagnosis.comparison import Comparison
from supervisor.maintenance.diagnosis.findings import Cause, Finding, Sign, Symptom
from supervisor.maintenance.diagnosis.indices import Indices, indices_of
from supervisor.maintenance.diagnosis.loops import loop_findings
from supervisor.maintenance.diagnosis.process import attributions, disturbance_findings, model_findings
from supervisor.maintenance.diagnosis.sensors import sensor_findings
from supervisor.maintenance.diagnosis.structure import design_findings, limit_findings, selection_findings
from supervisor.maintenance.diagnosis.symptoms import POOR_CONTROL, showing, symptoms_of
from supervisor.maintenance.diagnosis.tuning import tuning_findings


@dataclass(frozen=True)
class Diagnosis:
    began: str
    ended: str
    symptoms: list[Symptom]
    findings: list[Finding]  # the likeliest cause first
    indices: Indices
    model_errors: list[PairError]
    notes: list[str]

    def as_data(self) -> dict[str, Any]:
        data = asdict(self)
        return dict(jsonable({"from": data.pop("began"), "to": data.pop("ended")} | data))

    @property
    def verdict(self) -> str:
        if self.findings:
            return f"{self.findings[0].summary}."
        if self.symptoms:
            return "No cause stands out. Try a longer period, or test the model with `apc steptest`."
        return "Nothing is wrong that these data show."


def diagnose(comparison: Comparison) -> Diagnosis:
    now, symptoms = comparison.now, symptoms_of(comparison)
    loops = [_weighed(comparison, symptoms, finding) for finding in loop_findings(comparison)]
    instruments = [*sensor_findings(comparison), *loops]
    # A faulty instrument spoils the prediction of its CVs, which is then no evidence about the process.
    excused = {cv for finding in instruments if finding.strength >= 0.9 for cv in _reached_by(comparison, finding)}
    found = attributions(comparison, [symptom for symptom in symptoms if symptom.variable not in excused])
    others = [
        *selection_findings(comparison, symptoms),
        *design_findings(comparison, symptoms),
        *tuning_findings(comparison, symptoms),
        *limit_findings(comparison, symptoms),
        *model_findings(comparison, found),
        *disturbance_findings(comparison, symptoms, found),
    ]
    if excused:
        others = [
            replace(each, next_step=f"First repair what ranks above. If this remains: {each.next_step}")
            for each in others
        ]
    findings = sorted(instruments + others, key=lambda finding: -finding.strength)
    pairs = [pair for attribution in found.values() for pair in attribution.pairs]
    period = now.period
    return Diagnosis(period.began, period.ended, symptoms, findings, indices_of(comparison), pairs, _notes(comparison))


def _weighed(comparison: Comparison, symptoms: list[Symptom], finding: Finding) -> Finding:
    """Loops that act on one another respond differently as the moves differ, so a PID change that does no harm
    ranks low. Making the model of its own MV wrong is harm.
    """
    if finding.cause != Cause.PID or showing(symptoms, Sign.OSCILLATION, Sign.AGGRESSIVE, *POOR_CONTROL):
        return finding
    errors = model_findings(comparison, attributions(comparison, symptoms))
    spoils_model = any(error.subject.startswith(f"{finding.subject} →") for error in errors)
    return finding if spoils_model else replace(finding, strength=0.5)


def _reached_by(comparison: Comparison, finding: Finding) -> list[str]:
    now = comparison.now
    if finding.subject in now.cvs:
        return [finding.subject]
    mv = now.mvs.index(finding.subject)
    return [
        name
        for cv, name in enumerate(now.cvs)
        if np.abs(now.contributions(cv, now.inputs)[:, mv]).max() > 1e-3 * now.noise[cv]
    ]


def _notes(comparison: Comparison) -> list[str]:
    now, notes = comparison.now, list(comparison.now.period.notes)
    if comparison.earlier is None:
        notes.append(
            "without a reference, a noisier sensor or slower PID loop cannot be seen; save one with --save-reference"
        )
    elif comparison.good is None:
        notes.append(
            "the reference has other variables or another interval, so little of it can be used; save a new one"
        )
    if (share := now.period.engaged.any(axis=1).mean()) < 0.9:
        notes.append(f"the controller was in control for only {share:.0%} of the period")
    if blind := [name for mv, name in enumerate(now.mvs) if np.isnan(now.period["mv_op"][:, mv]).all()]:
        notes.append(f"these MVs have no `op` tag, so their valves were not checked: {', '.join(blind)}")
    if transformed := [name for name, each in (now.application.mvs | now.application.cvs).items() if each.transform]:
        notes.append(f"the figures for these are in transformed units: {', '.join(transformed)}")
    return notes
