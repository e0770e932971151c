"""`auto` beside its peers and orebody's other strategies, on families of problems, for docs/auto.md.

For basins, a figure is the runs whose best point lies in the deepest. For the rest it is the mean log10 of
the error: a misfit over the best known, or else the share by which a result misses the best known. The slow
peers run only the first instances, and `auto`'s figure on those follows theirs in brackets. The tables show
whatever has been measured.

Build first: cargo build --release -p orebody-search --example in_process
"""

import argparse
import itertools
import os
import statistics
import warnings
from collections.abc import Sequence
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

from contest import CHECKPOINTS, NEVER_FEASIBLE, Attempt, curve
from families import BASINS, FAMILIES, SMOOTH, Family, Kind
from harness import Json, Results, print_table
from peers import PEERS

STRATEGIES = ["auto", "sop", "dycors", "soms", "mads", "nelder-mead", "de"]
# Apart, since the peers' results outlast any build.
OWN, SAVED_PEERS = Results("families"), Results("family-peers")


def run(family: Family, optimizer: str, batch: int, instance: int) -> Json:
    problem, kind = family.problem(instance), family.kind
    budget = kind.budget(len(problem.lower))
    attempt = Attempt(optimizer, problem, batch, budget, instance + 1)
    # A design that costs twice the best known is as useless as none.
    bounds = kind.least_error, NEVER_FEASIBLE if kind is SMOOTH else 1
    result = {"curve": curve(attempt.errors, budget, bounds), "seconds": attempt.seconds}
    if problem.is_in_deepest_basin:
        best = attempt.points[attempt.errors.index(min(attempt.errors))]
        result["deepest"] = bool(problem.is_in_deepest_basin(best))
    return result


def case(family: Family, optimizer: str, batch: int, instance: int) -> Json:
    rounds = {} if optimizer.endswith("-serial") else {"batch": batch}
    return {"family": family.name, "optimizer": optimizer, "instance": instance, **rounds}


def results_of(optimizer: str) -> Results:
    return SAVED_PEERS if optimizer in PEERS else OWN


def saved(family: Family, optimizer: str, batch: int) -> list[Json]:
    found = (results_of(optimizer).get(case(family, optimizer, batch, it)) for it in range(family.instances))
    return [result for result in itertools.takewhile(bool, found) if result]


def figure(kind: Kind, runs: Sequence[Json]) -> str:
    if kind is BASINS:
        return str(sum(run["deepest"] for run in runs))
    # For misfits, after 10, 20 and 40 times d + 1 runs.
    ends = [CHECKPOINTS // 4, CHECKPOINTS // 2, CHECKPOINTS] if kind is SMOOTH else [CHECKPOINTS]
    return ", ".join(f"{statistics.fmean(run['curve'][end - 1] for run in runs):.2f}" for end in ends)


def report(kind: Kind, families: Sequence[Family], batch: int) -> None:
    def cell(family: Family, optimizer: str) -> str:
        runs, own = saved(family, optimizer, batch), saved(family, "auto", batch)
        if not runs:
            return ""
        fewer = f" ({figure(kind, own[: len(runs)])} on {len(runs)})" if len(runs) < len(own) else ""
        return figure(kind, runs) + fewer

    rows = []
    for optimizer in [*STRATEGIES, *kind.peers]:
        if seconds := [run["seconds"] for family in families for run in saved(family, optimizer, batch)]:
            rows.append(
                [optimizer, *(cell(it, optimizer) for it in families), f"{statistics.fmean(seconds):.1f}"]
            )
    print(f"{kind.name}, in rounds of {batch}\n")
    print_table(["Optimizer", *(f"{it.name} ({it.instances})" for it in families), "CPU seconds a run"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true", help="the families for tuning, not those held out")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these families, or kinds of them")
    parser.add_argument("--run", nargs="*", metavar="OPTIMIZER", help="measure only these [default: all]")
    parser.add_argument("--instances", type=int, help="measure only so many of each family")
    parser.add_argument("--batch", type=int, help="[default: 1 for misfits, and 4 for the rest]")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    families = [it for it in FAMILIES if it.held_out != arguments.tuning]
    families = [it for it in families if not arguments.only or {it.name, it.kind.name} & set(arguments.only)]
    for kind in dict.fromkeys(family.kind for family in families):
        batch, of_kind = arguments.batch or kind.batch, [it for it in families if it.kind is kind]
        wanted = [it for it in [*STRATEGIES, *kind.peers] if arguments.run is None or it in arguments.run]
        for optimizer, family in itertools.product(wanted, of_kind):
            for instance in range(family.instances)[: arguments.instances]:
                measure = partial(run, family, optimizer, batch, instance)
                results_of(optimizer).measure(case(family, optimizer, batch, instance), measure)
        report(kind, of_kind, batch)


if __name__ == "__main__":
    main()
