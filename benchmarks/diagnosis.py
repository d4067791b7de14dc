"""Scores `apc diagnose` on simulated faults, and prints the confusion table.

python -m benchmarks.diagnosis [--cases eight|linear|NAME] [--seeds 200 210]
"""

import argparse
import pickle
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

from supervisor.maintenance.diagnosis.comparison import Comparison
from supervisor.maintenance.diagnosis.diagnosis import diagnose
from supervisor.maintenance.diagnosis.findings import Cause
from supervisor.maintenance.diagnosis.study import Study
from tests.support.degradation import EIGHT, LINEAR

CASES = EIGHT | LINEAR
SEEDS_PER_REFERENCE = 5


def twin_of(name):
    """The first case on the same healthy plant, which stands for that plant."""
    return next(other for other, case in CASES.items() if case.setup is CASES[name].setup)


def simulated(keep, name, seed, faulty):
    file = keep and keep / f"{name} {seed} {faulty}.pickle"
    if file and file.exists():
        return pickle.loads(file.read_bytes())
    period = CASES[name].setup.period(seed, CASES[name].fault if faulty else None)
    if file:
        file.write_bytes(pickle.dumps(period))
    return period


@cache
def reference(keep, name, number):
    return Study(simulated(keep, name, f"reference {number}", False))


def findings(keep, with_reference, run):
    name, seed, _ = run
    good = reference(keep, twin_of(name), seed - seed % SEEDS_PER_REFERENCE) if with_reference else None
    found = diagnose(Comparison(Study(simulated(keep, *run)), good)).findings
    print(*run, found[0].summary if found else "nothing", sep="; ", file=sys.stderr, flush=True)
    return found


def runs_of(cases, seeds):
    plants = dict.fromkeys(map(twin_of, cases))
    return [
        (name, seed, faulty) for seed in seeds for faulty in (True, False) for name in (cases if faulty else plants)
    ]


def print_table(cases, results):
    print(
        "| case | " + " | ".join([*Cause, "nothing", "right, with its variable"]) + " |\n|" + "---|" * (len(Cause) + 3)
    )
    healthy = [found for (_, _, faulty), found in results.items() if not faulty]
    for name in [*cases, "healthy"]:
        runs = [found for (case, _, faulty), found in results.items() if faulty and case == name] or healthy
        first = Counter(found[0].cause if found else None for found in runs)
        right = first[None]
        if case := cases.get(name):
            right = sum(bool(f) and f[0].cause == case.cause and case.subject in f[0].subject for f in runs)
        cells = [str(first[cause] or "") for cause in [*Cause, None]]
        print(f"| {name} | {' | '.join(cells)} | {right} of {len(runs)} |")
    print(f"\n{sum(map(len, healthy))} findings in {len(healthy)} healthy runs")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", default="eight", help="eight, linear, or how one case's name begins")
    parser.add_argument("--seeds", nargs=2, type=int, default=[200, 210], help="the first, and one past the last")
    parser.add_argument("--no-reference", action="store_true")
    parser.add_argument("--keep", type=Path, help="a folder in which simulated runs are kept for the next time")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    named = {name: case for name, case in CASES.items() if name.startswith(options.cases)}
    if not (cases := {"eight": EIGHT, "linear": LINEAR}.get(options.cases, named)):
        parser.error(f"there is no such case; choose from {', '.join(CASES)}")
    runs = runs_of(cases, range(*options.seeds))
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(options.jobs) as pool:
        results = pool.map(partial(findings, options.keep, not options.no_reference), runs)
        print_table(cases, dict(zip(runs, results, strict=True)))


if __name__ == "__main__":
    main()
