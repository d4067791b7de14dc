"""Luyben's jacketed exothermic CSTR, as in Jimoh (2013), section 3.3. Hours, ft³, lbmol, Btu and °R.

Its volume integrates and its temperature is unstable. The two PI loops hold it.
"""

import math
from collections.abc import Mapping

from simulators.ode import OdeProcess, State
from simulators.plant import Cascade, Loop, Pi, Plant, Point

FREQUENCY_FACTOR = 7.08e10  # 1/h
ACTIVATION_TEMPERATURE = 30_000 / 1.99  # °R
HEAT_RELEASED = 30_000  # Btu/lbmol
HEAT_TRANSFER = 150 * 250 / 48  # Btu/(h·°R) for each ft³: the wetted area grows with the volume
LIQUID_HEAT_CAPACITY = 50 * 0.75  # Btu/(ft³·°R)
COOLANT_HEAT_CAPACITY = 62.3  # Btu/(ft³·°R)
JACKET_VOLUME = 3.85  # ft³

STATES = ("volume", "concentration", "temperature", "jacket_temperature")


def _rate(temperature: float) -> float:
    return FREQUENCY_FACTOR * math.exp(-ACTIVATION_TEMPERATURE / temperature)


def slopes(state: State, inputs: Mapping[str, float]) -> State:
    volume, concentration, temperature, jacket = state
    if volume <= 0:
        raise ArithmeticError("the reactor is empty")
    dilution = inputs["feed_flow"] / volume  # 1/h
    reacting = _rate(temperature) * concentration  # lbmol/(ft³·h)
    cooling = HEAT_TRANSFER * volume * (temperature - jacket)  # Btu/h
    return (
        inputs["feed_flow"] - inputs["product_flow"],
        dilution * (inputs["feed_concentration"] - concentration) - reacting,
        dilution * (inputs["feed_temperature"] - temperature)
        + (HEAT_RELEASED * reacting - cooling / volume) / LIQUID_HEAT_CAPACITY,
        (inputs["coolant_flow"] * (inputs["coolant_temperature"] - jacket) + cooling / COOLANT_HEAT_CAPACITY)
        / JACKET_VOLUME,
    )


def _fastest(state: State) -> float:
    return (4 * state[0] + 3 * _rate(state[2])) / 2


PLANT = Plant(
    name="cstr",
    title="Jacketed exothermic CSTR, under level and jacket loops",
    time_unit="h",
    step=0.005,
    watchdog=0.6,
    loops=(
        Loop("volume_sp", "LC101", 48.0, (0, 80), "ft³", 0, Pi(-10, 2), Cascade("volume", "product_flow", 40.0)),
        Loop(
            "jacket_sp", "TC102", 594.6, (0, 100), "°R", 0, Pi(-5, 2), Cascade(STATES[3], "coolant_flow", 49.88066939)
        ),
    ),
    measurements=(
        Point("volume", "LI103", 48.0, "ft³"),
        Point("concentration", "AI104", 0.2452677548, "lbmol/ft³"),
        Point("temperature", "TI105", 599.9532999, "°R"),
        Point("jacket_temperature", "TI106", 594.6, "°R"),
    ),
    disturbances=(
        Point("feed_flow", "FI107", 40.0, "ft³/h"),
        Point("feed_concentration", "AI108", 0.5, "lbmol/ft³"),
        Point("feed_temperature", "TI109", 530.0, "°R"),
        Point("coolant_temperature", "TI110", 530.0, "°R"),
    ),
    valid={"volume": (5, 100), "temperature": (492, 800)},
    process=lambda plant: OdeProcess(plant, STATES, slopes, _fastest),
)
