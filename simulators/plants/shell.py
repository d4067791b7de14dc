"""The Shell heavy oil fractionator (Prett and Morari, 1987), in normalised deviations and minutes."""

from collections.abc import Mapping

import numpy as np

from simulators.linear import LinearProcess, lags
from simulators.plant import Plant, Point, flow_loop

# Gain, lag and dead time from: top draw, side draw, bottoms duty, intermediate duty, upper duty.
_ELEMENTS = [
    [(4.05, 50, 27), (1.77, 60, 28), (5.88, 50, 27), (1.20, 45, 27), (1.44, 40, 27)],
    [(5.39, 50, 18), (5.72, 60, 14), (6.90, 40, 15), (1.52, 25, 15), (1.83, 20, 15)],
    [(3.66, 9, 2), (1.65, 30, 20), (5.53, 40, 2), (1.16, 11, 0), (1.27, 6, 0)],
    [(5.92, 12, 11), (2.54, 27, 12), (8.10, 20, 2), (1.73, 5, 0), (1.79, 19, 0)],
    [(4.13, 8, 5), (2.38, 19, 7), (6.23, 10, 2), (1.31, 2, 0), (1.26, 22, 0)],
    [(4.06, 13, 8), (4.18, 33, 4), (6.53, 9, 1), (1.19, 19, 0), (1.17, 24, 0)],
    [(4.38, 33, 20), (4.42, 44, 22), (7.20, 19, 0), (1.14, 27, 0), (1.26, 32, 0)],
]

# Each input's gains are off by these, times that input's ε in −1 … 1.
_UNCERTAINTY = np.array(
    [
        [2.11, 0.39, 0.59, 0.12, 0.16],
        [3.29, 0.57, 0.89, 0.13, 0.13],
        [2.29, 0.35, 0.67, 0.08, 0.08],
        [2.34, 0.24, 0.32, 0.02, 0.04],
        [1.71, 0.93, 0.30, 0.03, 0.02],
        [2.39, 0.35, 0.72, 0.08, 0.01],
        [3.11, 0.73, 1.33, 0.18, 0.18],
    ]
)
_RELATIVE_UNCERTAINTY = _UNCERTAINTY / np.array(_ELEMENTS)[:, :, 0]
_EPSILONS = [f"epsilon{number}" for number in range(1, 6)]


def _gain_factors(parameters: Mapping[str, float]) -> np.ndarray:
    return np.ravel(1 + _RELATIVE_UNCERTAINTY * [parameters[name] for name in _EPSILONS])


PLANT = Plant(
    name="shell",
    title="Shell heavy oil fractionator",
    time_unit="min",
    step=1.0,
    scans_per_step=60,
    watchdog=30.0,
    loops=tuple(
        flow_loop(name, tag, nominal=0.0, span=(-1.0, 1.0), lag=0.05)
        for name, tag in [("top_draw", "FC101"), ("side_draw", "FC102"), ("bottoms_duty", "QC103")]
    ),
    measurements=(
        Point("top_end_point", "AI101"),
        Point("side_end_point", "AI102"),
        Point("top_temperature", "TI103"),
        Point("upper_reflux_temperature", "TI104"),
        Point("side_draw_temperature", "TI105"),
        Point("intermediate_reflux_temperature", "TI106"),
        Point("bottoms_temperature", "TI107"),
    ),
    disturbances=(Point("intermediate_duty", "QI104"), Point("upper_duty", "QI105")),
    parameters=dict.fromkeys(_EPSILONS, 0.0),
    process=lambda plant: LinearProcess(plant, lags(plant, _ELEMENTS), _gain_factors),
)
