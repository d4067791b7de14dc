"""Newell and Lee's forced-circulation evaporator, as in Jimoh (2013), section 3.4. Minutes, kg, kPa, kW and °C."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from simulators.ode import OdeProcess, State
from simulators.plant import Cascade, Loop, Pi, Plant, Point

MASS_PER_LEVEL = 20.0  # kg/m
LIQUOR_MASS = 20.0  # kg
MASS_PER_PRESSURE = 4.0  # kg/kPa
CONDENSER_TRANSFER = 6.84  # kW/K
HEAT_CAPACITY = 0.07  # kW·min/(kg·K)
LATENT_HEAT = 38.5  # kW·min/kg
SERVO_LAG = 1.2  # min

STATES = ("level", "pressure", "concentration")


class Duties(NamedTuple):
    heater: float  # kW
    condenser: float  # kW
    vapour: float  # kg/min


def duties(state: State, inputs: Mapping[str, float]) -> Duties:
    _, pressure, concentration = state
    feed, water = inputs["feed_flow"], inputs["cooling_water"]
    product_temperature = 0.5616 * pressure + 0.3126 * concentration + 48.43
    vapour_temperature = 0.507 * pressure + 55.0
    steam_temperature = 0.1538 * inputs["steam_pressure"] + 90.0
    heater = 0.16 * (feed + inputs["circulation"]) * (steam_temperature - product_temperature)
    preheating = feed * HEAT_CAPACITY * (product_temperature - inputs["feed_temperature"])
    transfer = CONDENSER_TRANSFER * water / (water + CONDENSER_TRANSFER / (2 * HEAT_CAPACITY))
    condenser = transfer * (vapour_temperature - inputs["water_temperature"])
    return Duties(heater, condenser, (heater - preheating) / LATENT_HEAT)


def slopes(state: State, inputs: Mapping[str, float]) -> State:
    feed, product, concentration = inputs["feed_flow"], inputs["product_flow"], state[2]
    _, condenser, vapour = duties(state, inputs)
    return (
        (feed - vapour - product) / MASS_PER_LEVEL,
        (vapour - condenser / LATENT_HEAT) / MASS_PER_PRESSURE,
        (feed * inputs["feed_concentration"] - product * concentration) / LIQUOR_MASS,
    )


PLANT = Plant(
    name="evaporator",
    title="Forced-circulation evaporator, whose level integrates",
    time_unit="min",
    step=0.1,
    watchdog=6.0,
    loops=(
        Loop("product_flow", "FC102", 2.0, (0, 4), "kg/min", SERVO_LAG),
        Loop("cooling_water", "FC200", 208.0523792, (0, 400), "kg/min", SERVO_LAG),
        Loop("steam_pressure", "PC100", 194.679061, (0, 400), "kPa", SERVO_LAG),
    ),
    measurements=(
        Point("level", "LI102", 1.0, "m"),
        Point("pressure", "PI102", 50.5, "kPa"),
        Point("concentration", "AI102", 25.0, "%"),
    ),
    disturbances=(
        Point("feed_flow", "FI101", 10.0, "kg/min"),
        Point("feed_concentration", "AI101", 5.0, "%"),
        Point("feed_temperature", "TI101", 40.0, "°C"),
        Point("water_temperature", "TI200", 25.0, "°C"),
        Point("circulation", "FI103", 50.0, "kg/min"),
    ),
    valid={"level": (0, 2), "pressure": (0, 100), "concentration": (0, 100)},
    process=lambda plant: OdeProcess(plant, STATES, slopes),
)

WITH_LEVEL_LOOP = replace(
    PLANT,
    name="evaporator-level",
    title="Forced-circulation evaporator, under a level loop",
    loops=(
        Loop("level_sp", "LC101", 1.0, (0, 4), "m", 0, Pi(-10, 10), Cascade("level", "product_flow", 2.0)),
        *PLANT.loops[1:],
    ),
)
