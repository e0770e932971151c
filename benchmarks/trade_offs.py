"""How much of a front `auto` and its peers find in 200 evaluations, in rounds of 4.

The score is the mean log10 of the share of a reference front's hypervolume that a run misses.
No optimizer is told where the front lies. The tables show whatever has been measured.

Build first: cargo build --release -p orebody-search --example in_process
`optuna-gp` needs requirements-peers.txt, and minutes for each run.
"""

import argparse
import dataclasses
import math
import os
import time
from functools import partial
from statistics import fmean

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("RAYON_NUM_THREADS", "1")

import numpy as np

from fronts.optimizers import BATCH, BUDGET, OWN, PEERS, Optimizer, orebody
from fronts.problems import HALVES, Array, Problem
from fronts.reference import missed, reference
from harness import Json, Results, print_table

OPTIMIZERS = OWN | PEERS
PROBLEMS = HALVES["tuning"] | HALVES["held-out"]
LEAST_MISSED = 1e-4
"""The reference fronts are no more exact than this."""


def measure(optimizer: Optimizer, problem: Problem, known: Json, seed: int) -> Json:
    results: list[Array] = []

    def evaluate(points: Array) -> Array:
        points = np.hstack([points[:, : problem.integers].round(), points[:, problem.integers :]])
        results.append(problem.evaluate(points))
        return results[-1]

    before = sum(os.times()[:4])
    optimizer(dataclasses.replace(problem, evaluate=evaluate), seed)
    seconds = round(sum(os.times()[:4]) - before, 2)
    share = missed(problem, known, np.vstack(results)[:BUDGET])
    return {"score": round(math.log10(max(share, LEAST_MISSED)), 3), "seconds": seconds}


def report(names: list[str], runs: dict[tuple[str, str], list[Json]]) -> None:
    optimizers = [it for it in OPTIMIZERS if any(runs[name, it] for name in names)]

    def row(title: str, group: list[str], key: str = "score") -> list[str]:
        means = [
            f"{fmean(fmean(run[key] for run in runs[name, it]) for name in group):.2f}"
            if all(runs[name, it] for name in group)
            else ""
            for it in optimizers
        ]
        return [title, *means]

    rows = [*(row(name, [name]) for name in names), row("Mean", names), row("CPU seconds", names, "seconds")]
    if some := [name for name in names if runs[name, "optuna-gp"]]:
        rows += [row("Mean where optuna-gp ran", some), row("CPU seconds there", some, "seconds")]
    print_table(["Problem", *optimizers], rows)


def time_rounds() -> None:
    problem, times = PROBLEMS["dtlz2"](), []

    def evaluate(points: Array) -> Array:
        times.append(time.perf_counter())
        return problem.evaluate(points)

    orebody("auto", dataclasses.replace(problem, evaluate=evaluate), 1, budget=1040)
    rounds = np.diff(times[::BATCH])[-10:]
    print(
        f"A round with three objectives and 1,000 results: {rounds.mean():.3f} s, at most {rounds.max():.3f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("--half", choices=HALVES, default="tuning", help="default: tuning")
    add("--problem", nargs="+", choices=PROBLEMS, metavar="NAME", help="only these, of either half")
    add("--run", nargs="*", choices=OPTIMIZERS, default=["auto"], help="measure these [auto]")
    add("--seeds", type=int, default=3, help="default: 3")
    add("--fresh", action="store_true", help="measure orebody's strategies anew")
    add("--time", action="store_true", help="only time the rounds of a long run")
    arguments = parser.parse_args()
    if arguments.time:
        return time_rounds()
    names, seeds = arguments.problem or list(HALVES[arguments.half]), range(1, arguments.seeds + 1)
    own, peers = Results("trade-offs"), Results("trade-off-peers")
    runs: dict[tuple[str, str], list[Json]] = {}
    for name in names:
        known = peers.measure({"reference": name}, partial(reference, PROBLEMS[name]()))
        for label, optimizer in OPTIMIZERS.items():
            results, runs[name, label] = own if label in OWN else peers, []
            for seed in seeds:
                case = {"problem": name, "optimizer": label, "seed": seed}
                if label in arguments.run and (not results.get(case) or (arguments.fresh and label in OWN)):
                    results.save(case, measure(optimizer, PROBLEMS[name](), known, seed))
                runs[name, label].extend(filter(None, [results.get(case)]))
    report(names, runs)


if __name__ == "__main__":
    main()
