"""Step-tests the simulated cracker, and writes config/models/fcc.yaml: python -m benchmarks.plants.fcc_model"""

from pathlib import Path

import numpy as np

from simulators.dcs import Dcs
from simulators.plants.fcc import PLANT

EVERY, VALUES = 120, 60
INPUTS = [*(loop.name for loop in PLANT.loops), "feed_temperature"]
STEP = 1e-3  # small enough to leave every valve off its stops


def step_test(name, every=EVERY, values=VALUES):
    """Times × measurements: the response to a unit step."""
    dcs = Dcs(PLANT)
    start = np.array([dcs.measurement(cv) for cv in dcs.offsets])
    if name in dcs.blocks:
        dcs.blocks[name].remote_setpoint += STEP
    else:
        dcs.conditions[name] += STEP
    rows = []
    for _ in range(values):
        dcs.advance(every)
        rows.append([dcs.measurement(cv) for cv in dcs.offsets])
    return (rows - start) / STEP


def main():
    tests = {name: step_test(name) for name in INPUTS}
    lines = [
        f"# {__doc__.split(': ')[1]} writes this, from step tests of the simulator.",
        "format: 1",
        "time_unit: s",
        "model:",
    ]
    for row, cv in enumerate(PLANT.measurements):
        lines.append(f"  {cv.name}:")
        largest = max(np.abs(test[:, row]).max() for test in tests.values())
        for name, test in tests.items():
            if (peak := np.abs(test[:, row]).max()) > 1e-5 * largest:
                values = ", ".join(f"{value + 0:g}" for value in test[:, row].round(3 - int(np.floor(np.log10(peak)))))
                lines.append(f"    {name}: {{steps: {{every: {EVERY}, values: [{values}]}}}}")
    (Path(__file__).parents[2] / "config/models/fcc.yaml").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
