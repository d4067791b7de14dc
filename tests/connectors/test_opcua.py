import asyncio

import pytest
from asyncua import Server, ua

from connectors.opcua import TagClient
from connectors.quality import Quality
from connectors.tags import LinkError
from tests.support.processes import free_port

TYPES = {"Float": 1.5, "Double": 0.1, "Int16": -3, "UInt32": 7, "Boolean": True, "String": "RCAS"}


def test_tags_on_a_server_with_every_type_and_quality():
    async def scenario():
        server, url = Server(), f"opc.tcp://127.0.0.1:{free_port()}"
        await server.init()
        server.set_endpoint(url)
        await server.register_namespace("urn:other")
        index = await server.register_namespace("urn:dcs")
        for name, value in TYPES.items():
            node = await server.nodes.objects.add_variable(
                ua.NodeId(name, index), name, type(value)(), ua.VariantType[name]
            )
            await node.set_writable()
        for number, status in enumerate([ua.StatusCodes.Uncertain, ua.StatusCodes.BadSensorFailure], 1):
            node = await server.nodes.objects.add_variable(ua.NodeId(number, index), "sensor", 0.0)
            await node.write_value(ua.DataValue(ua.Variant(2.0), ua.StatusCode(status)))
        sensors = ["nsu=urn:dcs;i=1", f"ns={index};i=2"]
        client = TagClient(url, "urn:dcs")
        async with server:
            await client.connect()
            faults = await client.resolve([*TYPES, *sensors, "Missing", "nsu=urn:none;s=X", "ns=2;q=1"])
            assert "does not exist" in faults.pop("Missing")
            assert "urn:other, urn:dcs" in faults.pop("nsu=urn:none;s=X")
            assert list(faults) == ["ns=2;q=1"]
            statuses = await client.write(TYPES | {sensors[0]: 1.0, "Int16": -3.0})
            assert statuses == dict.fromkeys(TYPES, "Good") | {sensors[0]: "BadUserAccessDenied"}
            samples = await client.read([*TYPES, *sensors])
        assert {name: samples[name].value for name in TYPES} == TYPES
        assert [samples[tag].quality for tag in ["Float", *sensors]] == [Quality.GOOD, Quality.UNCERTAIN, Quality.BAD]
        with pytest.raises(LinkError, match="cannot read from"):
            await client.read(sensors)
        await client.close()

    asyncio.run(scenario())
