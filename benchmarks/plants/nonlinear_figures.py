"""The nonlinear plants' figures. Time responses come from the running simulator, under its sampled PID loops."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import fsolve

from benchmarks.plants.figure import PRINTED, REFERENCE, Figure, flows, stepped
from benchmarks.plants.linearised import closed_loop, open_loop
from simulators.dcs import Dcs
from simulators.ode import nominal_inputs
from simulators.plant import SECONDS, Pi
from simulators.plants import cstr as _cstr
from simulators.plants import evaporator as _evaporator
from simulators.plants import fcc as _fcc
from simulators.plants import reactors as _reactors

Near = partial(Figure, relative=0.005)


def _two_scan_rates(plant):
    """The reference's PI loops are continuous, so ours must come to it as they scan faster."""
    yield plant, "as shipped", f"the PI loop scans only every {plant.step * SECONDS[plant.time_unit]:g} s"
    yield replace(plant, step=plant.step / 10), "scanning ten times as fast", ""


def cstr():
    closed, opened = closed_loop("cstr"), open_loop("cstr")
    dcs = Dcs(_cstr.PLANT)
    yield Near(
        "steady state after 5 h: V, CA, T, Tj",
        PRINTED,
        "48.0 0.245 600 594.6",
        stepped("cstr", {}, [5], absolute=True),
        relative=0,
    )
    inputs = nominal_inputs(_cstr.PLANT) | {"coolant_flow": 49.9}
    guesses = ([0.47, 537, 537], [0.245, 600, 595], [0.06, 651, 642])
    found = [fsolve(lambda x: _cstr.slopes([48, *x], inputs)[1:], guess)[1] for guess in guesses]
    yield Figure("T at the three open-loop steady states", REFERENCE, "537.16 599.99 651.06", found)
    yield Near("open-loop Jacobian, row of T", PRINTED, "1.215 693.7 -14.55 20.83", opened.a[2])
    yield Near("open-loop eigenvalues, 1/h", REFERENCE, "3.0496 0 -0.5320 -188.07", opened.poles())
    yield Near(
        "eigenvalues with the PI loops", REFERENCE, "-0.5048 -0.5279 -1.476 2.733 -9.472 -265.99", closed.poles()
    )
    yield Near(
        "closed-loop Jacobian, entry of Tj",
        PRINTED,
        "-240.3",
        closed.a[3, 3],
        differs="the printed entry lacks Fj/Vj = 12.96",
    )
    yield Near("gains of CA", REFERENCE, "-0.00243 -0.00600 0.00292 0.3927 -0.00024 0", closed.gains("concentration"))
    yield Near("gains of T", REFERENCE, "-0.03235 1.1461 0.0388 18.69 0.0458 0", closed.gains("temperature"))
    yield Near("gains of T to the setpoints, table 3.6", PRINTED, "-0.0325 1.146", closed.gains("temperature")[:2])
    yield Near(
        "the same, table 3.7",
        PRINTED,
        "-0.08 1.1",
        closed.gains("temperature")[:2],
        differs="a rough fit, which contradicts table 3.6",
    )
    for plant, scan, differs in _two_scan_rates(_cstr.PLANT):
        steps = stepped("", {"jacket_sp": 0.01}, [0.2, 0.5, 1, 2], ["temperature"], dcs=Dcs(plant)) / 0.01
        yield Near(
            f"T at 0.2, 0.5, 1 and 2 h after a step in Tj, {scan}",
            REFERENCE,
            "1.092 1.872 1.561 1.039",
            steps,
            differs=differs,
        )
    _, concentration, temperature, _ = stepped(
        "cstr", {"volume_sp": 2, "jacket_sp": 17.964}, [25], absolute=True, dcs=dcs
    )[0]
    yield Figure(
        "CA, T and Fj at V = 50, Tj = 612.564",
        REFERENCE,
        "0.14544 620.00 56.472",
        [concentration, temperature, flows(dcs)[1]],
    )


def evaporator():
    opened, closed, plant = open_loop("evaporator"), closed_loop("evaporator-level"), _evaporator.WITH_LEVEL_LOOP
    duties = _evaporator.duties([1, 50.5, 25], nominal_inputs(plant))
    yield Figure(
        "steady state after 100 min: L2, P2, X2",
        PRINTED,
        "1.00 50.5 25.0",
        stepped("evaporator", {}, [100], absolute=True),
    )
    yield Figure("Q100, Q200, F4", PRINTED, "339.2 308.0 8.0", duties)
    yield Near("open-loop eigenvalues, 1/min", REFERENCE, "0 -0.05580 -0.10000", opened.poles())
    yield Near("open-loop gains of P2 to F2, F200, P100", PRINTED, "4.69 -0.033 0.172", opened.gains("pressure")[:3])
    slopes = opened.gains("level", ["cooling_water", "steam_pressure", "circulation"], ramp=True)
    yield Near("slope of L2 to F200, P100, F3", REFERENCE, "-0.000246 -0.000627 -0.00240", slopes)
    yield Near(
        "slope of L2 to F200, table 3.13",
        PRINTED,
        "-0.00027",
        slopes[0],
        differs="10 % off; the thesis's own RGA needs −0.000243",
    )
    before, after = stepped("evaporator", {"product_flow": 1}, [199, 200])
    yield Near("F2 + 1: slope of L2, ΔP2, ΔX2", PRINTED, "-0.062 3.13 -8.3", [after[0] - before[0], *after[1:]])
    yield Near("eigenvalues with the level loop", REFERENCE, "-0.0332 -0.1000 -0.2613 0.2111", closed.poles()[:4])
    gentle = closed_loop("evaporator-level", (replace(plant.loops[0], pi=Pi(-0.5, 10)), *plant.loops[1:]))
    yield Near("the same at a gain of −0.5", REFERENCE, "-0.0212 0.0666 -0.0383 -0.1000", gentle.poles()[:4])
    order = [
        "cooling_water",
        "steam_pressure",
        "circulation",
        "feed_flow",
        "feed_concentration",
        "feed_temperature",
        "water_temperature",
    ]
    pressure, concentration = closed.gains("pressure", order), closed.gains("concentration", order)
    yield Near(
        "gains of P2 with the level loop", REFERENCE, "-0.04995 0.12807 0.4904 3.012 -1.396 0.0607 0.9827", pressure
    )
    yield Near(
        "gains of X2 with the level loop",
        REFERENCE,
        "0.04586 0.11678 0.4472 -7.253 3.727 0.0554 -0.9024",
        concentration,
    )
    yield Near("X2 to F200 and P100, table 3.16", PRINTED, "0.0458 0.1172", concentration[:2])
    yield Near(
        "P2 to F200 and P100, table 3.16",
        PRINTED,
        "-0.0445 0.1332",
        pressure[:2],
        differs="the printed equations give ours",
    )
    yield Near(
        "P2 and X2 to F200, table 3.17",
        PRINTED,
        "-0.073624 0.069",
        [pressure[0], concentration[0]],
        differs="it contradicts table 3.16 too",
    )
    far = stepped(
        "evaporator-level",
        {"cooling_water": 65.56 - 208.0524, "steam_pressure": 214.5 - 194.6791},
        [400],
        absolute=True,
    )
    yield Figure("L2, P2, X2 at F200 = 65.56, P100 = 214.5", REFERENCE, "1.00 70.00 15.00", far)
    for scanned, scan, differs in _two_scan_rates(plant):
        overshoots = [_level_overshoot(scanned, share) for share in (1, 0.1)]
        yield Near(
            f"% overshoot of the level, healthy and mistuned, {scan}",
            REFERENCE,
            "17.4 42.1",
            overshoots,
            differs=differs,
        )


def _level_overshoot(plant, share):
    (dcs := Dcs(plant)).set_fault("level_sp", "pid_gain", share)
    return 100 * (stepped("", {"level_sp": 0.1}, np.arange(0.5, 45, 0.1), ["level"], dcs=dcs).max() / 0.1 - 1)


def reactors():
    direct, inputs = replace(_reactors.DIRECT, unstable=False), nominal_inputs(_reactors.DIRECT)
    upset = dict(zip(_reactors.STATES, np.add(_reactors.STEADY, [5, -1.5, -5, 1.7]).tolist(), strict=True))
    nudged = [{"temperature1": _reactors.STEADY[0] + nudge} for nudge in (-0.1, 0.1)]

    def from_start(start, time, plant=direct):
        return stepped("", {}, [time], absolute=True, dcs=Dcs(plant.starting_at(start)))[0]

    yield Figure(
        "steady state after 1 h under the loops", PRINTED, "457.9 1.77 415.5 1.75", from_start({}, 1, _reactors.PLANT)
    )
    yield Figure(
        "open-loop eigenvalues, 1/h", REFERENCE, "32.1274 -8.5120 -17.1659 -54.8160", open_loop("reactors").poles()
    )
    yield Figure(
        "slopes at the published start",
        REFERENCE,
        "-2250.8816 128.1572 566.6276 -61.4333",
        _reactors.slopes(list(upset.values()), inputs),
        1e-5,
    )
    yield Figure(
        "0.05 h after that start", REFERENCE, "449.72157 2.180858 419.20294 2.264107", from_start(upset, 0.05), 1e-5
    )
    yield Figure(
        "0.1 h after +0.1 K in T1", REFERENCE, "460.04139 1.760533 416.20593 1.748808", from_start(nudged[1], 0.1), 1e-5
    )
    ends = [from_start(start, 2.5)[0] for start in nudged]
    yield Figure("where T1 ends after −0.1 K and +0.1 K", REFERENCE, "300.3878 839.3791", ends, 1e-5)
    yield Figure(
        "eigenvalues with the PI loops",
        REFERENCE,
        "-10.60 -20.55 -51.39 19.80 -57.02 -109.96",
        closed_loop("reactors").poles(),
    )
    after = stepped("", {"temperature1_sp": 5}, [1], absolute=True, dcs=(dcs := Dcs(_reactors.PLANT)))[0]
    yield Figure(
        "CA1, CA2, Q1, Q2 an hour after +5 K",
        REFERENCE,
        "1.71311 1.72163 -14414 -39084",
        [*after[1::2], *flows(dcs)[::2]],
    )


# Table 3.25 with its rows for the regenerator and the cyclones exchanged; then the reference, where they differ.
_FCC_GAINS = {
    "riser_temperature": ["2.5 -1 -0.24 2.45 1.08 1.61 2.31 1.61 -5.68 -16.68"],
    "firebox_temperature": ["0 0 -0.71 0 27.32 0 0 0 0 0"],
    "regenerator_temperature": ["6.85 -2.74 1.8 8.83 1.06 1.67 2.67 1.67 -8.09 -23.84"],
    "afterburn": [
        "-0.41 0.16 -0.02 -0.45 -0.13 -0.37 -0.35 -0.37 0.11 -0.27",
        "-0.52 0.208 -0.08 -0.621 -0.123 -0.388 -0.413 -0.388 0.627 1.026",
    ],
    "cyclone_temperature": [
        "6.44 -2.58 1.78 8.38 0.93 1.29 2.32 1.29 -7.98 -24.1",
        "6.315 -2.526 1.704 8.185 0.937 1.288 2.26 1.288 -7.431 -22.65",
    ],
    "oxygen": ["-0.30 0.12 -0.13 -0.43 -0.01 0.01 -0.08 0.01 0.70 2.07"],
    "carbon_monoxide": [
        "32.75 -13.1 19.08 51.33 -2.86 -4.88 9.64 -4.88 -147.52 -375.7",
        "39.1 -15.64 22.01 60.61 -2.825 -5.252 11.4 -5.252 -166.6 -427.3",
    ],
    "standpipe_level": ["0.10 -0.04 -0.002 0.11 0.02 0.37 0.50 0.37 -1.05 -6.27"],
    "lift_blower_margin": ["0.05 -0.02 -0.05 0.01 0.05 -0.26 682.05 806.11 -114.31 -108.71"],
    "air_blower_margin": ["5.39 -2.15 1.4 6.94 0.83 637.49 19.43 19.37 -1283.9 -1284.8"],
    "compressor_margin": ["63.48 -25.39 35.97 104.3 27.42 40.96 58.72 40.96 -144.16 -423.35"],
}


def fcc():
    closed, dcs = closed_loop("fcc"), Dcs(_fcc.PLANT)
    steady = stepped("", {}, [600], absolute=True, dcs=dcs)[0]
    yield Figure(
        "the 11 CVs after 10 min at rest",
        REFERENCE,
        "995.826 1607.550 1272.932 10.473 1283.404 1.4191 80.08 11.463 2134.0 4450.8 7392.7",
        steady,
        2e-6,
    )
    yield Near(
        "the four temperatures and two blower margins",
        PRINTED,
        "995.4 1608 1272 1283 2134 4451",
        steady[[0, 1, 2, 4, 8, 9]],
        relative=0.001,
    )
    yield Near(
        "afterburn, O2, CO, standpipe, compressor margin",
        PRINTED,
        "10.27 1.479 78.08 11.37 7308",
        steady[[3, 5, 6, 7, 10]],
        differs="the reconstruction is up to 4 % off",
    )
    yield Figure("slowest eigenvalues, 1/s", REFERENCE, "0 0 -0.00060 -0.00168 0.00224 -0.00277", closed.poles()[:6])
    for name, rows in _FCC_GAINS.items():
        for source, row in zip((PRINTED, REFERENCE), rows, strict=False):
            differs = "it depends on the unconfirmed afterburning" if len(rows) > 1 and source == PRINTED else ""
            within = 0.01 * max(abs(float(text)) for text in row.split())
            yield Figure(f"gains of {name}", source, row, closed.gains(name)[:10], absolute=within, differs=differs)
    steps = stepped("fcc", {"pressure_difference": 1e-3}, [300, 900, 1800], ["riser_temperature"]) / 1e-3
    yield Near("riser at 5, 15 and 30 min after a step in ΔP", REFERENCE, "-7.76 -10.59 -12.37", steps)
    coked = stepped("", {"coking": 0.02}, [230 * 60], absolute=True, dcs=dcs)[0]
    yield Figure(
        "riser, regenerator, O2 and CO, 230 min after 2 % more coking",
        REFERENCE,
        "998.71 1281.11 1.073 149.1",
        coked[[0, 2, 5, 6]],
    )
