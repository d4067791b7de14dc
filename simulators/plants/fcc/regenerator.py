"""The gas on its way up through the regenerator. Amounts are in lbmol per lbmol of air, and heights in ft."""

import math
from typing import NamedTuple

from simulators.ode import State, runge_kutta

AREA = 590.0  # ft²
CYCLONE_HEIGHT, ANALYSER_HEIGHT = 45.0, 50.0
RANKINE = 459.6
CATALYST_HEAT_CAPACITY = 0.31  # Btu/(lb·°F)
HEAT_OF_CO, HEAT_OF_CO2 = 46_368.0, 169_080.0  # Btu/lbmol


class Bed(NamedTuple):
    height: float
    velocity: float  # ft/s, superficial
    voids: float  # the effective share
    dense: float  # lb/ft³
    dilute: float  # lb/ft³


class Gas(NamedTuple):
    oxygen: float
    monoxide: float
    dioxide: float
    temperature: float  # °F


def bed_of(inventory: float, gas_flow: float, pressure: float, temperature: float) -> Bed:
    """From lb of catalyst, lbmol/s of gas, psia and °F."""
    velocity = gas_flow / (AREA * 0.0933 * pressure / (temperature + RANKINE))
    voids = 0.332 + 0.06 * velocity
    dense, dilute = 68 * (1 - voids), 0.582 * velocity - 0.878
    packed = (inventory - AREA * CYCLONE_HEIGHT * dilute) / (AREA * dense)
    height = min(CYCLONE_HEIGHT, (2.85 + 0.8 * velocity + packed) / (1 - dilute / dense))
    bubbles = (1.904 + 0.363 * velocity - 0.048 * velocity**2) / height
    return Bed(height, velocity, min(1.0, voids + max(bubbles, 0.0)), dense, dilute)


def heat_capacity(oxygen: float, monoxide: float, dioxide: float, hydrogen_per_air: float) -> float:
    """Btu/°F for each lbmol of air, with its nitrogen and the steam from the hydrogen."""
    return 5.7038 + 7.62 * oxygen + 7.28 * monoxide + 11 * dioxide + 4.31 * hydrogen_per_air


def burn(bed: Bed, temperature: float, pressure: float, carbon: float, air: float, hydrogen: float) -> tuple[Gas, Gas]:
    """The gas at the cyclones, and at the stack analysers.

    The grid follows the top of the bed, so that the result is smooth in every argument.
    """
    hydrogen_per_air, velocity = hydrogen / air, bed.velocity
    first_oxygen = 0.21 - 0.25 * hydrogen_per_air  # the hydrogen burns at once
    thinning = 1000 * air / (AREA * velocity * bed.dilute)  # of the catalyst above the bed, per ft
    entrained = CATALYST_HEAT_CAPACITY * AREA * velocity * bed.dilute / air
    coke_in_bed = 100 * (1 - bed.voids) * carbon

    def slopes(state: State) -> State:
        height, oxygen, monoxide, temperature = state
        coke = coke_here * math.exp(-thinning * (height - bed.height)) if above_bed else coke_here
        coldness = 1 / (temperature + RANKINE)
        to_monoxide = coke * 6.9547 * math.exp(19.88 - 34_000 * coldness)
        to_dioxide = coke * 0.69148 * math.exp(15.06 - 25_000 * coldness)
        afterburn = monoxide * 0.6412 * pressure * math.exp(25.55 - 45_000 * coldness)
        d_oxygen = -(to_monoxide / 2 + to_dioxide + afterburn) * oxygen / velocity
        d_monoxide = (to_monoxide - 2 * afterburn) * oxygen / velocity
        if not above_bed:
            return 1.0, d_oxygen, d_monoxide, 0.0
        heat = HEAT_OF_CO * d_monoxide - HEAT_OF_CO2 * (d_oxygen + d_monoxide / 2)
        capacity = heat_capacity(oxygen, monoxide, first_oxygen - oxygen - monoxide / 2, hydrogen_per_air)
        return 1.0, d_oxygen, d_monoxide, heat / (capacity + entrained * (coke_here > 0))

    state: State = (0.0, first_oxygen, 0.0, temperature)
    found = []
    for top, steps in ((bed.height, 24), (CYCLONE_HEIGHT, 40), (ANALYSER_HEIGHT, 8)):
        above_bed, coke_here = top > bed.height, coke_in_bed * (top <= CYCLONE_HEIGHT)
        rise = (top - state[0]) / steps
        for _ in range(steps):
            state = runge_kutta(slopes, state, rise)
        found.append(Gas(state[1], state[2], first_oxygen - state[1] - state[2] / 2, state[3]))
    return found[1], found[2]
