"""`apc sim`, and above all the user's own model as a plant."""

import asyncio
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.tags import RefusedError
from simulators.plants import catalogue
from simulators.server import serve
from simulators.tags import memory_tag
from supervisor.application.application import parse_application
from supervisor.application.connections import OpcUa
from supervisor.application.scenario import Scenario
from supervisor.cli._own_tags import own_tags
from supervisor.cli._rehearsal import simulator_client
from supervisor.cli._simulated import SimulatedPlant
from supervisor.runtime.virtual_plant import VirtualPlant
from tests.support.cases import CONFIG, plain
from tests.support.processes import APC, Server, free_port, run_apc


def own_file(port=4840, remote=(32, 33)):
    return {
        "format": 1,
        "name": "oven",
        "time_unit": "s",
        "interval": 10,
        "mode": "control",
        "opcua": {"url": f"opc.tcp://127.0.0.1:{port}", "namespace": "urn:works:dcs", "security": "none"}
        | {"heartbeat": "nsu=urn:works:apc;i=7", "permit": "ns=5;s=ON"},
        "safety": {"phase_tag": "PHASE", "message_tag": "MESSAGE"},
        "mvs": {
            "fuel": {"tag": "FIC1/SP", "mode": {"tag": "FIC1/MODE", "remote": list(remote)}, "op": "FIC1/OUT"}
            | {"limits": [20, 80], "max_move": 5, "switch": "FUEL_ON", "display": {"status": "FUEL_STATUS"}}
        },
        "cvs": {"outlet": {"tag": "TI2", "setpoint": {"tag": "TI2_SP", "within": [300, 400]}, "frozen_after": 30}},
        "dvs": {"feed": {"tag": "FI3", "range": [0, 200]}},
        "model": {"outlet": {"fuel": {"gain": 2, "lag": 20, "dead_time": 5}, "feed": {"gain": -0.5, "lag": 30}}},
    }


def test_the_exact_file_is_rehearsed_on_its_own_port_and_tags(spawn, write_yaml, tmp_path):
    """The feed's +20 takes 10 off the outlet, so the fuel must go from 50 to 55."""
    data = own_file(port := free_port()) | {"influxdb": {"url": f"http://127.0.0.1:{port}", "org": "o", "bucket": "b"}}
    data["opcua"] |= {"url": f"opc.tcp://127.0.0.2:{port}", "security": "auto", "user": "apc"}
    file = write_yaml(data)
    events = [{"at": 25, "set": {"feed": 120, "outlet.weight": 3}}, {"at": 600, "faults": {"outlet": {"bad": True}}}]
    scenario = write_yaml({"format": 1, "duration": 1, "events": events}, "scenario.yaml")
    process = spawn([*APC, "sim", file, "--lockstep", "--scenario", scenario], stdout=-1)
    assert f":{port} in namespace urn:works:dcs" in process.stdout.readline()
    result = run_apc("run", file, "--rehearse", "--lockstep", "--cycles", 50, "--state", tmp_path / "state")
    assert (result.returncode, "WARNING alarm" in result.stderr) == (0, False), result.stderr
    server, tags = Server(f"opc.tcp://127.0.0.1:{port}"), ["FIC1/SP", "TI2", "FI3", "FIC1/MODE", "PHASE"]
    assert server.read(*(f"nsu=urn:works:dcs;s={tag}" for tag in tags)) == pytest.approx(
        [55, 350, 120, 32, 2], abs=0.05
    )
    server.write({"SIM.ADVANCE": 100})
    assert server.read("nsu=urn:works:dcs;s=TI2") == [None]


def test_a_rehearsal_refuses_a_server_that_is_not_the_simulator():
    async def connect():
        async with serve({"TI2": memory_tag(1.0)}) as url:
            client = simulator_client(OpcUa(url=url, security="none"))
            with pytest.raises(RefusedError, match="needs `apc sim`"):
                await client.connect()
            assert not client.connected

    asyncio.run(connect())


@pytest.mark.parametrize(
    ("remote", "shown", "local"),
    [
        (["CAS"], "CAS", "AUTO"),
        (["AUTO"], "AUTO", "LOCAL"),
        ([0, 2], 0, 1),
        ([True], True, False),
        (["off"], False, True),
    ],
)
def test_the_mode_tag_speaks_the_files_language(remote, shown, local):
    application = parse_application(own_file(remote=remote))
    plant = SimulatedPlant(application, Scenario(format=1, duration=1))
    mode = own_tags(application, plant)["FIC1/MODE"]
    assert (mode.read(), type(mode.read())) == (shown, type(shown))
    mode.write(local)
    assert (mode.read(), plant.dcs.blocks["fuel"].mode) == (local, "AUTO")


def both_step_responses(data, initial=None, step=1.0):
    """The simulator and the controller's model are independent programs."""
    application, scenario = parse_application(data), Scenario(format=1, duration=1, initial=initial or {})
    trends = []
    for plant in (SimulatedPlant(application, scenario), VirtualPlant(application, scenario)):
        for name in application.dvs:
            plant.disturb(name, plant.disturbance(name) + step)
        trends.append([(plant.advance(np.array([math.nan])), plant.true_cvs())[1] for _ in range(12)])
    return np.array(trends)


times = st.sampled_from([0.3, 1, 2.5, 7])
shared = {"dead_time": st.sampled_from([0, 0.1, 1, 2, 2.6]), "integrating": st.booleans(), "multiplier": times}
responses = st.one_of(
    st.fixed_dictionaries({"gain": times, "lag": st.lists(times, max_size=3)} | shared),
    st.fixed_dictionaries({"gain": times, "lag": times, "lead": times.map(lambda time: -time)} | shared),
    st.fixed_dictionaries({"gain": times, "lag": times, "damping": times} | shared),
    st.fixed_dictionaries({"num": st.lists(times, min_size=1, max_size=3), "den": st.just([0, 4, 1, 2])} | shared),
    st.fixed_dictionaries(
        {"steps": st.fixed_dictionaries({"every": times, "values": st.lists(times, min_size=1, max_size=5)})} | shared
    ),
)


@settings(max_examples=50)
@given(responses)
def test_every_form_of_response_is_served_as_the_controller_reads_it(response):
    served, modelled = both_step_responses(plain({"y": {"u": {"gain": 1}, "d": response}}))
    assert served == pytest.approx(modelled, abs=1e-8)


@pytest.mark.parametrize("timing", [{}, {"dead_time": 1.4}, {"every": 0.5, "dead_time": 1.5}, {"every": 1}])
def test_a_state_space_model_adds_to_the_responses(timing):
    matrices = {"a": [[0.2, 1], [0, -0.5]], "b": [[1, 0], [0, 2]], "c": [[1, 3]], "d": [[0, 0.5]]}
    data = plain({"y": {"u": {"gain": 1}, "d": {"gain": 1, "lag": 2}}})
    served, modelled = both_step_responses(
        data | {"state_space": {"inputs": ["u", "d"], "outputs": ["y"]} | matrices | timing}
    )
    assert served == pytest.approx(modelled, abs=1e-8)


def test_transforms_are_served():
    """The input goes from 1 to 3, which is 2 to 5 when transformed, so ln y rises by 0.5 × 3."""
    data = plain({"y": {"u": {"gain": 1}, "d": {"gain": 0.5}}})
    data["cvs"]["y"] = {"transform": "log", "range": [0.001, 100], "setpoint": 1}
    data["dvs"]["d"] = {"transform": [[0, 0], [2, 4], [2.5, 4.5]]}
    assert both_step_responses(data, {"y": 2, "d": 1}, 2)[:, -1, 0] == pytest.approx([2 * math.exp(1.5)] * 2)


def test_the_list_has_a_name_first_on_each_line(apc):
    assert [line.split()[0] for line in apc("sim", "--list").stdout.splitlines()] == list(catalogue())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["marlyn"], "did you mean 'marlin'"),
        (["absent.yaml"], "absent.yaml: cannot be read"),
        (["cstr", "--scenario", CONFIG / "scenarios/heater.yaml"], "run `apc sim heater`"),
    ],
)
def test_bad_arguments(apc, arguments, message):
    result = apc("sim", *arguments)
    assert (result.returncode, message in result.stderr) == (2, True)


def test_a_file_without_tags_cannot_be_served(apc, write_yaml):
    result = apc("sim", write_yaml(plain({"y": {"u": {"gain": 1}}})))
    assert (result.returncode, "opcua: is required" in result.stderr) == (2, True)
