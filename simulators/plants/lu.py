"""Lu's plant, as in Olvera (2009), section 4.2.3. Its unstated time unit is taken as minutes."""

from simulators.linear import Element, LinearProcess, lags
from simulators.plant import Plant, Point, flow_loop

# Gain, lags and dead time from u1 to u4. The printed quadratics are factored.
_ELEMENTS: list[list[Element | None]] = [
    [(2, (4, 4), 0), (1, 3, 0), (0.2, 10, 0), None],
    [(1, 15, 0), (3, 10, 0), None, None],
    [(2, (15, 5), 61), (-1, (15, 12), 121), (4, 14, 5), (2, 22, 3)],
    [(-0.4, (20, 5), 57), (2, (20, 12), 117), (-1, 25, 2), (5, 27, 0)],
]

PLANT = Plant(
    name="lu",
    title="Lu's two units, linked through long dead times",
    time_unit="min",
    step=1.0,
    scans_per_step=60,
    watchdog=18.0,
    loops=tuple(flow_loop(f"u{n}", f"FC10{n}", nominal=0.0, span=(-5.0, 5.0), lag=0.05) for n in range(1, 5)),
    measurements=tuple(Point(f"y{n}", f"AI10{n}") for n in range(1, 5)),
    disturbances=(),
    process=lambda plant: LinearProcess(plant, lags(plant, _ELEMENTS)),
)
