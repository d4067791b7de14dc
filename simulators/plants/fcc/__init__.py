"""The Model IV fluid catalytic cracker (McFarlane, Reineman, Bartee and Georgakis 1993), as Jimoh (2013) runs it.

It is a reconstruction: docs/simulators.md says which parts are unconfirmed.
"""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import expm

from simulators.ode import jacobian, nominal_inputs
from simulators.plant import Cascade, Loop, Pi, Plant, Point
from simulators.plants.fcc.equations import Balances, Cracker

STEADY = Cracker(
    firebox=1607.550126,
    preheated_feed=667.2610663,
    riser=995.8262727,
    spent_coke=0.007852141275,
    reactor_catalyst=101781.9162,
    fractionator_pressure=23.5,
    compressor_suction=22.73247947,
    regenerator=1272.931725,
    regenerated_coke=0.0008805805202,
    regenerator_catalyst=273613.8249,
    standpipe_catalyst=3610.758919,
    regenerator_pressure=29.62,
    regenerator_gas=245.92,
    lift_density=3.262039491,
    lift_pipe_pressure=32.06638509,
    blower_suction=14.62500357,
    blower_discharge=35.16612671,
    lift_blower_discharge=40.47638509,
    air=2.603448276,
)

_LAG = 1.2  # s
_STEPS_PER_JACOBIAN = 200


class CrackerProcess:
    """The fastest pole is −435 1/s, so it takes exponential Euler steps: x ← x + ∫exp(A·t)dt·f(x)."""

    def __init__(self, plant: Plant) -> None:
        self._step, self._steps, self._state = plant.step, 0, STEADY
        self._now = Balances(STEADY, nominal_inputs(plant))

    def advance(self, inputs: Mapping[str, float]) -> None:
        if not self._steps % _STEPS_PER_JACOBIAN:
            self._integral = self._integral_of_exponential(inputs)
        self._steps += 1
        slopes = Balances(self._state, inputs, self._now.gas).slopes()
        self._state = Cracker(*(self._state + self._integral @ slopes).tolist())
        self._now = Balances(self._state, inputs)

    def _integral_of_exponential(self, inputs: Mapping[str, float]) -> np.ndarray:
        size, scale = len(STEADY), np.array(STEADY)
        a = jacobian(lambda state: Balances(Cracker(*state), inputs).slopes(), self._state)
        both = np.zeros((2 * size, 2 * size))
        both[:size] = np.hstack([a * scale / scale[:, np.newaxis], np.eye(size)])
        return np.asarray(expm(both * self._step)[:size, size:] * scale[:, np.newaxis] / scale)

    def outputs(self) -> dict[str, float]:
        return self._now.outputs()


def _valve_loop(
    name: str, tag: str, setpoint: float, unit: str, pi: Pi, valve: str, opening: float, most: float = 1
) -> Loop:
    return Loop(name, tag, setpoint, (0, most), unit, pi=pi, cascade=Cascade(name, valve, opening))


PLANT = Plant(
    name="fcc",
    title="Model IV fluid catalytic cracker (a reconstruction)",
    time_unit="s",
    step=3.0,
    watchdog=720.0,
    loops=(
        Loop("wash_oil", "FC101", 13.8, (0, 20), "lb/s", _LAG),
        Loop("diesel", "FC102", 0.0, (0, 20), "lb/s", _LAG),
        Loop("fresh_feed", "FC103", 126.0, (0, 160), "lb/s", _LAG),
        Loop("slurry", "FC104", 5.25, (0, 12), "lb/s", _LAG),
        Loop("fuel", "FC105", 34.0, (0, 45), "scf/s", _LAG),
        _valve_loop("combustion_air", "FC107", 61.0, "lb/s", Pi(0.002, 5, _LAG), "air_valve", 0.9695776602),
        _valve_loop("lift_air", "FC109", 14.5, "lb/s", Pi(0.02, 5, _LAG), "lift_steam_valve", 0.4214340233, 1.2),
        # The printed tuning, 2.0 and 5 s, has a loop gain of 55, which no sampled PID block survives.
        _valve_loop("spill_air", "FC110", 0.0, "lb/s", Pi(0.01, 2, _LAG), "spill_valve", 0.0),
        _valve_loop("reactor_pressure", "PC104", 33.0, "psia", Pi(-0.01, 10, _LAG), "wet_gas_valve", 0.9634805854),
        _valve_loop("pressure_difference", "PDC106", -3.38, "psi", Pi(-0.001, 5, _LAG), "stack_valve", 0.6127338271),
    ),
    measurements=(
        Point("riser_temperature", "TI201", 995.826, "°F"),
        Point("firebox_temperature", "TI202", 1607.55, "°F"),
        Point("regenerator_temperature", "TI203", 1272.93, "°F"),
        Point("afterburn", "TDI204", 10.473, "°F"),
        Point("cyclone_temperature", "TI205", 1283.40, "°F"),
        Point("oxygen", "AI206", 1.4191, "%"),
        Point("carbon_monoxide", "AI207", 80.08, "ppm"),
        Point("standpipe_level", "LI208", 11.463, "ft"),
        Point("lift_blower_margin", "FI209", 2134.0, "ft³/min"),
        Point("air_blower_margin", "FI210", 4450.8, "ft³/min"),
        Point("compressor_margin", "FI211", 7392.7, "ft³/min"),
    ),
    disturbances=(
        Point("feed_temperature", "TI101", 460.9, "°F"),
        Point("ambient_temperature", "TI100", 75.0, "°F"),
        Point("coking", "XI100", 1.0),
    ),
    valid={"standpipe_level": (0, 30), "oxygen": (0, 21), "riser_temperature": (850, 1100)}
    # Surge is not modelled.
    | dict.fromkeys(["lift_blower_margin", "air_blower_margin", "compressor_margin"], (0, 20_000)),
    process=CrackerProcess,
)
