"""The settings in which `auto` meets its peers, and one run of either in such a setting."""

import contextlib
import dataclasses
import math
import os
from collections.abc import Sequence
from functools import partial
from itertools import accumulate

import harness
import problems
from harness import Json
from peers import PEERS
from problems import Problem, Vector

LEAST_ERROR = 1e-8
NEVER_FEASIBLE = 1e8
CHECKPOINTS = 12
# F19's error at the centre of the box is 0.25 in every instance, which rewards whatever starts there.
BBOB = [function for function in range(1, 25) if function != 19]
FIRST_MULTIMODAL = 15


@dataclasses.dataclass(frozen=True)
class Setting:
    suite: str
    functions: Sequence[int]
    dimension: int
    batch: int
    budget: int
    peers: Sequence[str]


BATCH_PEERS = ["pysot-dycors", "pysot-srbf", "pysot-sop", "cma-es", "optuna-tpe"]
ALL_PEERS = ["lq-cma-serial", "nomad-serial", *BATCH_PEERS]
CONSTRAINED_PEERS = ["nomad-serial", "optuna-tpe"]
SETTINGS = {
    "main": Setting("bbob", BBOB, 10, 8, 480, [*ALL_PEERS, "random"]),
    "d3": Setting("bbob", BBOB, 3, 2, 100, [*ALL_PEERS, "egobox"]),
    "d5": Setting("bbob", BBOB, 5, 1, 150, [*ALL_PEERS, "egobox"]),
    "d20": Setting("bbob", BBOB, 20, 32, 1280, BATCH_PEERS),
    "constrained": Setting("bbob-constrained", range(1, 55), 5, 4, 200, CONSTRAINED_PEERS),
    "mixint": Setting("bbob-mixint", range(1, 25), 10, 4, 240, CONSTRAINED_PEERS),
    "designs": Setting("designs", range(1, 4), 0, 4, 200, CONSTRAINED_PEERS),
}


def curve(
    errors: Sequence[float], budget: int, bounds: tuple[float, float] = (LEAST_ERROR, NEVER_FEASIBLE)
) -> list[float]:
    """The logarithm of the least error so far, after each twelfth of the budget."""
    least = list(accumulate(errors, min))
    ends = [min(budget * step // CHECKPOINTS, len(least)) for step in range(1, CHECKPOINTS + 1)]
    return [round(math.log10(min(max(least[end - 1], bounds[0]), bounds[1])), 2) for end in ends]


def run_strategy(name: str, problem: Problem, batch: int, budget: int, seed: int) -> None:
    variables: Json = {}
    for axis, (low, high) in enumerate(zip(problem.lower, problem.upper, strict=True)):
        whole = {"min": int(low), "max": int(high), "type": "integer"}
        variables[f"x{axis}"] = whole if axis < problem.integers else {"min": low, "max": high}
    names = ["objective", *(f"g{number}" for number in range(problem.constraints))]
    job = {
        "variables": variables,
        "start": problem.start,
        "constraints": [f"{name} <= 0" for name in names[1:]],
        "search": {"strategy": name, "evaluations": budget, "batch": batch, "seed": seed},
    }

    def simulate(x: Vector) -> Json | None:
        outputs = problem.evaluate(x)
        return None if math.isnan(outputs[0]) else dict(zip(names, outputs, strict=True))

    harness.in_process(job, simulate)


class Spent(BaseException):
    """Ends an optimizer from inside its objective. Some of them catch every Exception."""


class Attempt:
    """One run of a peer, or of one of orebody's strategies."""

    def __init__(self, optimizer: str, problem: Problem, batch: int, budget: int, seed: int) -> None:
        self.errors: list[float] = []
        self.points: list[Vector] = []

        def evaluate(x: Vector) -> list[float]:
            # NOMAD cannot be interrupted, and keeps to its budget.
            if len(self.errors) == budget and optimizer != "nomad-serial":
                raise Spent
            outputs = problem.evaluate(x)
            self.errors.append(problem.error(outputs))
            self.points.append(list(x))
            return outputs

        optimize, start = PEERS.get(optimizer, partial(run_strategy, optimizer)), sum(os.times()[:4])
        with contextlib.suppress(Spent):
            optimize(dataclasses.replace(problem, evaluate=evaluate), batch, budget, seed)
        self.seconds = round(sum(os.times()[:4]) - start, 2)


def run(optimizer: str, setting: Setting, function: int, instance: int) -> Json:
    problem = problems.find(setting.suite, function, setting.dimension, instance)
    attempt = Attempt(optimizer, problem, setting.batch, setting.budget, 100 * instance + function)
    return {"curve": curve(attempt.errors, setting.budget), "seconds": attempt.seconds}
