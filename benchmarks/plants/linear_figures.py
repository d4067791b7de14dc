"""The linear plants' figures."""

import numpy as np

from benchmarks.plants.figure import PRINTED, REFERENCE, Figure, stepped
from simulators.ode import nominal_inputs
from simulators.plants import catalogue


def response(name, stepped_input, time):
    """Of the process alone, without the few seconds that its flow loop adds."""
    plant = catalogue()[name]
    process, inputs = plant.process(plant), nominal_inputs(plant)
    start = list(process.outputs().values())
    inputs[stepped_input] += 1
    for _ in range(round(time / plant.step)):
        process.advance(inputs)
    return np.subtract(list(process.outputs().values()), start)


def gains(name, settled):
    """By step tests through the loops."""
    return np.column_stack([stepped(name, {loop.name: 0.5}, [settled])[0] / 0.5 for loop in catalogue()[name].loops])


def relative_gains(gain):
    return gain * np.linalg.inv(gain).T


def shell():
    gain = gains("shell", 1000)
    square = gain[[0, 1, 6]]
    yield Figure(
        "y1 to y7, 60 min after a step in u1",
        REFERENCE,
        "1.9568 3.0631 3.6542 5.8202 4.1257 3.9856 3.0767",
        response("shell", "top_draw", 60),
    )
    yield Figure("3 × 3: singular values", REFERENCE, "15.7955 2.0329 0.6493", np.linalg.svd(square)[1])
    yield Figure(
        "3 × 3: relative gains on the diagonal", REFERENCE, "2.0757 0.9343 4.7053", np.diag(relative_gains(square))
    )
    conditions = [np.linalg.cond(gain[[0, 1, row]]) for row in range(2, 7)]
    yield Figure(
        "condition number of the end points with each temperature",
        REFERENCE,
        "160.04 102.22 95.29 27.15 24.33",
        conditions,
    )


def marlin():
    gain = gains("marlin", 250)
    yield Figure("gains", PRINTED, "0.0747 -0.0667 0.1173 -0.1253", gain)
    yield Figure("relative gain", PRINTED, "6.094", relative_gains(gain)[0, 0])


def ogunnaike():
    gain = gains("ogunnaike", 1500)
    yield Figure("gains", PRINTED, "32.63 -33.89 34.84 -18.85", gain)
    yield Figure("relative gain", PRINTED, "-1.087", relative_gains(gain)[0, 0])


def lu():
    yield Figure(
        "gains",
        PRINTED,
        "2.000 1.000 0.200 0 1.000 3.000 0 0 2.000 -1.000 4.000 2.000 -0.400 2.000 -1.000 5.000",
        gains("lu", 500),
    )
    # By hand, from the printed quadratics: K·(1 − (τ1·e^(−t/τ1) − τ2·e^(−t/τ2))/(τ1 − τ2)), with t past the dead time.
    yield Figure("y3 and y4, 80 min after a step in u1", REFERENCE, "1.1771 -0.2325", response("lu", "u1", 80)[2:])


def heater():
    rows = relative_gains(gains("heater", 70))[:2]
    yield Figure("relative gains, rows 1 and 2", PRINTED, "1.748 -0.686 -0.096 0.034 -0.727 1.874 -0.092 -0.055", rows)


def lv_column():
    gain = gains("lv-column", 1300) / 75
    yield Figure("singular values, over 75", PRINTED, "1.9721 0.0139", np.linalg.svd(gain)[1])
    yield Figure(
        "condition number; relative gain",
        PRINTED,
        "141.732 35.0688",
        [np.linalg.cond(gain), relative_gains(gain)[0, 0]],
    )
    yield Figure("pole at 0.5 min", REFERENCE, "0.99335551", 1 - response("lv-column", "reflux", 0.5)[0] / 65.85)


def wood_berry():
    steps = [response("wood-berry", name, 10) for name in ("reflux", "steam", "feed")]
    gain = gains("wood-berry", 300)
    yield Figure(
        "10 min after a step in reflux, steam and feed", REFERENCE, "5.3328 1.5880 -5.3576 -7.4687 0.4549 1.9280", steps
    )
    yield Figure(
        "singular values; relative gain",
        REFERENCE,
        "30.4048 4.0645 2.0094",
        [*np.linalg.svd(gain)[1], relative_gains(gain)[0, 0]],
    )
