"""The high-purity column of Skogestad, Morari and Doyle (1988), in scaled deviations and minutes.

The gains are those of Pich's (2011) simulations, 75 times the printed transfer function's.
"""

from simulators.linear import LinearProcess, lags
from simulators.plant import Plant, Point, flow_loop

_ELEMENTS = [[(75 * gain, 75.0, 0.0) for gain in row] for row in [(0.878, -0.864), (1.082, -1.096)]]

PLANT = Plant(
    name="lv-column",
    title="Ill-conditioned high-purity column",
    time_unit="min",
    step=0.25,
    scans_per_step=30,
    watchdog=3.0,
    loops=(
        flow_loop("reflux", "FC101", nominal=0.0, span=(-25.0, 25.0), lag=0.01),
        flow_loop("boilup", "FC102", nominal=0.0, span=(-25.0, 25.0), lag=0.01),
    ),
    measurements=(Point("top", "AI101"), Point("bottom", "AI102")),
    disturbances=(),
    process=lambda plant: LinearProcess(plant, lags(plant, _ELEMENTS)),
)
