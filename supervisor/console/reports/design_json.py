"""A design study as plain data. Matrices have a row for each CV and a column for each MV, in the file's order."""

from typing import Any

from supervisor.design.conditioning import Conditioning
from supervisor.design.study import Study
from supervisor.design.verdicts import Verdicts


def as_json(study: Study) -> dict[str, Any]:
    design, analysis, choice = study.design, study.analysis, study.choice
    application, uncertainty = design.application, study.bench.uncertainty
    cvs, mvs, ratio = list(application.cvs), list(application.mvs), application.controller.weak_directions.ratio
    tracked = {"cvs": [name for name, held in zip(cvs, design.tracked, strict=True) if held]}
    result = {
        "name": application.name,
        "kind": application.controller.kind,
        "mvs": mvs,
        "cvs": cvs,
        **_verdicts(study.verdicts),
        "faults": [str(fault) for fault in study.verdicts.review.faults],
        "warnings": [str(warning) for warning in study.warnings],
        "gain_error": {"stated": uncertainty.stated, "shares": uncertainty.shares, "corners": study.bench.corners},
        **_conditioning(analysis.whole, ratio),
        "tracked": analysis.held and tracked | _conditioning(analysis.held, ratio),
        "rga_number": study.rga_number,
        "disturbance_condition_numbers": analysis.disturbances,
        "participation": analysis.participation,
        "hankel_interaction": analysis.hankel,
        "relative_weights": analysis.relative_weights,
        "robust_tests": study.robust_tests and study.robust_tests.peaks,
        "blocks": {
            block.name: {
                "cvs": [cvs[at] for at in block.cvs],
                "mvs": [mvs[at] for at in block.mvs],
                "brg": study.block_gains[block.name],
            }
            for block in design.tuning.blocks
        },
        "best_response_radius": study.best_response_radius,
        "structures": [
            {"blocks": [{"cvs": rows, "mvs": columns} for rows, columns in each.blocks], "present": each.present}
            | each.figures
            | each.loop
            for each in study.candidates
        ],
        "proposal": None if study.obstacle else {"changes": choice.proposal.changes, **_verdicts(choice.verdicts)},
        "no_proposal": study.obstacle,
        "skipped": list(study.skipped()),
    }
    if design.tuning.square:
        present = next(each for each in study.candidates if each.present)
        pairs = {row: mv for (row,), (mv,) in present.blocks}
        result["square"] = {"rows": application.controller.square.rows, "pairs": pairs, **present.figures}
    return result


def _conditioning(found: Conditioning, ratio: float) -> dict[str, Any]:
    return {
        "scaled_gains": found.gain,
        "singular_values": found.singular_values,
        "input_directions": found.input_directions,
        "output_directions": found.output_directions,
        "weak_directions": found.input_directions[found.weak(ratio)],
        "condition_number": found.condition_number,
        "minimised_condition_number": found.minimised_condition_number,
        "rga": found.rga,
    }


def _verdicts(verdicts: Verdicts) -> dict[str, Any]:
    return {
        "exists": verdicts.exists,
        "stable": verdicts.stable,
        "spectral_radius": verdicts.spectral_radius,
        "radius_without": verdicts.switched_off,
        "robust": verdicts.robust,
        "radius_at_corners": verdicts.at_corners,
        "radius_when_late": verdicts.when_late,
        "radius_at_limit": verdicts.at_limits,
        "tolerated_gain_error_percent": verdicts.tolerated_error,
        "response_time": verdicts.response_time,
        "worst_response_time": verdicts.worst_response_time,
        "noise_gain": verdicts.noise_gain,
    }
