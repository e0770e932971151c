"""`auto` against orebody's other strategies on the built-in models, and under noise, for docs/auto.md.

Build first: cargo build --release && cargo build --release -p orebody-search --example in_process
"""

import argparse
import os
import statistics
import sys
from functools import partial

import harness
from harness import Json, Results

FUNCTIONS = ["ackley", "griewank", "levy", "michalewicz", "rastrigin", "rosenbrock", "schwefel"]
# The dimension, the batch, the budget and the seeds.
SIZES = [(30, 8, 800, 3), (200, 16, 1200, 1)]
MODEL_SEEDS = 4
NOISY_SEEDS = 30
NOISY_BOWL = """
import json, random, sys
for request in map(json.loads, sys.stdin):
    noise = random.Random(request["seed"]).gauss()
    print(sum((x - 1) ** 2 for x in request["variables"]["x"]) + noise, flush=True)
"""


def status(job: Json) -> Json:
    """Only a noisy run's summary needs the binary."""
    if "noisy" in job["search"]:
        with harness.run(job) as run:
            return run.status
    start = os.times().children_user
    best = harness.in_process(job)["best"]
    return {"best": {"objective": best}, "seconds": os.times().children_user - start}


def statuses(job: Json, seeds: int, **search: object) -> list[Json]:
    results = Results("auto_in_house")
    jobs = [job | {"search": search | {"seed": seed}} for seed in range(1, seeds + 1)]
    return [results.measure(job, partial(status, job)) for job in jobs]


def bests(runs: list[Json]) -> str:
    values = [run["best"]["objective"] for run in runs]
    return harness.mean_and_deviation(values) if len(values) > 1 else f"{values[0]:,.2f}"


def functions() -> None:
    for dimension, batch, budget, seeds in SIZES:
        rows = []
        for function in FUNCTIONS:
            job = {"simulation": {"builtin": function, "options": {"dimension": dimension}}}
            auto, pads = (
                statuses(job, seeds, strategy=name, batch=batch, evaluations=budget)
                for name in ["auto", "pads"]
            )
            deciding = statistics.fmean(run["seconds"] for run in auto) * batch / budget
            rows.append([function.capitalize(), bests(auto), bests(pads), f"{deciding:.3f}"])
        harness.print_table([f"d = {dimension}", "`auto`", "`pads`", "`auto`'s seconds a round"], rows)


def groundwater() -> None:
    """On a coarse grid, in another aquifer than the one that `auto` was tuned on."""
    job = {"simulation": {"builtin": "groundwater", "options": {"grid": [32, 16], "realization": 2}}}
    rows = []
    for name in ["auto", "sop", "mads"]:
        runs = statuses(job, MODEL_SEEDS, strategy=name, batch=8, evaluations=480)
        rows.append([name, ", ".join(f"{run['best']['objective']:.1f}" for run in runs)])
    harness.print_table(["Groundwater", "Cost with each seed"], rows)


def noise() -> None:
    simulation = {"command": [sys.executable, "-c", NOISY_BOWL], "protocol": "stream"}
    job, rows = {"variables": {"x": {"min": -5, "max": 5, "count": 5}}, "simulation": simulation}, []
    for noisy in [True, False]:
        reported = [run["best"] for run in statuses(job, NOISY_SEEDS, noisy=noisy, batch=4, evaluations=200)]
        pairs = [(best, sum((x - 1) ** 2 for x in best["variables"]["x"])) for best in reported]
        intervals = [(best["estimate"]["interval"], truth) for best, truth in pairs if noisy]
        rows.append(
            [
                f"noisy = {str(noisy).lower()}",
                harness.mean_and_deviation([truth for _, truth in pairs]),
                harness.mean_and_deviation([best["objective"] - truth for best, truth in pairs]),
                f"{sum(low <= truth <= high for (low, high), truth in intervals)} of {len(intervals)}",
            ]
        )
    harness.print_table(["Job", "True value", "Reported less true", "Intervals that hold it"], rows)


def main() -> None:
    parts = {part.__name__: part for part in [functions, groundwater, noise]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", nargs="+", choices=parts, default=list(parts))
    for name in parser.parse_args().part:
        parts[name]()


if __name__ == "__main__":
    main()
