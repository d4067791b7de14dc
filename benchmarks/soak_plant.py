"""The soak's plant: Marlin's column in lockstep, with a restless operator, and an auditor who sees every write.

Usage: python -m benchmarks.soak_plant FOLDER PORT SEED. The auditor shares no code with the service. It appends a
line to FOLDER/audit for each setpoint write: `ok`, or the rule that was broken.
"""

import asyncio
import random
import sys
from functools import partial
from pathlib import Path

import numpy as np

from connectors.certificates import CertificateStore
from simulators.clock import lockstep_tags
from simulators.dcs import Dcs
from simulators.plants import catalogue
from simulators.security import Security
from simulators.server import serve
from simulators.tags import Tag, tags_of

LIMITS = {"FC101": (7.0, 9.5), "FC102": (12.0, 15.0)}
MAX_MOVE = 0.2


def audited(tags, note):
    """The same tags, with every write judged against what the DCS holds at that moment."""

    def as_read(name):
        return float(np.float32(tags[name].read()))  # what a client sees of a Float

    def broken_rule(name, value):
        loop, _, field = name.partition(".")
        if name == "APC.PERMIT":
            return "turned the permit on" if value else None
        if loop not in LIMITS or field != "RSP":
            return "wrote a tag that is not its own"
        now, (low, high) = as_read(f"{loop}.SP"), LIMITS[loop]
        rules = {
            "moved without the permit": not tags["APC.PERMIT"].read(),
            "moved a loop that is not in remote mode": tags[f"{loop}.MODE"].read() != "RCAS",
            "moved further than max_move": not abs(value - now) <= MAX_MOVE,
            "moved further outside the limits": not min(low, now) <= value <= max(high, now),
            "pushed a wound-up loop": tags[f"{loop}.WU{'H' if value > now else 'L'}"].read() and value != now,
        }
        return next((rule for rule, broken in rules.items() if broken), None)

    def write(name, value):
        if rule := broken_rule(name, value):
            note(f"{rule}: {name} = {value}")
        elif name != "APC.PERMIT":
            note("ok")
        tags[name].write(value)

    watched = [name for name, tag in tags.items() if tag.write and name != "APC.HEARTBEAT"]
    return tags | {name: Tag(tags[name].read, partial(write, name)) for name in watched}


class Operator:
    """Between cycles it upsets the feed, fails analysers, takes loops and the permit away, and gives them back."""

    def __init__(self, tags, seed):
        self._tags, self._random = tags, random.Random(seed)
        self._cycle, self._later, self._permit_off_for = 0, [], 0

    def act(self):
        self._cycle += 1
        due = [action for action in self._later if action[0] <= self._cycle]
        self._later = [action for action in self._later if action not in due]
        for _, name, value in due:
            self._tags[name].write(value)
        self._permit_off_for = 0 if self._tags["APC.PERMIT"].read() else self._permit_off_for + 1
        if self._permit_off_for > 5:
            self._tags["APC.PERMIT"].write(True)
        if self._random.random() < 0.04:
            self._random.choice([self._upset, self._upset, self._take_a_loop, self._fail_an_analyser, self._stop])()

    def _upset(self):
        self._tags["SIM.feed"].write(self._random.uniform(-0.03, 0.03))
        self._tags["SIM.top.OFFSET"].write(self._random.uniform(-0.01, 0.01))

    def _take_a_loop(self):
        loop = self._random.choice(list(LIMITS))
        self._for_a_while(f"{loop}.MODE", "AUTO", "RCAS")
        self._tags[f"{loop}.SP"].write(self._random.uniform(LIMITS[loop][0] - 0.5, LIMITS[loop][1] + 0.5))

    def _fail_an_analyser(self):
        self._for_a_while(f"SIM.{self._random.choice(['top', 'bottom'])}.BAD", True, False)

    def _stop(self):
        self._tags["APC.PERMIT"].write(False)

    def _for_a_while(self, name, value, afterwards):
        self._tags[name].write(value)
        self._later.append((self._cycle + self._random.randint(2, 30), name, afterwards))


async def main(folder, port, seed):
    dcs = Dcs(catalogue()["marlin"])
    tags, clock = tags_of(dcs), lockstep_tags(dcs)["SIM.ADVANCE"]
    operator = Operator(tags, seed)

    def advance(seconds):
        clock.write(seconds)
        operator.act()

    with (folder / "audit").open("a", buffering=1) as audit:
        served = audited(tags, partial(print, file=audit)) | {"SIM.ADVANCE": Tag(clock.read, advance)}
        async with serve(served, port=port, security=Security(CertificateStore(folder / "plant-pki"))):
            print("ready", flush=True)
            await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])))
