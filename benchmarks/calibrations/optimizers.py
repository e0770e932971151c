"""The optimizers, each as a function of a trial, which ends it by raising `Finished`.

The peers go one point at a time with their default settings, but for those given here. They are imported when
they run, so only those that are measured need to be installed.
"""

import contextlib
import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import harness

from .problem import Finished, Problem, Trial, Vector

# Finite differences of a program's printed outputs need a longer step than SciPy's own.
EXTERNAL_STEP = 1e-3


def orebody(trial: Trial, batch: int, scalar: bool) -> None:
    """`auto`, through search/examples/in_process.rs. If `scalar`, it is told the sum of squares alone."""
    problem = trial.problem
    job: harness.Json = {
        "variables": {"x": {"min": 0, "max": 1, "count": trial.dimension}},
        "start": problem.start.tolist(),
        "search": {"strategy": "auto", "evaluations": trial.budget, "batch": batch, "seed": problem.instance},
    }
    if not scalar:
        job["observations"] = problem.observations.tolist()

    def reply(outputs: Vector | None) -> object:
        if outputs is None:
            return None
        return float(np.sum((outputs - problem.observations) ** 2)) if scalar else outputs.tolist()

    harness.in_process(job, lambda point: reply(trial.outputs(np.array(point))))


def starts(trial: Trial) -> Iterator[Vector]:
    """The problem's start, then a random point for each time that a solver ends early."""
    random = np.random.default_rng(trial.problem.instance)
    yield trial.problem.start
    while True:
        yield random.random(trial.dimension)


def dfo_ls_from(start: Vector, trial: Trial, restarts: bool) -> None:
    import dfols

    np.random.seed(trial.problem.instance)
    bounds = np.zeros(trial.dimension), np.ones(trial.dimension)
    options = {"restarts.use_restarts": restarts}
    dfols.solve(trial.residuals, start, bounds=bounds, maxfun=trial.budget, user_params=options)


def dfo_ls(trial: Trial) -> None:
    for start in starts(trial):
        dfo_ls_from(start, trial, restarts=True)


def least_squares_from(start: Vector, trial: Trial) -> None:
    from scipy import optimize

    step = EXTERNAL_STEP if trial.problem.model.external else None
    optimize.least_squares(trial.residuals, start, bounds=(0, 1), diff_step=step)


def least_squares(trial: Trial) -> None:
    for start in starts(trial):
        least_squares_from(start, trial)


def gauss_newton(trial: Trial) -> None:
    """Levenberg-Marquardt steps (SciPy's trust-region form) in rounds of d + 1.

    A round holds a step and the d differences around it, so an iteration takes one round, where PEST takes
    two. The differences around a rejected step are charged, though they need not be run.
    """
    from scipy import optimize

    slots = trial.dimension + 1
    latest = np.empty(0)

    def residuals(point: Vector) -> Vector:
        nonlocal latest
        trial.spent += -trial.spent % slots
        if trial.spent >= trial.budget:
            raise Finished
        latest = trial.residuals(point)
        return latest

    def jacobian(point: Vector) -> Vector:
        steps = np.where(point < 0.5, EXTERNAL_STEP, -EXTERNAL_STEP)
        return np.column_stack([trial.residuals(point + move) - latest for move in np.diag(steps)]) / steps

    for start in starts(trial):
        optimize.least_squares(residuals, start, jacobian, bounds=(0, 1))


def spotpy_sampler(name: str, trial: Trial, sign: int) -> Any:
    import spotpy

    class Setup:
        parameters = [
            spotpy.parameter.Uniform(f"x{index}", 0, 1, minbound=0, maxbound=1)
            for index in range(trial.dimension)
        ]

        def simulation(self, point: Any) -> Vector:
            return trial.residuals(np.array(list(point)))

        def evaluation(self) -> Vector:
            return np.zeros(len(trial.problem.observations))

        def objectivefunction(self, simulation: Vector, evaluation: Vector, params: object = None) -> float:
            return sign * float(np.sum(np.square(simulation)))

    algorithm = getattr(spotpy.algorithms, name)
    return algorithm(Setup(), dbformat="ram", random_state=trial.problem.instance, save_sim=False)


def dds(trial: Trial) -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        spotpy_sampler("dds", trial, sign=-1).sample(trial.budget, x_initial=trial.problem.start)


def sce_ua(trial: Trial) -> None:
    """It takes no start. The default of 20 complexes would spend the whole budget on the first sample."""
    with contextlib.redirect_stdout(io.StringIO()):
        # It counts some runs twice, so the trial ends it.
        spotpy_sampler("sceua", trial, sign=1).sample(10 * trial.budget, ngs=2)


def solve_from_truth(problem: Problem, budget: int) -> float:
    """The least sum of squares near the truth. DFO-LS follows, since it can step over a kink or a jump."""
    trial = Trial(problem, budget)
    with contextlib.suppress(Finished):
        least_squares_from(problem.truth, trial)
    polish = Trial(problem, budget)
    with contextlib.suppress(Finished):
        dfo_ls_from(trial.best_point, polish, restarts=False)
    return min(trial.best, polish.best)


PEERS: dict[str, Callable[[Trial], None]] = {
    "dfo-ls": dfo_ls,
    "least-squares": least_squares,
    "dds": dds,
    "sce-ua": sce_ua,
    "gauss-newton": gauss_newton,
}
OWN: dict[str, Callable[[Trial, int], None]] = {
    "auto": partial(orebody, scalar=False),
    "auto-scalar": partial(orebody, scalar=True),
}
