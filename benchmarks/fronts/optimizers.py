"""The optimizers, each as a function of a problem and a seed. Peers have their defaults unless given."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from harness import in_process

from .problems import Problem

BUDGET, BATCH = 200, 4


def orebody(strategy: str, problem: Problem, seed: int, budget: int = BUDGET) -> None:
    objectives = [f"f{number}" for number in range(problem.objectives)]
    constraints = [f"g{number}" for number in range(problem.constraints)]
    variables = {
        f"x{axis:02}": {"min": low, "max": high, "type": "integer" if axis < problem.integers else "real"}
        for axis, (low, high) in enumerate(zip(problem.lower, problem.upper, strict=True))
    }
    job = {
        "variables": variables,
        "objectives": dict.fromkeys(objectives, "minimize"),
        "constraints": [f"{name} <= 0" for name in constraints],
        "search": {"strategy": strategy, "evaluations": budget, "batch": BATCH, "seed": seed},
    }
    in_process(job, lambda x: dict(zip(objectives + constraints, problem.at(x), strict=True)))


def nsga2(problem: Problem, seed: int) -> None:
    """The default population of 100 would leave it two generations."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem as Box

    count = problem.objectives
    bounds = {"xl": np.array(problem.lower), "xu": np.array(problem.upper)}
    box = Box(n_var=len(problem.lower), n_obj=count, n_ieq_constr=problem.constraints, **bounds)

    def evaluate(points: Any, out: dict[str, Any], *_: object, **__: object) -> None:
        out["F"], out["G"] = np.hsplit(problem.evaluate(points), [count])

    box._evaluate = evaluate
    NSGA2(pop_size=20, n_offsprings=BATCH).setup(box, termination=("n_eval", BUDGET), seed=seed).run()


def optuna_sampler(kind: str, problem: Problem, seed: int) -> None:
    import optuna
    from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    excesses = (lambda trial: trial.user_attrs["excesses"]) if problem.constraints else None
    sampler = (
        optuna.samplers.GPSampler(seed=seed, deterministic_objective=True, constraints_func=excesses)
        if kind == "gp"
        else optuna.samplers.TPESampler(seed=seed, constant_liar=True, constraints_func=excesses)
    )
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * problem.objectives)
    space: dict[str, BaseDistribution] = {
        f"x{axis}": IntDistribution(int(low), int(high))
        if axis < problem.integers
        else FloatDistribution(low, high)
        for axis, (low, high) in enumerate(zip(problem.lower, problem.upper, strict=True))
    }
    for _ in range(BUDGET // BATCH):
        for trial in [study.ask(space) for _ in range(BATCH)]:
            results = problem.at([trial.params[name] for name in space])
            trial.set_user_attr("excesses", results[problem.objectives :])
            study.tell(trial, results[: problem.objectives])


def dmultimads(problem: Problem, seed: int) -> None:
    """One point at a time, so it has four times as many rounds as the others."""
    import PyNomad

    axes = range(len(problem.lower))

    def simulate(point: Any) -> int:
        point.setBBO(" ".join(map(repr, problem.at([point.get_coord(axis) for axis in axes]))).encode())
        return 1

    start = np.random.default_rng(seed).uniform(problem.lower, problem.upper)
    start[: problem.integers] = start[: problem.integers].round()
    settings = [
        "BB_OUTPUT_TYPE" + " OBJ" * problem.objectives + " PB" * problem.constraints,
        f"BB_INPUT_TYPE ( {' '.join('I' if axis < problem.integers else 'R' for axis in axes)} )",
        "DMULTIMADS_OPTIMIZATION yes",
        "DIRECTION_TYPE ORTHO N+1 NEG",
        f"MAX_BB_EVAL {BUDGET}",
        "DISPLAY_DEGREE 0",
        f"SEED {seed}",
    ]
    PyNomad.optimize(simulate, start.tolist(), problem.lower, problem.upper, settings)


Optimizer = Callable[[Problem, int], None]
OWN: dict[str, Optimizer] = {name: partial(orebody, name) for name in ("auto", "ga", "random")}
PEERS: dict[str, Optimizer] = {
    "pymoo-nsga2": nsga2,
    "optuna-tpe": partial(optuna_sampler, "tpe"),
    "dmultimads": dmultimads,
    "optuna-gp": partial(optuna_sampler, "gp"),
}
