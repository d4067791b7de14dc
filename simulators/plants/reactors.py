"""Two stirred-tank reactors with recycle (Mohseni 2013, after Sun and El-Farra 2008). Time is in hours.

The operating point is the unstable one of three steady states.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

from simulators.ode import OdeProcess, State
from simulators.plant import Cascade, Loop, Pi, Plant, Point

VOLUME_1, VOLUME_2 = 1.0, 3.0  # m³
HEAT_CAPACITY = 1000 * 0.231  # kJ/(m³·K)
GAS_CONSTANT = 8.314  # kJ/(kmol·K)
# Frequency factor in 1/h; activation energy and heat released, in kJ/kmol.
REACTIONS = ((3.0e6, 5.0e4, 5.0e4), (3.0e5, 7.53e4, 5.2e4), (3.0e5, 7.53e4, 5.4e4))

STATES = ("temperature1", "concentration1", "temperature2", "concentration2")
STEADY = (457.9428408, 1.7701639, 415.4584659, 1.7522047)


def _reaction(temperature: float) -> tuple[float, float]:
    """Per kmol/m³ of reactant: its rate of use in 1/h, and the heating in K/h."""
    use = heating = 0.0
    for frequency, activation, heat in REACTIONS:
        rate = frequency * math.exp(-activation / (GAS_CONSTANT * temperature))
        use, heating = use + rate, heating + rate * heat / HEAT_CAPACITY
    return use, heating


def slopes(state: State, inputs: Mapping[str, float]) -> State:
    """Reactor 1 takes fresh feed and the recycle; reactor 2 takes all that, and fresh feed of its own."""
    temperature1, concentration1, temperature2, concentration2 = state
    fresh1, recycle = inputs["feed_flow1"] / VOLUME_1, inputs["recycle_flow"] / VOLUME_1  # 1/h
    fresh2, through = inputs["feed_flow2"] / VOLUME_2, (inputs["feed_flow1"] + inputs["recycle_flow"]) / VOLUME_2
    (use1, heating1), (use2, heating2) = _reaction(temperature1), _reaction(temperature2)
    return (
        fresh1 * (inputs["feed_temperature1"] - temperature1)
        + recycle * (temperature2 - temperature1)
        + heating1 * concentration1
        + inputs["heat1"] / (HEAT_CAPACITY * VOLUME_1),
        fresh1 * (inputs["feed1"] - concentration1)
        + recycle * (concentration2 - concentration1)
        - use1 * concentration1,
        fresh2 * (inputs["feed_temperature2"] - temperature2)
        + through * (temperature1 - temperature2)
        + heating2 * concentration2
        + inputs["heat2"] / (HEAT_CAPACITY * VOLUME_2),
        fresh2 * (inputs["feed2"] - concentration2)
        + through * (concentration1 - concentration2)
        - use2 * concentration2,
    )


def _fastest(state: State) -> float:
    return 60 + 3 * _reaction(max(state[0], state[2]))[0]


_HEAT_SPAN = (-1e6, 1e6)  # kJ/h
_FEED_1 = Loop("feed1", "AC101", 4.0, (0.0, 10.0), "kmol/m³")
_FEED_2 = Loop("feed2", "AC201", 2.0, (0.0, 5.0), "kmol/m³")

PLANT = Plant(
    name="reactors",
    title="Two reactors with recycle, under temperature loops",
    time_unit="h",
    step=0.00025,
    watchdog=0.06,
    loops=(
        Loop(
            "temperature1_sp", "TC102", STEADY[0], _HEAT_SPAN, "K", 0, Pi(3.5e4, 0.05), Cascade(STATES[0], "heat1", 0)
        ),
        _FEED_1,
        Loop(
            "temperature2_sp", "TC202", STEADY[2], _HEAT_SPAN, "K", 0, Pi(7.0e4, 0.05), Cascade(STATES[2], "heat2", 0)
        ),
        _FEED_2,
    ),
    measurements=(
        Point(STATES[0], "TI103", STEADY[0], "K"),
        Point(STATES[1], "AI104", STEADY[1], "kmol/m³"),
        Point(STATES[2], "TI203", STEADY[2], "K"),
        Point(STATES[3], "AI204", STEADY[3], "kmol/m³"),
    ),
    disturbances=(
        Point("feed_flow1", "FI105", 4.998, "m³/h"),
        Point("recycle_flow", "FI106", 34.998, "m³/h"),
        Point("feed_temperature1", "TI107", 300.0, "K"),
        Point("feed_flow2", "FI205", 30.0, "m³/h"),
        Point("feed_temperature2", "TI207", 300.0, "K"),
    ),
    valid={"temperature1": (250, 900), "temperature2": (250, 900)},
    process=lambda plant: OdeProcess(plant, STATES, slopes, _fastest),
)

DIRECT = replace(
    PLANT,
    name="reactors-direct",
    title="Two reactors with recycle, unstable as published",
    step=0.001,
    watchdog=0.015,
    loops=(
        Loop("heat1", "QC102", 0.0, _HEAT_SPAN, "kJ/h"),
        _FEED_1,
        Loop("heat2", "QC202", 0.0, _HEAT_SPAN, "kJ/h"),
        _FEED_2,
    ),
    unstable=True,
)
