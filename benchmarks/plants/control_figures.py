"""The figures of the bundled examples under control. A claim that a loop settles is shown as a swing of 0."""

import numpy as np

from benchmarks.plants.figure import PRINTED, REFERENCE, Figure, last, run_example, swing

_SHELL_OPTIMA = [
    "0.0059 -0.0356 -0.2178",
    "0.5000 0.0554 0.0782",
    "0.5000 -0.1675 -0.2146",
    "0.2704 -0.0889 -0.2494",
    "0.5000 0.0571 0.0386",
]
_SHELL_MVS = "top_draw", "side_draw", "bottoms_duty"
_EVAPORATOR = "level", "pressure", "concentration"

_CSTR_TABLE_3_7 = {
    "volume": {"volume_sp": {"num": [2, 1], "den": [0.4, 2, 1]}},
    "concentration": {
        "volume_sp": {"num": [-0.0021 * 2.1, -0.0021], "den": [0.69, 2, 1]},
        "jacket_sp": {"num": [-0.006 * 0.8, -0.006], "den": [0.215, 1.03, 1]},
    },
    "temperature": {
        "volume_sp": {"num": [0.16, -0.08], "den": [0.16, 0.64, 1]},
        "jacket_sp": {"num": [1.1 * 0.61, 1.1], "den": [0.065, 0.432, 1]},
    },
}
_EVAPORATOR_TABLE_3_13 = {
    "level": {
        name: {"gain": slope, "integrating": True}
        for name, slope in (("product_flow", -0.062), ("cooling_water", -0.00027), ("steam_pressure", -0.00063))
    },
    "pressure": {
        "product_flow": {"gain": 3.13, "lag": 22.8},
        "cooling_water": {"gain": -0.027, "lag": 18.3},
        "steam_pressure": {"gain": 0.177, "lag": 18.2},
    },
    "concentration": {"product_flow": {"gain": -8.3, "lag": 7.2}},
}


def _table_3_7(*cvs):
    return {f"model.{cv}": _CSTR_TABLE_3_7[cv] for cv in cvs}


def _settling_time(run, name, since):
    """To within 2 % of the step."""
    errors = np.abs(run[name] - run.columns["cv_setpoint"][-1, run.place(name)[1]])
    return run.time[np.flatnonzero(errors > 0.02 * errors[0])[-1] + 1] - since


def shell_cases():
    for case, optimum in enumerate(_SHELL_OPTIMA, 1):
        run = run_example(f"shell-square-case{case}")
        yield Figure(f"case {case}: the MVs end at the plant's optimum", REFERENCE, optimum, last(run, *_SHELL_MVS))


def block_examples():
    run = run_example("marlin-block")
    yield Figure(
        "Marlin, table 5.5", PRINTED, "0.9866 0.0100 9.50 14.52", last(run, "top", "bottom", "reflux", "boilup")
    )
    run = run_example("shell-block")
    ends = last(run, "top_end_point", "side_end_point", "bottoms_temperature", *_SHELL_MVS)
    yield Figure("Shell, table 5.10", PRINTED, "0.000 0.000 -0.036 -0.0617 0.007 0.020", ends)
    run = run_example(
        "lv-column",
        {"controller.weak_directions.move_weight": 0, "reflux.max_move": 99, "boilup.max_move": 99},
        duration=400,
    )
    yield Figure(
        "LV column with no penalty: lowest input", PRINTED, "-10.0", min(run["reflux"].min(), run["boilup"].min())
    )
    run = run_example("lv-column", duration=650)
    yield Figure(
        "LV column with the penalty: lowest input",
        REFERENCE,
        "-1.113",
        min(run["reflux"].min(), run["boilup"].min()),
        0.005,
    )


def cstr_cases():
    model, names = _table_3_7("volume", "concentration"), ["", "-case1", "-case7"]
    times = [
        _settling_time(run_example(f"cstr-concentration{name}", model, duration=55), "concentration", 2)
        for name in names
    ]
    yield Figure(
        "hours to settle with table 3.7 as the model: healthy, case 1, case 7", REFERENCE, "8.7 42 42.2", times, 0.25
    )
    printed = {
        f"{mv}.{key}": value
        for mv in ("volume_sp", "jacket_sp")
        for key, value in (("move_weight", 0.1), ("max_move", 100))
    }
    run = run_example("cstr", _table_3_7("volume", "temperature") | printed, duration=9)
    yield Figure(
        "swing of T with table 3.7 and the printed weights",
        PRINTED,
        "0.0",
        swing(run, "temperature"),
    )


def evaporator_cases():
    yield Figure(
        "case 2: L2, P2, X2 at the end",
        REFERENCE,
        "1.83 71.46 14.52",
        last(run_example("evaporator-case2"), *_EVAPORATOR),
    )
    run = run_example("evaporator-level")
    yield Figure("its remedy, a level loop", REFERENCE, "1.000 70.00 15.00", last(run, *_EVAPORATOR))
    bias_only = {"controller.estimator": None, "level.drift_share": 0, "product_flow.max_move": 4}
    run = run_example("evaporator-case3", bias_only | {"model": _EVAPORATOR_TABLE_3_13})
    swings = [swing(run, name) for name in (*_EVAPORATOR, "product_flow")]
    yield Figure(
        "case 3 with table 3.13 as the model: swings of L2, P2, X2, F2", REFERENCE, "0.019 0.087 0.40 0.34", swings
    )
    ends = last(run_example("evaporator-case4", duration=600), *_EVAPORATOR, "steam_pressure")
    yield Figure("case 4: L2, P2, X2, P100 at the end", REFERENCE, "1.67 52.58 23.95 216.9", ends, 0.005)
    as_published = {
        f"{mv}.{key}": value
        for mv in ("level_sp", "cooling_water", "steam_pressure")
        for key, value in (("move_weight", 0), ("max_move", 400))
    }
    level = run_example("evaporator-level-case8", as_published)["level"][200:]
    yield Figure(
        "case 8 with the printed weights: least and most L2",
        REFERENCE,
        "0.14 1.86",
        [level.min(), level.max()],
        differs="it cycles too, but irregularly once the valves saturate",
    )


def fcc_cases():
    run = run_example("fcc-case5")
    yield Figure(
        "case 5: riser and O2 at the end; the thesis loses control of both",
        REFERENCE,
        "995.03 1.601",
        last(run, "riser_temperature", "oxygen"),
        1e-4,
    )
    run = run_example("fcc-case6")
    yield Figure(
        "case 6: riser and O2 at the end",
        REFERENCE,
        "995.00 1.28",
        last(run, "riser_temperature", "oxygen"),
        differs="O2 falls, but how far depends on which of the ten MVs move",
    )
