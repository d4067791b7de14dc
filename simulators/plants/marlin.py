"""Marlin's binary distillation column, as in Olvera (2009), section 5.3."""

from simulators.linear import LinearProcess, lags
from simulators.plant import Plant, Point, flow_loop

# Gain, lag and dead time from: reflux, boil-up, feed composition.
_ELEMENTS = [
    [(0.0747, 12, 2.5), (-0.0667, 15, 3.5), (0.07, 14.4, 5)],
    [(0.1173, 11.75, 3.0), (-0.1253, 10.2, 2.3), (1.3, 12, 3)],
]

PLANT = Plant(
    name="marlin",
    title="Marlin binary distillation column",
    time_unit="min",
    step=0.25,
    scans_per_step=15,
    watchdog=12.0,
    loops=(
        flow_loop("reflux", "FC101", nominal=8.53, span=(0.0, 16.0), lag=0.05, unit="kmol/min"),
        flow_loop("boilup", "FC102", nominal=13.53, span=(0.0, 24.0), lag=0.05, unit="kmol/min"),
    ),
    measurements=(Point("top", "AI101", 0.98, "mol/mol"), Point("bottom", "AI102", 0.02, "mol/mol")),
    disturbances=(Point("feed", "AI100", 0.0, "mol/mol from nominal"),),
    process=lambda plant: LinearProcess(plant, lags(plant, _ELEMENTS)),
)
