"""Wood and Berry's (1973) methanol and water column, in deviations and minutes."""

from simulators.linear import LinearProcess, lags
from simulators.plant import Plant, Point, flow_loop

# Gain, lag and dead time from: reflux, steam, feed.
_ELEMENTS = [
    [(12.8, 16.7, 1), (-18.9, 21.0, 3), (3.8, 14.9, 8.1)],
    [(6.6, 10.9, 7), (-19.4, 14.4, 3), (4.9, 13.2, 3.4)],
]

PLANT = Plant(
    name="wood-berry",
    title="Wood and Berry's methanol column",
    time_unit="min",
    step=0.1,
    scans_per_step=6,
    watchdog=6.0,
    loops=(
        flow_loop("reflux", "FC101", nominal=0.0, span=(-1.5, 1.5), lag=0.02, unit="lb/min"),
        flow_loop("steam", "FC102", nominal=0.0, span=(-1.5, 1.5), lag=0.02, unit="lb/min"),
    ),
    measurements=(Point("top", "AI101", unit="weight %"), Point("bottom", "AI102", unit="weight %")),
    disturbances=(Point("feed", "FI100", unit="lb/min"),),
    process=lambda plant: LinearProcess(plant, lags(plant, _ELEMENTS)),
)
