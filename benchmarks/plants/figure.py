"""One row of the table of figures, and the ways of getting ours."""

from dataclasses import dataclass

import numpy as np

from simulators.dcs import Dcs
from simulators.plants import catalogue
from supervisor.application.application import load_application
from supervisor.application.scenario import Scenario, load_scenario
from supervisor.cli._examples import example_files
from supervisor.cli._simulated import offline_plant
from supervisor.design.design import Design
from supervisor.runtime.simulation import run_offline

PRINTED, REFERENCE = "printed", "reference"


@dataclass
class Figure:
    """`theirs` is numbers as they are shown. Ours must be within `absolute`; else `relative` or the last digit."""

    quantity: str
    source: str
    theirs: str
    ours: object
    relative: float = 0.0
    absolute: float = 0.0
    differs: str = ""  # why it is known not to reproduce

    def pairs(self):
        for text, value in zip(self.theirs.split(), np.ravel(self.ours), strict=True):
            yield float(text), value, 5 if text == "0" else len(text.partition(".")[2])

    @property
    def agrees(self):
        return all(
            abs(value - expected) <= (self.absolute or max(10.0**-decimals, self.relative * abs(expected)))
            for expected, value, decimals in self.pairs()
        )

    def row(self):
        ours = (f"{round(value, decimals) + 0.0:.{decimals}f}" for _, value, decimals in self.pairs())
        ours = ", ".join(text if float(text) else "0" for text in ours)
        verdict = "yes" if self.agrees else f"**no**: {self.differs or 'unexplained'}"
        return f"| {self.quantity} | {self.source} | {', '.join(self.theirs.split())} | {ours} | {verdict} |"


def stepped(plant, changes, times, outputs=None, absolute=False, dcs=None):
    """Times × outputs, after setpoints and disturbances are stepped on the running simulator."""
    dcs = dcs or Dcs(catalogue()[plant])
    dcs.beat(1) if dcs.plant.unstable else None
    outputs = outputs or list(dcs.offsets)
    start = 0 if absolute else np.array([dcs.measurement(name) for name in outputs])
    for name, change in changes.items():
        if name in dcs.blocks:
            dcs.blocks[name].remote_setpoint += change
        else:
            dcs.conditions[name] += change
    rows, began = [], dcs.time
    for time in times:
        dcs.advance(began + time - dcs.time)
        rows.append([dcs.measurement(name) for name in outputs])
    return np.array(rows) - start


def flows(dcs):
    """Through each valve."""
    return [np.interp(block.valve.position, [0, 100], block.loop.span) for block in dcs.blocks.values()]


def run_example(name, settings=None, **changes):
    application, scenario = example_files(name)
    design = Design.of(load_application(application).revised(settings or {}))
    scenario = Scenario.model_validate(load_scenario(scenario).model_dump(exclude_unset=True) | changes)
    return run_offline(design, scenario, offline_plant(design.application, scenario))


def last(run, *names):
    return [run[name][-1] for name in names]


def swing(run, name):
    """From peak to peak, in the last quarter of the run."""
    return np.ptp(run[name][-len(run.time) // 4 :])
