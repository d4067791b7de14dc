"""The cracker's balances. Seconds, lb, ft, psia, °F, Btu and lbmol."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from simulators.plants.fcc.regenerator import (
    AREA,
    CATALYST_HEAT_CAPACITY,
    CYCLONE_HEIGHT,
    HEAT_OF_CO,
    HEAT_OF_CO2,
    RANKINE,
    Gas,
    bed_of,
    burn,
    heat_capacity,
)

ATMOSPHERE = 14.7  # psia
GAS_CONSTANT = 10.73  # psia·ft³/(lbmol·°R)
AIR_WEIGHT = 29.0  # lb/lbmol
STRIPPER_DROP = 35.0  # °F
DATUM = 1100.0  # °F, of the regenerator's heat balance


class Cracker(NamedTuple):
    """The states."""

    firebox: float  # °F
    preheated_feed: float  # °F
    riser: float  # °F
    spent_coke: float  # lb for each lb of catalyst
    reactor_catalyst: float  # lb
    fractionator_pressure: float  # psia
    compressor_suction: float  # psia
    regenerator: float  # °F
    regenerated_coke: float  # lb for each lb of catalyst
    regenerator_catalyst: float  # lb
    standpipe_catalyst: float  # lb
    regenerator_pressure: float  # psia
    regenerator_gas: float  # lbmol
    lift_density: float  # lb/ft³
    lift_pipe_pressure: float  # psia, at its foot
    blower_suction: float  # psia, of the combustion air blower
    blower_discharge: float  # psia
    lift_blower_discharge: float  # psia
    air: float  # lbmol/s; it lags by 1 s, which breaks an algebraic loop


def _root(value: float) -> float:
    return math.sqrt(max(value, 0.0))


def _opening(position: float) -> float:
    """The valves' characteristic."""
    return 0.3 * position if position <= 0.5 else math.exp(-3.79424 * (1 - position))


class Balances:
    """The flows at one instant, section by section. `inputs` holds the feeds, valve positions and disturbances."""

    def __init__(self, x: Cracker, inputs: Mapping[str, float], gas: tuple[Gas, Gas] | None = None) -> None:
        """`gas`, which is nearly all the work, can be passed on from a moment ago."""
        self._x, self._inputs = x, inputs
        self._feed = inputs["fresh_feed"] + inputs["slurry"]
        self._reactor_pressure = x.fractionator_pressure + 9.5
        self._stack_gas = 1.1 * inputs["stack_valve"] * _root(x.regenerator_pressure - ATMOSPHERE)  # lbmol/s
        self._bed = bed_of(x.regenerator_catalyst, (self._stack_gas + x.air) / 2, x.regenerator_pressure, x.regenerator)
        self._blow_air()
        self._circulate_catalyst()
        head = 182_922.1 * (math.pow(101 / x.compressor_suction, 0.0942) - 1)
        self._compressor_flow = 11_600 + _root(1.366e8 - 0.1057 * head**2)  # ft³/min
        self._hydrogen = 0.075 * self._spent * (x.spent_coke - x.regenerated_coke)  # lb/s burnt
        self.gas = gas or burn(
            self._bed, x.regenerator, x.regenerator_pressure, x.regenerated_coke, x.air, self._hydrogen
        )

    def _blow_air(self) -> None:
        """Each blower's intake in ft³/min, and the three air flows in lb/s."""
        x = self._x
        under_bed = x.regenerator_pressure + x.regenerator_catalyst / (144 * AREA)
        head = ATMOSPHERE * x.blower_discharge / x.blower_suction
        self._blower_flow = 45_000 + _root(1.5813e9 - 1.2491e6 * head**2)
        speed, m = (5000 + 1100 * self._inputs["lift_steam_valve"]) / 5950, 0.39 / 1.39
        lift_head = (math.pow(x.lift_blower_discharge, m) - ATMOSPHERE**m) / speed**2
        at_base_speed = math.pow(lift_head + ATMOSPHERE**m, 1 / m)
        self._lift_blower_flow = (8600 + _root(2.582e8 - 1.068e5 * at_base_speed**2)) * speed
        self._combustion_air = 40 * _root(x.blower_discharge - under_bed)
        self._lift_air = 5 * _root(x.lift_blower_discharge - x.lift_pipe_pressure)
        self._spill_air = 10 * self._inputs["spill_valve"] * _root(x.lift_blower_discharge - under_bed)

    def _circulate_catalyst(self) -> None:
        """In lb/s: over the weir, and round each U-bend by its pressure balance."""
        x = self._x
        self._standpipe_level = x.standpipe_catalyst / (7 * 45)
        self._overflow = 424 * math.sqrt(7) * (self._bed.height - 13) - 4925 - 20 * max(self._standpipe_level - 17, 0)
        spent_head = 144 * (self._reactor_pressure - x.lift_pipe_pressure) + x.reactor_catalyst / 60 - 180
        self._spent = 5.2**2 * 45 / (56 * 47) * spent_head
        # The riser's own head depends on the flow into it, which makes this a quadratic.
        ease = 3.7**2 * 45 / (56 * 17)
        push = ease * (144 * (x.regenerator_pressure - self._reactor_pressure) + x.standpipe_catalyst / 7 + 1372.5)
        b1 = 68 * self._feed + 38.76 * 60 * ease - 0.57 * push
        b2 = 68 * self._feed * (0.57 * 60 * ease - push)
        self._regenerated = (_root(b1**2 - 2.28 * b2) - b1) / 1.14

    def slopes(self) -> Cracker:
        parts = self._furnace(), self._reactor(), self._regenerator(), self._lift_pipe(), self._blowers()
        return Cracker(**{name: slope for part in parts for name, slope in part.items()})

    def _furnace(self) -> dict[str, float]:
        x, fuel, inlet = self._x, self._inputs["fuel"], self._inputs["feed_temperature"]
        duty = 25 * (x.preheated_feed - inlet) / math.log((x.firebox - inlet) / (x.firebox - x.preheated_feed))  # Btu/s
        return {
            "firebox": (1000 * fuel - duty - (0.15 * fuel * x.firebox - 200)) / 200,
            "preheated_feed": (inlet + duty / self._inputs["fresh_feed"] - x.preheated_feed) / 60,
        }

    def _reactor(self) -> dict[str, float]:
        x, inputs, feed, catalyst = self._x, self._inputs, self._feed, self._regenerated
        fresh, slurry, hotter = inputs["fresh_feed"], inputs["slurry"], x.riser - 999
        in_riser = 576 * catalyst / (feed / 0.57 + catalyst / 68)  # lb
        minutes, space_velocity = in_riser / (60 * catalyst), 3600 * feed / in_riser
        coking_feed = inputs["coking"] * fresh + 3 * slurry + 2 * inputs["wash_oil"] - 0.8 * inputs["diesel"]
        coke = 1.3557 * coking_feed * math.pow(minutes, -1.9843) / (100 * space_velocity)  # lb/s
        from_catalyst = CATALYST_HEAT_CAPACITY * catalyst * (x.regenerator - x.riser)
        heat_in = from_catalyst + 0.82 * fresh * (x.preheated_feed - 700)
        vaporising = slurry * (0.80 * hotter + 412) + fresh * (0.81 * hotter + 309)
        cracking = feed * (172.7 + 3 * hotter)
        wet_gas = feed * (0.0088438 + 0.00004 * hotter)  # lbmol/s
        drawn = 1.5 * _opening(inputs["wet_gas_valve"]) * _root(x.fractionator_pressure - x.compressor_suction)
        return {
            "riser": (heat_in - vaporising - cracking) / 10_000,
            "spent_coke": (catalyst * (x.regenerated_coke - x.spent_coke) + coke) / x.reactor_catalyst,
            "reactor_catalyst": catalyst - self._spent,
            "fractionator_pressure": 0.833 * (wet_gas - drawn),
            "compressor_suction": 5 * (drawn - 2.636e-6 * self._compressor_flow * x.compressor_suction),
        }

    def _regenerator(self) -> dict[str, float]:
        x, bed, (oxygen, monoxide, dioxide, cyclone) = self._x, self._bed, self.gas[0]
        burning = 60_960 * self._hydrogen + x.air * (HEAT_OF_CO * monoxide + HEAT_OF_CO2 * dioxide)
        with_catalyst = self._spent * (x.riser - STRIPPER_DROP - DATUM) - self._regenerated * (x.regenerator - DATUM)
        with_flue_gas = heat_capacity(oxygen, monoxide, dioxide, self._hydrogen / x.air) * (cyclone - DATUM)
        heat = burning + CATALYST_HEAT_CAPACITY * with_catalyst + x.air * (7.08 * (270 - DATUM) - with_flue_gas) - 556
        warming = heat / (CATALYST_HEAT_CAPACITY * (x.regenerator_catalyst + x.standpipe_catalyst) + 200_000)
        coke = self._spent * (x.spent_coke - x.regenerated_coke) - self._hydrogen - 12 * x.air * (monoxide + dioxide)
        gas, volume = x.air - self._stack_gas, AREA * (CYCLONE_HEIGHT - bed.height * (1 - bed.voids))
        return {
            "regenerator": warming,
            "regenerated_coke": coke / x.regenerator_catalyst,
            "regenerator_catalyst": self._spent - self._overflow,
            "standpipe_catalyst": self._overflow - self._regenerated,
            "regenerator_gas": gas,
            "regenerator_pressure": GAS_CONSTANT
            * (x.regenerator_gas * warming + (x.regenerator + RANKINE) * gas)
            / volume,
        }

    def _lift_pipe(self) -> dict[str, float]:
        x, bed, section = self._x, self._bed, 8.73  # ft²
        air_density = AIR_WEIGHT * x.regenerator_pressure / (GAS_CONSTANT * (x.riser - STRIPPER_DROP + RANKINE))
        velocity = max(self._lift_air / (section * air_density) - 2.2, self._spent / (section * 68))
        head = (34 * x.lift_density + (bed.height - 11) * bed.dense) / 144
        return {
            "lift_density": (self._spent / (section * velocity) + air_density - x.lift_density) / 40,
            "lift_pipe_pressure": x.regenerator_pressure + head - x.lift_pipe_pressure,
        }

    def _blowers(self) -> dict[str, float]:
        x, ambient = self._x, self._inputs["ambient_temperature"] + RANKINE
        intake = 250 * _opening(self._inputs["air_valve"]) * _root(ATMOSPHERE - x.blower_suction)  # lb/s
        blown = 0.045 * x.blower_suction * self._blower_flow / ambient
        lifted = 0.0451 * ATMOSPHERE * self._lift_blower_flow / ambient
        per_pound = GAS_CONSTANT / AIR_WEIGHT  # times °R over ft³, gives psi
        return {
            "blower_suction": per_pound * ambient / 200 * (intake - blown),
            "blower_discharge": per_pound * 649.6 / 1000 * (blown - self._combustion_air),
            "lift_blower_discharge": per_pound * 684.6 / 200 * (lifted - self._lift_air - self._spill_air),
            "air": (self._combustion_air + self._lift_air + self._spill_air) / AIR_WEIGHT - x.air,
        }

    def outputs(self) -> dict[str, float]:
        x, (cyclone, stack) = self._x, self.gas
        stack_weight = 28 * stack.monoxide + 44 * stack.dioxide + 32 * stack.oxygen + 22.12
        return {
            "riser_temperature": x.riser,
            "firebox_temperature": x.firebox,
            "regenerator_temperature": x.regenerator,
            "afterburn": cyclone.temperature - x.regenerator,
            "cyclone_temperature": cyclone.temperature,
            "oxygen": 100 * stack.oxygen * x.air / self._stack_gas,
            "carbon_monoxide": 28e6 * stack.monoxide / stack_weight,
            "standpipe_level": self._standpipe_level,
            "lift_blower_margin": self._lift_blower_flow - (5025 + 112 * x.lift_blower_discharge),
            "air_blower_margin": self._blower_flow - 45_100,
            "compressor_margin": self._compressor_flow - 11_700,
            "combustion_air": self._combustion_air,
            "lift_air": self._lift_air,
            "spill_air": self._spill_air,
            "reactor_pressure": self._reactor_pressure,
            "pressure_difference": x.regenerator_pressure - self._reactor_pressure,
        }
