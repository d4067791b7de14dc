"""How well `apc identify` does on made-up plants, and on public records beside two textbook methods.

python -m benchmarks.identification [--seeds FIRST LAST] [CASE ...]
"""

import argparse
import os
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy.signal import lfilter

from supervisor.maintenance.identification.identification import identify
from tests.support import baselines
from tests.support.plant_records import binary, closed_loop, coupled, respond, series_of

CASES = ["white noise", "no noise", "wandering", "drift", "unsettled", "gaps and spikes", "few steps", "integrating"]
CASES += ["closed loop", "unmeasured step"]


def random_response(random):
    lag = random.uniform(4, 40)
    extras = [
        {},
        {},
        {"lag": [lag, lag / 3]},
        {"lag": lag / 2, "damping": 0.4},
        {"lag": [lag, lag / 3], "lead": -lag / 2},
    ]
    gain = random.choice([-1, 1]) * random.uniform(0.5, 2)
    return {"gain": gain, "lag": lag, "dead_time": random.integers(200) / 10} | extras[random.integers(len(extras))]


def experiment(case, random, count=1200):
    """Two inputs that act on y and one that does not; in closed loop, one."""
    times, noise = np.arange(count), 0.15 * random.standard_normal(count)
    wander = lfilter([1], [1, -0.995], 0.04 * random.standard_normal(count))
    if case == "closed loop":
        entry = {"gain": 1.5, "lag": random.uniform(10, 30), "dead_time": random.integers(10, 50) / 10}
        u, y = closed_loop(random, entry, count, 1.0, entry["lag"], 0.5, wander + noise / 3)
        return {"a": entry}, {"a": u}, y
    row = {name: random_response(random) for name in "ab"}
    inputs = {name: binary(random, count + 300, 30) + 1 for name in "abc"}
    if case == "few steps":
        inputs = {name: 2.0 * (abs(times - 200 - 380 * place) < 100) for place, name in enumerate("abc")}
    elif case != "unsettled":
        inputs = {name: signal[:count] for name, signal in inputs.items()}
    if case == "integrating":
        row = {
            name: {"gain": each["gain"] / 30, "dead_time": each["dead_time"], "integrating": True}
            for name, each in row.items()
        }
    y = sum(respond(entry, inputs[name]) for name, entry in row.items())[-count:] + noise * (case != "no noise")
    inputs = {name: signal[-count:] + 50 for name, signal in inputs.items()}
    y += {"wandering": wander, "drift": 4 * times / count, "integrating": wander}.get(case, 0)
    y += 2 * (times > random.integers(200, 1000)) * (case == "unmeasured step")
    if case == "gaps and spikes":
        y[random.integers(count, size=8)] += 6
        y[700:740] = y[700]
        for signal in (y, *inputs.values()):
            signal[300:400] = signal[random.integers(count, size=20)] = np.nan
    return row, inputs, y + 100


def made_up(cases, seeds):
    print(
        "| case | median gain error | worst | true gain inside the interval | false pairs | wrong kind | CPU s |\n"
        + "|---" * 7
        + "|"
    )
    for case in cases:
        errors, inside, false, wrong, began = [], [], 0, 0, time.process_time()
        for seed in seeds:
            row, inputs, y = experiment(case, np.random.default_rng([seed, CASES.index(case)]))
            outcome = identify(series_of(y=y, **inputs), list(inputs), ["y"]).outcomes["y"]
            for name, estimate in zip(inputs, outcome.model.estimates, strict=True):
                if name not in row:
                    false += estimate.acts
                    continue
                wrong += not estimate.acts or estimate.integrating != (case == "integrating")
                errors.append(abs(estimate.gain / row[name]["gain"] - 1))
                inside.append(abs(estimate.gain - row[name]["gain"]) <= estimate.margin)
        figures = f"{np.median(errors):.1%} | {max(errors):.1%} | {sum(inside)} of {len(inside)} | {false} | {wrong}"
        print(f"| {case} | {figures} | {(time.process_time() - began) / len(seeds):.1f} |", flush=True)


def shared_modes(seeds):
    """Plants for which the simple forms are right, and plants for which they are ever more wrong."""
    print("\n| size of the shared modes | outputs given joint tables | median fit | true gain inside | false pairs |")
    print("|---" * 5 + "|")
    for share in (0, 0.5, 1):
        tabled, fits, inside, false = [], [], [], 0
        for seed in seeds:
            parts, inputs, outputs = coupled(np.random.default_rng(seed), 1200, share)
            found = identify(series_of(**inputs, **outputs), list(inputs), list(outputs))
            for name, outcome in found.outcomes.items():
                *acting, idle = outcome.model.estimates
                tabled.append(outcome.model.acts and not any(each.pair for each in acting))
                fits.append(outcome.score(outcome.simulated(found.stimulus.signals))[0])
                false += idle.acts
                for estimate, pair in zip(acting, parts[name].values(), strict=True):
                    inside.append(abs(estimate.gain - sum(each["gain"] for each in pair)) <= estimate.margin)
        figures = f"{sum(tabled)} of {len(tabled)} | {np.median(fits):.1f} | {sum(inside)} of {len(inside)} | {false}"
        print(f"| {share} | {figures} |", flush=True)


def public(folder):
    print("\n| record | apc | ARX | subspace |\n|---|---|---|---|")
    means = []
    for name, (inputs, outputs) in baselines.DAISY.items():
        series = series_of(**{str(number): signal for number, signal in enumerate(np.loadtxt(folder / name).T, 1)})
        found = identify(series, inputs, outputs)
        fits = [[each.score(each.simulated(found.stimulus.signals))[0] for each in found.outcomes.values()]]
        for method in (baselines.arx, baselines.subspace):
            fits.append(baselines.fits_on_the_last_third(method, series.matrix(inputs), series.matrix(outputs)))
        means.append(np.mean(fits, axis=1))
        print(f"| {name} | " + " | ".join(f"{mean:.1f}" for mean in means[-1]) + " |")
    print("| mean | " + " | ".join(f"{mean:.1f}" for mean in np.mean(means, axis=0)) + " |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", default=CASES, help=", ".join(CASES))
    parser.add_argument("--seeds", nargs=2, type=int, default=[301, 306])
    options = parser.parse_args()
    seeds = range(options.seeds[0], options.seeds[1] + 1)
    made_up(options.cases, seeds)
    shared_modes(seeds)
    if folder := os.environ.get("APC_TEST_DATA"):
        public(Path(folder))
