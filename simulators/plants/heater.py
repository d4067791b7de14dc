"""Rosenbrock's fired heater, as in Olvera (2009), section 5.5, in deviations. The time unit is taken as minutes."""

from simulators.linear import LinearProcess, lags
from simulators.plant import Plant, Point, flow_loop

_GAINS = [[1, 0.7, 0.3, 0.2], [0.6, 1, 0.4, 0.35], [0.35, 0.4, 1, 0.6], [0.2, 0.3, 0.7, 1]]
# A coil's own burner acts a little faster than the others, and the load reaches every coil alike.
_ELEMENTS = [
    [*((gain, 4 if burner == coil else 5, 0) for burner, gain in enumerate(gains)), (1, 4, 0)]
    for coil, gains in enumerate(_GAINS)
]

PLANT = Plant(
    name="heater",
    title="Rosenbrock's fired heater with four coils",
    time_unit="min",
    step=0.25,
    scans_per_step=30,
    watchdog=3.0,
    loops=tuple(flow_loop(f"burner{n}", f"FC10{n}", nominal=0.0, span=(-2.0, 2.0), lag=0.01) for n in range(1, 5)),
    measurements=tuple(Point(f"coil{n}", f"TI10{n}") for n in range(1, 5)),
    disturbances=(Point("load", "FI100"),),
    process=lambda plant: LinearProcess(plant, lags(plant, _ELEMENTS)),
)
