"""Every plant under its bundled application, through the service and a real OPC UA server."""

import asyncio
import math

import numpy as np
import pytest

from benchmarks.plants.figure import run_example
from connectors.opcua import TagClient
from simulators.clock import lockstep_tags
from simulators.dcs import Dcs
from simulators.plants import catalogue
from simulators.server import serve
from simulators.tags import tags_of
from supervisor.application.application import load_application
from supervisor.application.scenario import load_scenario
from supervisor.cli._examples import example_files, examples
from supervisor.cli._simulated import SimulatedPlant
from supervisor.design.design import Design
from supervisor.design.review import review
from supervisor.runtime.link import PlantLink
from supervisor.runtime.service import Service
from tests.support.cases import HEATER_GAINS


def inputs_for(gains, change, names):
    return dict(zip(names.split(), np.linalg.solve(gains, change), strict=True))


EVAPORATOR = {"level.setpoint": 1.1, "pressure.setpoint": 51.5, "concentration.setpoint": 26}
EVAPORATOR_ENDS = {"concentration": 26, "pressure": 51.5, "cooling_water": 208.59, "steam_pressure": 202.78}
BURNERS = "burner1 burner2 burner3 burner4"
LU_GAINS = [[2, 1, 0.2, 0], [1, 3, 0, 0], [2, -1, 4, 2], [-0.4, 2, -1, 5]]

# Plant → example, cycles, what changes after the first, where it settles, and within what. The ends are published or
# reference steady states, or are solved from the published gains.
CASES = {
    "shell": ("shell-square", 70, {}, {"top_draw": 0.5, "side_draw": -0.0875, "bottoms_duty": -0.3181}, 2e-3),
    "marlin": ("marlin-block", 100, {}, {"top": 0.9866, "bottom": 0.01, "reflux": 9.5}, 1e-4),
    "wood-berry": ("wood-berry", 130, {"feed": 0.34}, {"reflux": 0.34 * 0.1529, "steam": 0.34 * 0.3046}, 1e-3),
    "ogunnaike": (
        "ogunnaike", 50, {"tray21.setpoint": -1, "tray7.setpoint": 1},
        inputs_for([[32.63, -33.89], [34.84, -18.85]], [-1, 1], "boilup reflux"), 1e-3,
    ),
    "lu": ("lu", 100, {"y1.setpoint": 1}, inputs_for(LU_GAINS, [1, 0, 0, 0], "u1 u2 u3 u4"), 2e-3),
    "heater": ("heater", 60, {"load": 0.5}, inputs_for(HEATER_GAINS, [-0.5] * 4, BURNERS), 1e-3),
    "lv-column": (
        "lv-column", 30, {"top.setpoint": 0.6246, "bottom.setpoint": 0.7809}, {"top": 0.6246, "bottom": 0.7809}, 1e-3,
    ),
    "cstr": (
        "cstr", 70, {"volume.setpoint": 50, "temperature.setpoint": 620},
        {"volume": 50, "temperature": 620, "jacket_sp": 612.564}, 0.05,
    ),
    "evaporator": ("evaporator", 120, EVAPORATOR, EVAPORATOR_ENDS, 0.1),
    "evaporator-level": ("evaporator-level", 200, EVAPORATOR, EVAPORATOR_ENDS, 0.1),
    "reactors": (
        "reactors", 60,
        {"temperature1.setpoint": 462.9428, "temperature2.setpoint": 415.4585}
        | {"concentration1.setpoint": 1.71311, "concentration2.setpoint": 1.72163},
        {"temperature1": 462.9428, "feed1": 4, "feed2": 2}, 2e-3,
    ),
    "reactors-direct": (
        "reactors-direct", 90, {}, {"temperature1": 457.943, "temperature2": 415.458, "feed1": 4}, 0.01,
    ),
    "fcc": ("fcc", 25, {"riser_temperature.setpoint": 994}, {"riser_temperature": 994}, 0.05),
}  # fmt: skip


@pytest.fixture(scope="module")
def plants():
    """One server, which is slow to start, with each plant in a namespace of its own."""
    tags = {}
    for name, plant in catalogue().items():
        dcs = Dcs(plant.starting_at({"temperature1": 458.5}) if plant.unstable else plant)  # enough to ignite it
        tags |= {f"nsu=urn:{name};s={tag}": value for tag, value in (tags_of(dcs) | lockstep_tags(dcs)).items()}
    wanted = {name: tag for name, tag in tags.items() if name.count(".") == 1}  # no faults' tags
    with asyncio.Runner() as runner:
        server = serve(wanted)
        yield runner, runner.run(server.__aenter__())
        runner.run(server.__aexit__(None, None, None))


@pytest.mark.parametrize("plant", catalogue())
def test_the_loop_settles(plants, plant):
    (runner, url), (example, cycles, changes, ends, within) = plants, CASES[plant]
    reached = {"opcua.url": url, "opcua.namespace": f"urn:{plant}"}
    design = Design.of(load_application(example_files(example)[0]).revised(reached))
    settings = {name: value for name, value in changes.items() if name.endswith(".setpoint")}
    upsets = {f"SIM.{name}": value for name, value in changes.items() if name not in settings}
    records = []

    async def close_the_loop():
        link = PlantLink(design.application, client := TagClient(url, f"urn:{plant}", timeout=60))
        assert not await link.connect()
        assert not await client.resolve(["SIM.ADVANCE", *upsets])
        service = Service(design, link, records.append, math.inf)
        for cycle in range(cycles):
            await service.run_cycle()
            await client.write({"SIM.ADVANCE": design.application.interval_seconds} | (upsets if cycle == 0 else {}))
            if cycle == 0 and settings:
                await service.change(settings, "test")
        await client.close()

    runner.run(close_the_loop())
    assert {(record.facts["phase"], record.facts["outcome"]) for record in records} == {("control", "ok")}
    if design.application.controller.kind == "coordinated":
        assert {record.facts["solver"] for record in records} == {"coordinated"}
    names, columns = [*design.application.cvs, *design.application.mvs], records[-1].columns
    final = dict(zip(names, [*columns["cv_value"], *columns["mv_readback"]], strict=True))
    assert {name: final[name] for name in ends} == pytest.approx(ends, abs=within)


@pytest.mark.parametrize("example", examples())
def test_every_example_fits_its_plant(example):
    files = example_files(example)
    application, scenario = load_application(files[0]), load_scenario(files[1])
    assert scenario.description
    assert SimulatedPlant(application, scenario).dcs.plant.name == scenario.plant.simulator
    if files[0].stem == example:
        assert not review(Design.of(application)).faults


def test_the_degraded_cstr_creeps_where_the_healthy_one_has_arrived():
    """The reference is at 0.228 five hours after the step."""
    runs = [run_example(f"cstr-concentration{case}", duration=7) for case in ("", "-case1", "-case7")]
    assert [run["concentration"][-1] for run in runs] == pytest.approx([0.2, 0.228, 0.228], abs=0.007)
