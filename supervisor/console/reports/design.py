"""The words and tables of a design study, for the terminal and for its page."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

import numpy as np

from supervisor.arrays import Floats
from supervisor.design.candidates import Candidate
from supervisor.design.robustness import MODEL_ERROR
from supervisor.design.stability import UNSTABLE_ABOVE
from supervisor.design.study import Study
from supervisor.design.verdicts import Verdicts

_FAR_BUSIER = 2
_NAMES_SHOWN = 6
_SPELT_OUT_UP_TO = 10  # MVs


class Writer(Protocol):
    def heading(self, text: str) -> None: ...

    def text(self, text: str, *, warning: bool = False) -> None: ...

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[str | float]]) -> None: ...

    def matrix(self, title: str, rows: Sequence[str], columns: Sequence[str], values: Floats) -> None: ...


def write_title(out: Writer, study: Study) -> None:
    application = study.design.application
    out.text(
        f"{application.name}: {application.controller.kind} controller, every {application.interval:g} "
        f"{application.time_unit}; MVs {len(application.mvs)}, CVs {len(application.cvs)}, DVs {len(application.dvs)}"
    )


def write_verdicts(out: Writer, study: Study) -> None:
    verdicts = study.verdicts
    out.heading("Verdicts")
    for fault in verdicts.review.faults:
        out.text(str(fault), warning=True)
    columns = {"this file": _answers(study, verdicts)}
    if not study.obstacle:
        columns["proposal"] = _answers(study, study.choice.verdicts)
    questions = max(columns.values(), key=len)
    rows = [[question, *(answers.get(question, "") for answers in columns.values())] for question in questions]
    out.table(["", *columns], rows)
    if len(questions) > 1:
        out.text("In brackets is the spectral radius: below 1 is stable. The MVs are taken to be inside their limits.")
    at_limits = [*verdicts.at_limits.values(), *study.choice.verdicts.at_limits.values()]
    if max(at_limits, default=0) > UNSTABLE_ABOVE:
        out.text("A CV that is not stable at its limit may cycle against it; lower its limit_weight.", warning=True)


def write_warnings(out: Writer, study: Study) -> None:
    if study.warnings:
        out.heading("Warnings")
    for warning in study.warnings:
        out.text(str(warning), warning=True)


def _answers(study: Study, verdicts: Verdicts) -> dict[str, str]:
    answers = {"The controller exists": "yes" if verdicts.exists else "NO"}
    if not verdicts.exists:
        return answers
    answers["Stable on the model"] = _stable(verdicts.spectral_radius)
    if verdicts.switched_off:
        part = "block" if verdicts.by_block else "MV"
        answers[f"Stable with any one {part} off"] = _stable_in_all(verdicts.switched_off)
    answers[f"Stable with {study.bench.uncertainty.description}"] = _stable(verdicts.at_corners.max())
    if verdicts.at_limits:
        answers["  and any one CV riding its limit"] = _stable_in_all(verdicts.at_limits)
    if verdicts.stable:
        unit, most = study.design.application.time_unit, verdicts.tolerated_error
        answers["Stable with one more cycle of dead time"] = _stable(verdicts.when_late)
        answers["Gain error tolerated on each MV"] = f"±{most:g}%" + " or more" * (most >= 95)
        times = {"Response time": verdicts.response_time, "  at the worst corner": verdicts.worst_response_time}
        answers |= {question: f"{time:.4g} {unit}" for question, time in times.items() if np.isfinite(time)}
        if np.isfinite(verdicts.noise_gain):
            answers["Size of the moves that noise causes"] = f"{verdicts.noise_gain:.3g}"
    return answers


def _stable(radius: float) -> str:
    return f"{'NO' if radius > UNSTABLE_ABOVE else 'barely' if radius > 1 - 1e-6 else 'yes'} ({_radius(radius)})"


def _stable_in_all(radii: dict[str, float]) -> str:
    failing = [name for name, radius in radii.items() if radius > UNSTABLE_ABOVE]
    return _stable(max(radii.values())) + (f": {_some(failing)}" if failing else "")


def _radius(radius: float) -> str:
    return "singular" if np.isinf(radius) else f"{radius:.{6 if abs(radius - 1) < 1e-4 else 4}f}"


def _some(names: Sequence[str], joint: str = ", ") -> str:
    return joint.join(names[:_NAMES_SHOWN]) + (f" … ({len(names)})" if len(names) > _NAMES_SHOWN else "")


def write_proposal(out: Writer, study: Study) -> None:
    out.heading("Proposal")
    application, choice = study.design.application, study.choice
    if study.obstacle:
        out.text(f"There is none, because {study.obstacle}.", warning=True)
        return
    if choice.structure:
        structure = _described(choice.structure, study)
        out.text(f"It changes the structure to {structure}.", warning=not study.verdicts.stable)
    for gain in choice.proposal.small_gains:
        out.text(
            f"{gain.mv} does not affect {gain.cv}, so their block could never move (a zero BRG). The proposal's model "
            f"has a small gain ε = {gain.response['gain']:g} there. Its verdicts are for the plant without it."
        )
    uncertainty = study.bench.uncertainty
    if not choice.verdicts.robust:
        out.text(f"No weights were found that stay stable with {uncertainty.description}.", warning=True)
    elif choice.proposal.design.tracked.any():
        out.text(f"These are the fastest move weights found that stay stable with {uncertainty.description}.")
        if choice.verdicts.response_time > 1.01 * study.verdicts.response_time:
            out.text("The file's are faster on the model, but ring or fail with gain error or more dead time.")
        if choice.verdicts.noise_gain > _FAR_BUSIER * (calm := study.verdicts.noise_gain) > 0:
            busier = f"They answer noise with moves {choice.verdicts.noise_gain / calm:.0f} times the file's."
            out.text(f"{busier} If the CVs are noisy, choose weights between the two.", warning=True)
    if not uncertainty.stated:
        out.text("That gain error is assumed; state your own with gain_error in the file, or with --gain-error.")
    data, rows = application.model_dump(mode="json"), []
    for setting, value in choice.proposal.changes.items():
        present: Any = data
        for part in (key := application.key_of(setting)):
            present = (present or {}).get(part)
        if present != value and key[0] != "model" and key[-1] not in ("blocks", "rows"):
            rows.append([setting, _shown(present) + " (derived)" * (setting in study.design.derived), _shown(value)])
    if rows:
        out.table(["setting", "this file", "proposal"], rows)
        out.text("--write saves these. Try them with apc simulate over the plant's whole operating range.")
    else:
        out.text("The weights stay as they are.")


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def write_gains(out: Writer, study: Study) -> None:
    application, analysis = study.design.application, study.analysis
    cvs, mvs, whole, held = list(application.cvs), list(application.mvs), analysis.whole, analysis.held
    out.heading("Gains")
    if study.design.model.integrating.any():
        out.text(f"The gain of an integrating CV is its slope per {application.time_unit}.")
    out.matrix("Scaled gains", cvs, mvs, whole.gain)
    sets = {"all CVs": whole} | ({"tracked CVs": held} if held and held is not whole else {})
    figures = {
        "Condition number γ (above 10 is ill-conditioned)": [each.condition_number for each in sets.values()],
        "  its minimum γ*, in the best units": [each.minimised_condition_number for each in sets.values()],
        "Error in one gain that could make them singular, %": [
            100 * each.accuracy_needed if len(each.gain) == len(mvs) > 1 else np.nan for each in sets.values()
        ],
    }
    last = {"RGA number of the pairing (0 is no interaction)": round(study.rga_number, 9)}
    last |= {f"Condition number of disturbance {name} (1 to γ)": value for name, value in analysis.disturbances.items()}
    figures |= {name: [np.nan] * (len(sets) - 1) + [value] for name, value in last.items()}
    out.table(["", *sets], [[name, *values] for name, values in figures.items() if not np.isnan(values).all()])

    found, names = (held, _tracked(study)) if held else (whole, cvs)
    weak, count = found.weak(application.controller.weak_directions.ratio), len(found.singular_values)
    out.table(
        ["singular value", "", "moving the MVs like this", f"moves the {'tracked ' * bool(held)}CVs like this"],
        [
            [
                float(found.singular_values[at]),
                "weak" * (at in weak),
                _direction(found.input_directions[at], mvs),
                _direction(found.output_directions[at], names),
            ]
            for at in range(count)
            if at < 2 or at >= count - _NAMES_SHOWN
        ],
    )
    if count > _NAMES_SHOWN + 2:
        out.text(f"These are the strongest and the weakest of {count} directions, of which {len(weak)} are weak.")


def _tracked(study: Study) -> list[str]:
    return [name for name, held in zip(study.design.application.cvs, study.design.tracked, strict=True) if held]


def _direction(vector: Floats, names: Sequence[str]) -> str:
    leading = sorted(np.argsort(-np.abs(vector))[:4])
    return ", ".join(f"{vector[at]:+.2f} {names[at]}" for at in leading if abs(vector[at]) >= 0.05)


def write_interaction(out: Writer, study: Study) -> None:
    design, analysis = study.design, study.analysis
    cvs, mvs = list(design.application.cvs), list(design.application.mvs)
    out.heading("Interaction")
    matrices = {
        "Relative gain array: pair near 1, and avoid negative values": analysis.whole.rga,
        "Participation matrix: each pair's share of the dynamics": analysis.participation,
        "Hankel interaction index array": analysis.hankel,
        "Relative weight array: a CV's row is the range for its first trial weight": analysis.relative_weights,
    }
    if analysis.whole.rga is None:
        out.text("The gains are singular, so they have no relative gain array.", warning=True)
    if (held := analysis.held) and held is not analysis.whole and held.rga is not None:
        out.matrix("Relative gain array of the tracked CVs alone", _tracked(study), mvs, held.rga)
    for title, values in matrices.items():
        if values is not None:
            out.matrix(title, cvs, mvs, values)
    if len(design.tuning.blocks) > 1:
        off = study.verdicts.switched_off
        out.table(
            ["block", "CVs", "MVs", "BRG", "the rest are stable without it"],
            [
                [
                    name,
                    _some(block.cvs),
                    _some(block.mvs),
                    study.block_gains[name],
                    _stable(off[name]) if name in off else "",
                ]
                for name, block in design.application.controller.blocks.items()
            ],
        )
    if np.isfinite(radius := study.best_response_radius):
        outcome = "would" if radius < 1 else "would not"
        out.text(f"Blocks that took turns {outcome} converge (best-response radius {radius:.4g}); apc needs no turns.")


def write_structures(out: Writer, study: Study) -> None:
    if not study.candidates:
        return
    square, unit = study.design.tuning.square is not None, study.design.application.time_unit
    out.heading("Squares" if square else "Block structures")
    order = "conditioning and speed" if square else "interaction, with the best few for each number of blocks"
    out.text(f"Ranked by {order}; * is the file's. The response is with its weights. --structure N tunes number N.")
    headings = ["rows ← MVs", "γ", "open loop"] if square else ["CVs ← MVs", "BRG", "interaction"]
    rows: list[list[str | float]] = []
    for rank, each in enumerate(study.candidates, 1):
        *first, second = each.figures.values()
        span = " to ".join(dict.fromkeys(f"{value:.4g}" for value in first))
        figures: list[str | float] = [span, f"{second:.4g} {unit}" if square else round(second, 9)]
        rows.append([f"{rank}" + "*" * each.present, _described(each, study), *figures, _response(each, unit)])
    out.table(["", *headings, "response"], rows)


def _response(structure: Candidate, unit: str) -> str:
    if not structure.loop:
        return ""
    radius, time = structure.loop["spectral_radius"], structure.loop["response_time"]
    if radius > UNSTABLE_ABOVE:
        return "singular" if np.isinf(radius) else "unstable"
    return f"{time:.4g} {unit}" if np.isfinite(time) else "stable"


def _described(structure: Candidate, study: Study) -> str:
    """A large one only in outline."""
    blocks = structure.blocks
    if len(study.design.application.mvs) <= _SPELT_OUT_UP_TO:
        return "  ".join(f"[{', '.join(cvs)} ← {', '.join(mvs)}]" for cvs, mvs in blocks)
    if not study.design.tuning.square:
        return f"{len(blocks)} blocks; MVs in the largest: {max(len(mvs) for _, mvs in blocks)}"
    rows, present = [row for (row,), _ in blocks], study.design.application.controller.square.rows or []
    gained, lost = [row for row in rows if row not in present], [row for row in present if row not in rows]
    return f"{_some(gained)} in place of {_some(lost)}" if gained else _some(rows)


def write_robustness(out: Writer, study: Study) -> None:
    if study.robust_tests:
        out.heading("Robust-stability tests")
        out.text(
            f"For any model error of {MODEL_ERROR:.0%}, of each kind. A pass proves stability; a failure proves "
            "nothing, and the additive tests must fail if γ is above about 10 and no offset is left."
        )
        peaks = study.robust_tests.peaks.items()
        rows = [(kind.replace("_", " "), peak, "pass" if peak < 1 else "fail") for kind, peak in peaks]
        out.table(["kind", "peak", ""], rows)


def write_skipped(out: Writer, study: Study) -> None:
    if skipped := list(study.skipped()):
        out.heading("Left out")
        for line in skipped:
            out.text(line)
