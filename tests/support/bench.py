"""A DCS that does exactly what a test tells it to, however unhelpful, and remembers every write.

Its tags are steady and have no timestamps, and it has no watchdog. It shares no code with the simulators.
"""

import math

import numpy as np

from tests.support.cases import blocks, lags

NAMESPACE = "urn:test:bench"
LOOPS = range(1, 5)
LAG = 5  # cycles
GAINS = [[1.0, 0.5], [0.3, 1.0]]
START = 50.0


def tag_types():
    types = {"PERMIT": "Boolean", "HEARTBEAT": "Int16", "PHASE": "Int32", "MESSAGE": "String", "D": "Double"}
    for n in LOOPS:
        types |= {f"U{n}.{field}": "Float" for field in ("RSP", "SP", "PV", "OP", "VP", "HIGH", "LOW")}
        types |= {f"U{n}.{field}": "Boolean" for field in ("WUH", "WUL", "ON")}
        types |= {f"U{n}.MODE": "String", f"U{n}.STATUS": "Int32", f"Y{n}.STATUS": "String", f"Y{n}.ON": "Boolean"}
        types |= {f"Y{n}": "Double", f"Y{n}.SP": "Float", f"Y{n}.TARGET": "Float", f"Y{n}.COUNT": "Int32"}
    return types


def bench_application(url="opc.tcp://127.0.0.1:1", gains=GAINS, kind="central", interval=1, **controller):
    """Every value rests at 50, which is also each setpoint. The DV adds to y1."""
    model = lags(gains, LAG * interval)
    model["y1"]["d"] = {"gain": 1, "lag": LAG * interval}
    mvs = {
        f"u{n}": {
            "tag": f"U{n}.RSP",
            "readback": f"U{n}.SP",
            "mode": {"tag": f"U{n}.MODE", "remote": "RCAS"},
            "windup": {"high": f"U{n}.WUH", "low": f"U{n}.WUL"},
            "limits": [0, 100],
            "max_move": 1,
            "move_weight": 1,
        }
        for n in range(1, len(gains[0]) + 1)
    }
    if kind not in ("central", "square"):
        controller["blocks"] = blocks([([at], [at]) for at in range(len(mvs))], list(model), list(mvs))
    return {
        "format": 1,
        "name": "bench",
        "time_unit": "s",
        "interval": interval,
        "mode": "control",
        "opcua": {"url": url, "namespace": NAMESPACE, "security": "none", "heartbeat": "HEARTBEAT", "permit": "PERMIT"},
        "console": {"enabled": False},
        "mvs": mvs,
        "cvs": {name: {"tag": name.upper(), "setpoint": START, "weight": 1} for name in model},
        "dvs": {"d": {"tag": "D"}},
        "model": model,
        "controller": {"kind": kind, "horizon": 30, "moves": 4} | controller,
    }


class Bench:
    def __init__(self, gains=GAINS):
        self.types = tag_types()
        blank = {"Boolean": False, "String": "", "Int16": 0, "Int32": 0}
        self.values = {tag: blank.get(kind, START) for tag, kind in self.types.items()}
        self.values |= {tag: True for tag in self.types if tag.endswith(".ON")} | {"PERMIT": True}
        self.values |= {f"U{n}.MODE": "RCAS" for n in LOOPS}
        self.gains = np.array(gains)
        self.levels = np.full(len(gains), START)  # the true CVs
        self.shown = {}  # tag: what it reads instead
        self.statuses = {}  # tag: the status that it reads with
        self.refusals = {}  # tag: the status that a write to it gets
        self.deaf = set()  # tags that accept a write, and do nothing
        self.writes = []
        self.before_read = self.before_write = lambda *_: None

    def __getitem__(self, tag):
        return self.values[tag]

    def __setitem__(self, tag, value):
        self.values[tag] = float(np.float32(value)) if self.types[tag] == "Float" else value

    def read(self, tags):
        self.before_read(tags)
        return [(self.shown.get(tag, self.values[tag]), self.statuses.get(tag, "Good")) for tag in tags]

    def write(self, tag, value):
        self.before_write(tag, value)
        self.writes.append((tag, value))
        if tag not in self.refusals and tag not in self.deaf:
            self[tag] = value
            if tag.endswith(".RSP") and self[f"{tag[:2]}.MODE"] == "RCAS":
                self[f"{tag[:2]}.SP"] = self[f"{tag[:2]}.PV"] = value
        return self.refusals.get(tag, "Good")

    def written(self, tag):
        return [value for each, value in list(self.writes) if each == tag]

    def advance(self, cycles=1):
        flows = np.array([self[f"U{n + 1}.PV"] for n in range(self.gains.shape[1])])
        steady = START + self.gains @ (flows - START)
        steady[0] += self["D"] - START
        self.levels = steady + (self.levels - steady) * math.exp(-cycles / LAG)
        self.values |= {f"Y{n}": level for n, level in enumerate(self.levels.tolist(), 1)}
