"""How much faster than real time each plant runs: python -m benchmarks.plants.speed

Every loop is kept moving and every measurement is noisy, which is the slowest case. It exits 1 below the target.
"""

import sys
import time

from simulators.dcs import Dcs
from simulators.plant import SECONDS
from simulators.plants import catalogue

TARGET, STEPS = 100, 1000


def times_real_time(plant):
    """By the process's own CPU time, on one core."""
    dcs = Dcs(plant)
    for variable in plant.variables:
        dcs.set_fault(variable.name, "noise", 1e-6)
    began = time.process_time()
    for step in range(STEPS):
        dcs.beat(step + 1)
        dcs.advance(plant.step)
    assert not dcs.trouble, dcs.trouble
    return dcs.time * SECONDS[plant.time_unit] / (time.process_time() - began)


def main():
    speeds = {name: times_real_time(plant) for name, plant in catalogue().items()}
    for name, speed in speeds.items():
        print(f"{name:<18}{speed:>9,.0f} × real time")
    sys.exit(min(speeds.values()) < TARGET)


if __name__ == "__main__":
    main()
