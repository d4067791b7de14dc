"""How well an offline run went. CVs are scored as they really were, whatever their sensors showed."""

from dataclasses import dataclass

import numpy as np

from supervisor.design.assembly import column
from supervisor.runtime.simulation import Run

# A CV that rides its limit is not outside it. This is a share of its scale.
_ON_THE_LIMIT = 1e-3


@dataclass(frozen=True)
class Scores:
    """Integrals are sums over the cycles, times the interval."""

    ise: dict[str, float]  # by CV that had a setpoint
    movement: dict[str, float]  # by MV: the sum of the sizes of its moves
    time_outside_limits: dict[str, float]  # by CV that had limits
    total: dict[str, float]  # the sums of those, with errors and moves divided by `scale`; and the economic cost


def score(run: Run) -> Scores:
    application, columns, interval = run.application, run.columns, run.application.interval
    cv_scale, mv_scale = column(application.cvs, "scale"), column(application.mvs, "scale")
    truth, margin = columns["cv_truth"], _ON_THE_LIMIT * cv_scale
    ise = interval * np.nansum((truth - columns["cv_setpoint"]) ** 2, axis=0)
    movement = np.nansum(np.abs(columns["mv_move"]), axis=0)
    outside = interval * ((truth < columns["cv_low"] - margin) | (truth > columns["cv_high"] + margin)).sum(axis=0)
    had_setpoint = np.atleast_1d(np.isfinite(columns["cv_setpoint"]).any(axis=0))
    had_limits = np.atleast_1d((np.isfinite(columns["cv_low"]) | np.isfinite(columns["cv_high"])).any(axis=0))
    cost = np.nansum(columns["cv_cost"] * truth) + np.nansum(columns["mv_cost"] * columns["mv_value"])
    return Scores(
        ise={name: float(ise[at]) for at, name in enumerate(application.cvs) if had_setpoint[at]},
        movement=dict(zip(application.mvs, movement.tolist(), strict=True)),
        time_outside_limits={name: float(outside[at]) for at, name in enumerate(application.cvs) if had_limits[at]},
        total={
            "ise": float((ise / cv_scale**2).sum()),
            "movement": float((movement / mv_scale).sum()),
            "time_outside_limits": float(outside.sum()),
            "economic_cost": float(interval * cost),
        },
    )


def score_rows(scores: list[Scores], time_unit: str) -> list[tuple[str, str, list[float]]]:
    """Measure, variable, and a value for each run."""
    measures = {"ise": "ISE", "movement": "movement", "time_outside_limits": f"{time_unit} outside limits"}
    rows = []
    for measure, title in measures.items():
        names = dict.fromkeys(name for each in scores for name in getattr(each, measure))
        rows += [(title, name, [getattr(each, measure).get(name, np.nan) for each in scores]) for name in names]
        if len(names) > 1:
            rows.append((title, "(total)", [each.total[measure] for each in scores]))
    return [*rows, ("economic cost", "(total)", [each.total["economic_cost"] for each in scores])]
