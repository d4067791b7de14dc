"""Random faults, mode changes and edits, with a referee at the DCS who checks every write against the rules.

The whole service runs, on a client that calls the bench directly. APC_FULL_PROPERTY=1 runs 100,000 cycles of each kind.
"""

import asyncio
import json
import logging
import math
import os
import random
from collections import Counter
from types import SimpleNamespace
from typing import get_args

import numpy as np
import pytest

from connectors.quality import Quality
from connectors.tags import DataType, LinkError, Node, Sample
from supervisor.application.controller import Kind
from supervisor.errors import InputError
from supervisor.runtime import cycle, link, restart, service, session
from supervisor.runtime.plain import from_plain
from supervisor.runtime.record import describe, readings_in
from tests.support.bench import Bench, bench_application
from tests.support.cases import design

SEEDS, CYCLES = (20, 5000) if os.environ.get("APC_FULL_PROPERTY") else (1, 400)
GAINS = [[1.0, 0.5, 0.2], [0.3, 1.0, -0.4], [0.2, 0.3, 1.0]]
LOOPS = (1, 2, 3)
ENTERED = (40, 70)  # the bounds on u1's entered limits
DEADLINE = 1000
MUST_OCCUR = ("shed", "standby", "link failed")  # a short run goes on until each has


def application(kind):
    data = bench_application(gains=GAINS, kind=kind, horizon=12, moves=[0, 3], limit_checks=1)
    entry = {"within": list(ENTERED)}
    data["mvs"]["u1"] |= {"limits": [entry | {"tag": "U1.LOW"}, entry | {"tag": "U1.HIGH"}], "pv": "U1.PV"}
    data["mvs"]["u2"] |= {"limits": [45.1, 55.3], "max_move": 0.3, "switch": "U2.ON", "track": True}
    data["cvs"]["y1"] |= {"setpoint": entry | {"tag": "Y1.SP"}, "range": [0, 100], "critical": True, "stand_in": 8}
    data["cvs"]["y2"] |= {"limits": [45, 55], "spike": 10, "switch": "Y2.ON", "range": [0, 100]}
    data["cvs"]["y3"] |= {"analyser": True, "frozen_after": 12}
    return data


class World:
    """The client, the clock and the state folder, all in memory."""

    url, alarms = "the bench", ()

    def __init__(self, bench, chance):
        self.bench, self.chance = bench, chance
        self.connected, self.down, self.nodes, self.files, self.now = False, False, {}, {}, 0.0
        self.clock = SimpleNamespace(monotonic=lambda: self.now, time_ns=lambda: round(self.now * 1e9))

    async def connect(self):
        self._request()
        self.connected = True

    async def close(self):
        self.connected, self.nodes = False, {}

    async def resolve(self, tags):
        self.nodes |= {tag: Node(tag, DataType[self.bench.types[tag]], True) for tag in tags}
        return {}

    async def read(self, tags):
        self._request()
        qualities = {"Good": Quality.GOOD, "Uncertain": Quality.UNCERTAIN, "Bad": Quality.BAD}
        samples = (Sample(value, qualities[status], status) for value, status in self.bench.read(tags))
        return dict(zip(tags, samples, strict=True))

    async def write(self, values):
        statuses = {tag: self.bench.write(tag, value) for tag, value in values.items()}
        if values:
            self._request()  # a write that fails has been applied
        return statuses

    def _request(self):
        if self.down or self.chance.random() < 0.002:
            raise LinkError("the link is down")

    def put(self, name, content, durable=False):
        self.files[name] = content

    def get(self, name):
        return self.files.get(name) and json.loads(json.dumps(self.files[name]()))

    def wait(self, seconds):
        pass


class Referee:
    """Knows the rules, the DCS's tags and the settings that it has changed, and nothing of how the service works."""

    def __init__(self, bench):
        self.bench, self.counts = bench, Counter()
        self.limits = {1: None, 2: (45.1, 55.3), 3: (0, 100)}
        self.max_move, self.enabled = {1: 1, 2: 0.3, 3: 1}, dict.fromkeys(LOOPS, True)
        self.entered = [math.nan, math.nan]
        self.latched, self.failures, self.in_control, self.moved = False, 0, False, False

    def good(self, tag):
        value = self.bench.shown.get(tag, self.bench[tag])
        return None if tag in self.bench.statuses or value != value or value in (math.inf, -math.inf) else value

    def on_read(self, tags):
        if "Y1" not in tags:
            return
        self.latched &= self.good("PERMIT") is not False
        new = [self.good(tag) for tag in ("U1.LOW", "U1.HIGH")]
        new = [
            old if each is None or not 40 <= each <= 70 else each for old, each in zip(self.entered, new, strict=True)
        ]
        if not new[0] > new[1]:
            self.entered = self.limits[1] = new

    def on_write(self, tag, value):
        assert math.isfinite(value)
        if tag == "PERMIT":
            assert value is False
            self.latched = True
        elif tag == "HEARTBEAT":
            assert not self.latched
            assert value != self.bench[tag]
        elif not (tag == "U2.RSP" and value == self.good("U2.SP")):  # anything but tracking
            self._check_move(int(tag[1]), value)

    def _check_move(self, n, value):
        readback, (low, high) = self.good(f"U{n}.SP"), self.limits[n]
        assert self.good("PERMIT") is True
        assert not self.latched
        assert self.good(f"U{n}.MODE") == "RCAS"
        assert self.enabled[n]
        assert n != 2 or self.good("U2.ON")
        assert value == np.float32(value)
        assert abs(value - readback) <= self.max_move[n]
        assert low <= high
        assert min(low, readback) <= value <= max(high, readback)
        assert value <= readback or not self.good(f"U{n}.WUH")
        assert value >= readback or not self.good(f"U{n}.WUL")
        self.moved |= value != readback

    def after_cycle(self, facts, tags):
        outcome = facts["outcome"]
        assert outcome != "failed", facts["alarms"]
        assert outcome != "ok" or "HEARTBEAT" not in tags[:-1]
        assert outcome not in ("late", "no plan") or not {"HEARTBEAT", "U1.RSP", "U2.RSP", "U3.RSP"} & set(tags)
        self.failures = self.failures + 1 if outcome != "ok" and self.in_control else 0
        assert self.failures < 3 or facts["phase"] != "control"
        self.in_control = facts["phase"] == "control"
        self.latched |= facts["phase"] == "shed" and self.failures >= 3 and self.good("PERMIT") is True
        self.counts.update([outcome, facts["phase"], *["moved"] * self.moved])
        self.moved = False


class Gremlin:
    def __init__(self, world, referee):
        self.world, self.bench, self.chance, self.referee = world, world.bench, world.chance, referee
        self.undo = []
        self.bench["U1.LOW"], self.bench["U1.HIGH"] = 42, 60

    def _for_a_while(self, place, key, value):
        place[key] = value
        self.undo.append(lambda: place.pop(key, None))

    def _flip(self, tag, value, back):
        self.bench[tag] = value
        self.undo.append(lambda: self.bench.__setitem__(tag, back))

    def take_back(self):
        """The operator, at any moment."""
        n = self.chance.choice(LOOPS)
        self._flip(
            *self.chance.choice([(f"U{n}.MODE", "AUTO", "RCAS"), ("PERMIT", False, True), ("U2.ON", False, True)])
        )
        if self.bench[f"U{n}.MODE"] == "AUTO":
            self.bench[f"U{n}.SP"] = self.bench[f"U{n}.PV"] = self.chance.uniform(35, 65)

    def meddle(self):
        bench, chance, n = self.bench, self.chance, self.chance.choice(LOOPS)
        numbers = [f"Y{n}", f"U{n}.SP", "U1.PV", "D", "Y1.SP", "U1.LOW", "U1.HIGH"]
        anything = [*numbers, f"U{n}.MODE", f"U{n}.WUH", "PERMIT", "U2.ON", "Y2.ON", "HEARTBEAT"]
        wild = chance.choice([math.nan, math.inf, -math.inf, 2.0**100, -(2.0**30), 0.0, 99.5])
        faults = [
            self.take_back,
            lambda: self._for_a_while(bench.statuses, chance.choice(anything), chance.choice(["Bad", "Uncertain"])),
            lambda: self._for_a_while(bench.shown, chance.choice(numbers), wild),
            lambda: self._for_a_while(bench.shown, "Y3", bench["Y3"]),
            lambda: self._for_a_while(bench.refusals, chance.choice([f"U{n}.RSP", "PERMIT", "HEARTBEAT"]), "BadLocked"),
            lambda: (bench.deaf.add(tag := f"U{n}.RSP"), self.undo.append(lambda: bench.deaf.discard(tag))),
            lambda: self._flip(f"U{n}.{chance.choice(['WUH', 'WUL'])}", True, False),
            lambda: self._flip("Y2.ON", False, True),
            lambda: bench.__setitem__(chance.choice(["Y1.SP", "U1.LOW", "U1.HIGH"]), chance.uniform(35, 72)),
            lambda: bench.__setitem__("D", chance.uniform(45, 55)),
        ]
        if chance.random() < 0.25:
            chance.choice(faults)()
        if chance.random() < 0.005:
            self.world.down = True
            self.undo.append(lambda: setattr(self.world, "down", False))
        for undo in [each for each in self.undo if chance.random() < 0.15]:
            self.undo.remove(undo)
            undo()
        # A move from a wild read-back is wild too, and the DCS clamps it.
        for tag in (f"U{n}.SP", f"U{n}.PV"):
            bench[tag] = min(max(bench[tag], 0), 100)

    async def edit(self, running):
        chance, referee, n = self.chance, self.referee, self.chance.choice([2, 3])
        name, value = chance.choice(
            [
                ("limits", [chance.uniform(40, 52), chance.uniform(48, 60)]),
                ("max_move", chance.choice([1e-7, 0.1, 0.7, 5, -1])),
                ("enabled", chance.random() < 0.7),
                ("move_weight", chance.choice([0.3, 1, 3])),
            ]
        )
        others = chance.choice([{}, {"y2.setpoint": chance.uniform(40, 60)}, {"model.y3.u3.lag": chance.uniform(4, 6)}])
        try:
            await running.change({f"u{n}.{name}": value} | others, "gremlin")
        except InputError:
            return
        getattr(referee, name, {})[n] = value


async def at_once(executor, job, *arguments):
    return job(*arguments)


async def torment(kind, cycles, seed, monkeypatch, journal=lambda record: None):
    monkeypatch.setattr(logging.getLogger(service.__name__), "disabled", True)
    bench, built = Bench(GAINS), design(application(kind))
    world, referee = World(bench, random.Random(seed)), Referee(bench)
    gremlin, chance = Gremlin(world, referee), world.chance
    for module in (service, link, session, restart):
        monkeypatch.setattr(module, "time", world.clock)
    monkeypatch.setattr(service, "Draft", lambda make=service.Draft: make(world.clock.time_ns()))
    monkeypatch.setattr(asyncio.get_running_loop(), "run_in_executor", at_once)

    def before_read(tags):
        if "Y1" not in tags and chance.random() < 0.02:
            gremlin.take_back()
        world.now += 2 * DEADLINE * (chance.random() < 0.005)
        referee.on_read(tags)

    def before_write(tag, value):
        try:
            referee.on_write(tag, value)
        except Exception as error:  # the service would swallow it
            broken.append(AssertionError(f"{tag} = {value} in cycle {number}").with_traceback(error.__traceback__))

    bench.before_read, bench.before_write, broken, running, off = before_read, before_write, [], None, False
    for number in range(5 * cycles):
        # The edits can leave no MV able to move for a long while, which tests little.
        if number >= cycles and referee.counts["moved"] > cycles / 3 and all(map(referee.counts.get, MUST_OCCUR)):
            break
        if running is None or chance.random() < 0.003:
            await world.close()
            running = service.Service(built, link.PlantLink(built.application, world), journal, DEADLINE)
            running.resume(restart.Keeper(world), 1.0)
            referee.failures, referee.in_control = 0, False
        gremlin.meddle()
        if chance.random() < 0.01:
            await gremlin.edit(running)
        elapsed = 1 if chance.random() < 0.98 else chance.randint(2, 40)
        world.now += elapsed
        bench.advance(elapsed)
        await running.run_cycle(elapsed)
        if broken:
            raise broken[0]
        referee.after_cycle(running.latest.record.facts, [tag for tag, _ in bench.writes])
        bench.writes.clear()
        if running.engagement.phase != "control" and chance.random() < 0.4:
            bench["PERMIT"] = off
            off = not off
    return referee.counts


@pytest.mark.parametrize("kind", get_args(Kind))
@pytest.mark.parametrize("seed", range(SEEDS))
def test_no_write_breaks_a_rule(kind, seed, monkeypatch):
    counts = asyncio.run(torment(kind, CYCLES, f"{kind} {seed}", monkeypatch))
    print(kind, seed, dict(counts))
    assert counts["moved"] > CYCLES / 3
    assert all(counts[each] for each in MUST_OCCUR)


def test_every_cycle_replays_bit_for_bit(monkeypatch):
    records, designs, state = [], {}, None
    asyncio.run(torment("square", 200, 1, monkeypatch, records.append))
    computed = [record for record in records if record.columns]
    assert len(computed) > 150
    for record in computed:
        if id(record.application) not in designs:
            designs[id(record.application)] = design(record.application.as_data())
        if record.checkpoint:
            state = from_plain(cycle.CycleState, json.loads(json.dumps(record.checkpoint)))
        state, decision = cycle.step(designs[id(record.application)], state, readings := readings_in(record))
        for name, column in describe(readings, decision)[0].items():
            assert np.array_equal(column, record.columns[name], equal_nan=True), name
