import asyncio

from asyncua import Client, ua

from simulators.server import serve
from simulators.tags import Tag


def test_it_binds_loopback_and_is_as_strict_as_a_dcs(simulator):
    server = simulator("marlin")
    assert server.url.startswith("opc.tcp://127.0.0.1:")
    value = ua.Variant(9.0, ua.VariantType.Float)

    async def scenario():
        async with Client(server.url) as client:
            setpoint, measurement = client.get_node("ns=2;s=FC101.RSP"), client.get_node("ns=2;s=FC101.PV")
            assert await setpoint.read_data_type_as_variant_type() == ua.VariantType.Float
            values = [value, ua.DataValue(ua.Variant(9.0)), ua.DataValue(value), ua.DataValue(value)]
            return await client.write_values([setpoint, setpoint, measurement, setpoint], values, False)

    statuses = [status.name for status in asyncio.run(scenario())]
    assert statuses == ["BadWriteNotSupported", "BadTypeMismatch", "BadNotWritable", "Good"]
    assert server.read("SIM.TIME") == [0]
    server.write({"SIM.ADVANCE": 120})
    assert server.read("SIM.TIME", "FC101.PV") == [2, 9]


def test_it_gives_the_timestamps_that_are_asked_for():
    async def scenario():
        async with serve({"T.PV": Tag(lambda: 1.5)}) as url, Client(url) as client:
            wanted = [ua.ReadValueId(ua.NodeId("T.PV", 2), ua.AttributeIds.Value)]
            kinds = (ua.TimestampsToReturn[name] for name in ("Source", "Server", "Both", "Neither"))
            return [(await client.uaclient.read(ua.ReadParameters(0, kind, wanted)))[0] for kind in kinds]

    found = [
        (each.Value.Value, bool(each.SourceTimestamp), bool(each.ServerTimestamp)) for each in asyncio.run(scenario())
    ]
    assert found == [(1.5, True, False), (1.5, False, True), (1.5, True, True), (1.5, False, False)]
