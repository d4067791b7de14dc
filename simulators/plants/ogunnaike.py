"""Ogunnaike and Ray's column, as in Olvera (2009), section 4.2.3, in deviations and seconds."""

from simulators.linear import LinearProcess, lags
from simulators.plant import Plant, Point, flow_loop

# Gain, lags and dead time from: boil-up, reflux.
_ELEMENTS = [
    [(32.63, (99.6, 0.35), 0), (-33.89, (98.02, 0.42), 0)],
    [(34.84, (110.5, 0.03), 0), (-18.85, (75.43, 0.3), 0)],
]

PLANT = Plant(
    name="ogunnaike",
    title="Ogunnaike and Ray's column, with a negative relative gain",
    time_unit="s",
    step=2.0,
    scans_per_step=20,
    watchdog=60.0,
    loops=(
        flow_loop("boilup", "FC101", nominal=0.0, span=(-4.0, 4.0), lag=0.1),
        flow_loop("reflux", "FC102", nominal=0.0, span=(-4.0, 4.0), lag=0.1),
    ),
    measurements=(Point("tray21", "TI121"), Point("tray7", "TI107")),
    disturbances=(),
    process=lambda plant: LinearProcess(plant, lags(plant, _ELEMENTS)),
)
