"""The bench as an OPC UA server on loopback, behind a cable that a test can cut or block, and a service to drive."""

import asyncio
import contextlib
import math
import threading
from functools import cache

import pytest
from asyncua import Server, ua
from asyncua.server.address_space import AttributeService

from connectors.opcua import TagClient
from supervisor.application.application import parse_application
from supervisor.runtime.link import PlantLink
from supervisor.runtime.restart import Keeper
from supervisor.runtime.service import Service
from supervisor.runtime.store import Store
from tests.support.bench import GAINS, NAMESPACE, Bench, bench_application, tag_types
from tests.support.cases import design
from tests.support.processes import free_port


@cache
def _background():
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="bench", daemon=True).start()
    return loop


def _run(coroutine):
    return asyncio.run_coroutine_threadsafe(coroutine, _background()).result(120)


class _Tags(AttributeService):
    bench = Bench()

    def read(self, params):
        answers = super().read(params)
        ours = {
            at: each.NodeId.Identifier
            for at, each in enumerate(params.NodesToRead)
            if each.NodeId.NamespaceIndex > 1 and answers[at].StatusCode.is_good()
        }
        values = {at: tag for at, tag in ours.items() if params.NodesToRead[at].AttributeId == ua.AttributeIds.Value}
        for (at, tag), (value, status) in zip(values.items(), self.bench.read(list(values.values())), strict=True):
            answers[at] = ua.DataValue(ua.Variant(value, ua.VariantType[self.bench.types[tag]]), _code(status))
        for at, tag in ours.items():
            if self.bench.statuses.get(tag) == "BadNodeIdUnknown":
                answers[at] = ua.DataValue(StatusCode=_code("BadNodeIdUnknown"))
        return answers

    async def write(self, params, *user, **options):
        if params.NodesToWrite[0].NodeId.NamespaceIndex < 2:  # the server, keeping its own status
            return await super().write(params, *user, **options)
        return [_code(self.bench.write(each.NodeId.Identifier, each.Value.Value.Value)) for each in params.NodesToWrite]


def _code(status):
    return ua.StatusCode(getattr(ua.StatusCodes, status))


@cache
def _server(namespace_index):
    """Starting one takes seconds, so all the tests share it."""

    async def start():
        server = Server()
        await server.init()
        server.set_endpoint("opc.tcp://127.0.0.1:0")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        for index in range(2, namespace_index + 1):
            await server.register_namespace(NAMESPACE if index == namespace_index else f"urn:test:{index}")
        for tag, kind in tag_types().items():
            node_id = ua.NodeId(tag, namespace_index)
            node = await server.nodes.objects.add_variable(node_id, tag, Bench()[tag], ua.VariantType[kind])
            await node.set_writable()
        server.iserver.attribute_service = _Tags(server.iserver.aspace)
        await server.start()
        return server

    return _run(start())


class Cable:
    def __init__(self, bench):
        self.bench, self.port = bench, free_port()
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self.connections = 0
        self._ends, self._listener = set(), None
        self._flowing = threading.Event()
        self.plug()

    @property
    def open(self):
        return bool(self._ends)

    def plug(self, namespace_index=2):
        server = _server(namespace_index)
        server.iserver.attribute_service.bench, self._target = self.bench, server.bserver.port
        self._flowing.set()
        self._listener = self._listener or _run(asyncio.start_server(self._join, "127.0.0.1", self.port))

    def snap(self):
        """Breaks the present connections. Call it from one of the bench's hooks."""
        for end in self._ends:
            end.transport.abort()

    def cut(self):
        async def cut():
            self.snap()
            if self._listener:
                self._listener.close()
            self._listener = None
            await asyncio.sleep(0)

        _run(cut())

    def block(self):
        """Nothing passes, and nothing is lost, until `plug`."""
        self._flowing.clear()

    async def _join(self, reader, writer):
        self.connections += 1
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._target)
        self._ends |= {writer, far_writer}
        await asyncio.gather(self._carry(reader, far_writer), self._carry(far_reader, writer))

    async def _carry(self, reader, writer):
        with contextlib.suppress(OSError), contextlib.closing(writer):
            while data := await reader.read(65536):
                while self._listener and not self._flowing.is_set():  # noqa: ASYNC110
                    await asyncio.sleep(0.01)
                writer.write(data)
        self._ends.discard(writer)


class Rig:
    """A service in this process, which a test takes through one cycle after another."""

    def __init__(self, cable, data, folder, deadline):
        self.bench, self.cable, self.data, self.records = cable.bench, cable, data, []
        self._folder, self._deadline, self._runner, self._open = folder, deadline, asyncio.Runner(), None
        self.start()

    def start(self, changes=None, period=1000):
        """Starts, or starts again with nothing but the state folder."""
        self.stop()
        built, self._open = design(self.data, changes), contextlib.ExitStack()
        link = PlantLink(built.application, TagClient(self.cable.url, NAMESPACE, timeout=30))
        self.service = Service(built, link, self.records.append, self._deadline)
        self.service.resume(Keeper(self._open.enter_context(Store(self._folder))), period)
        self._open.callback(lambda: self.call(link.client.close()))

    def stop(self):
        if self._open:
            self._open.close()

    def close(self):
        self.stop()
        self._runner.close()

    def call(self, coroutine):
        return self._runner.run(coroutine)

    def change(self, changes):
        self.call(self.service.change(changes, "tester"))

    def cycle(self, count=1, elapsed=1):
        """Returns the tags that were written, with their last values."""
        earlier = len(self.bench.writes)
        for _ in range(count):
            self.call(self.service.run_cycle(elapsed))
            self.bench.advance()
        return dict(self.bench.writes[earlier:])

    def cycle_until(self, outcome):
        """For what takes real time, such as the wait before a reconnect. The plant stands still meanwhile."""
        for _ in range(1000):
            self.call(self.service.run_cycle())
            if self.facts["outcome"] == outcome:
                return
            self.call(asyncio.sleep(0.05))
        raise AssertionError(f"no cycle ended as {outcome}: {self.facts}")

    def switch_off_and_on(self):
        self.bench["PERMIT"] = False
        self.cycle()
        self.bench["PERMIT"] = True

    @property
    def facts(self):
        return self.records[-1].facts

    @property
    def columns(self):
        return self.records[-1].columns

    @property
    def alarms(self):
        return "\n".join(self.facts["alarms"])


@pytest.fixture
def cable():
    cable = Cable(Bench())
    yield cable
    cable.cut()


@pytest.fixture
def rig(cable, tmp_path):
    """`rig(changes)` starts a service on the bench. The changes are made to its file."""
    rigs = []

    def start(changes=None, *, gains=GAINS, deadline=math.inf, **options):
        if not rigs:
            cable.bench.__init__(gains)
        data = bench_application(cable.url, gains, **options)
        data = parse_application(data).revised(changes or {}).as_data()
        rigs.append(Rig(cable, data, tmp_path / f"state {len(rigs)}", deadline))
        return rigs[-1]

    yield start
    for each in rigs:
        each.close()
