"""Other optimizers, each as a function of a problem, a batch size, a budget and a seed.

They are imported when they run, so only those that are measured need to be installed. Those named
`-serial` run one point at a time, so they get `batch` times as many rounds of feedback as the others.
"""

import contextlib
import io
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from problems import Problem, Vector

Optimizer = Callable[[Problem, int, int, int], None]


def one_number(problem: Problem) -> Callable[[Vector], float]:
    """For optimizers that know no constraints or failures. Such a point is the worst so far (Deb 2000)."""
    worst = -math.inf

    def evaluate(x: Vector) -> float:
        nonlocal worst
        objective, *excesses = problem.evaluate(rounded(problem, x))
        if math.isnan(objective):
            return worst + abs(worst) if math.isfinite(worst) else 1e6
        worst, violation = max(worst, objective), sum(max(excess, 0) for excess in excesses)
        return worst + violation if violation else objective

    return evaluate


def rounded(problem: Problem, x: Vector) -> list[float]:
    return [float(round(value) if axis < problem.integers else value) for axis, value in enumerate(x)]


def starts(problem: Problem, seed: int) -> Iterator[Any]:
    """The problem's start or the box's centre, then a random point for each time that a solver ends early."""
    random = np.random.default_rng(seed)
    yield np.array(problem.start or np.add(problem.lower, problem.upper) / 2)
    while True:
        yield random.uniform(problem.lower, problem.upper)


def cobyqa(problem: Problem, _batch: int, budget: int, seed: int) -> None:
    """Its first radius is a fifth of each side, the best of three on the misfits for tuning."""
    from scipy import optimize

    bounds, function = optimize.Bounds(problem.lower, problem.upper), one_number(problem)
    options = {"maxfev": budget, "scale": True, "initial_tr_radius": 0.4, "final_tr_radius": 1e-4}
    for start in starts(problem, seed):
        optimize.minimize(function, start, method="COBYQA", bounds=bounds, options=options)


def bobyqa(problem: Problem, _batch: int, budget: int, seed: int) -> None:
    """Py-BOBYQA, with the restarts that it advises for a global search."""
    import pybobyqa

    np.random.seed(seed)
    bounds, function = (np.array(problem.lower, float), np.array(problem.upper, float)), one_number(problem)
    options = {"maxfun": budget, "rhoend": 1e-4, "seek_global_minimum": True, "scaling_within_bounds": True}
    for start in starts(problem, seed):
        pybobyqa.solve(function, start, bounds=bounds, do_logging=False, **options)


def pybads(problem: Problem, _batch: int, budget: int, seed: int) -> None:
    from pybads import BADS

    lower, upper, function = np.array(problem.lower), np.array(problem.upper), one_number(problem)
    margin = 0.05 * (upper - lower)
    options = {"max_fun_evals": budget, "display": "off", "uncertainty_handling": False}
    for number, start in enumerate(starts(problem, seed)):
        box = lower, upper, lower + margin, upper - margin
        with contextlib.redirect_stdout(io.StringIO()):
            BADS(
                lambda x: function(x.ravel()), start, *box, options=options | {"random_seed": seed + number}
            ).optimize()


def direct(problem: Problem, _batch: int, budget: int, _seed: int) -> None:
    """SciPy's, with its bias to local search. It cannot be interrupted, so points past the budget get 0."""
    from scipy import optimize

    function, left = one_number(problem), iter(range(budget))
    bounds = optimize.Bounds(problem.lower, problem.upper)
    optimize.direct(
        lambda x: function(x) if next(left, None) is not None else 0.0,
        bounds,
        maxfun=budget,
        vol_tol=0,
        len_tol=0,
    )


def pysot(kind: str, problem: Problem, batch: int, budget: int, seed: int) -> None:
    vars(np)["int"] = int  # pySOT 0.3.3 predates numpy 1.24.
    from poap.controller import SerialController
    from pySOT import strategy
    from pySOT.experimental_design import SymmetricLatinHypercube
    from pySOT.optimization_problems import OptimizationProblem
    from pySOT.surrogate import RBFInterpolant

    dimension, function = len(problem.lower), one_number(problem)
    box = type("Box", (OptimizationProblem,), {"eval": lambda _, x: function(x)})()
    box.dim, box.lb, box.ub = dimension, np.array(problem.lower), np.array(problem.upper)
    box.int_var, box.cont_var = np.array([]), np.arange(dimension)
    np.random.seed(seed)
    controller = SerialController(box.eval)
    controller.strategy = getattr(strategy, kind)(
        max_evals=budget,
        opt_prob=box,
        asynchronous=False,
        batch_size=batch,
        exp_design=SymmetricLatinHypercube(dimension, -(-2 * (dimension + 1) // batch) * batch),
        surrogate=RBFInterpolant(dimension, box.lb, box.ub),
        use_restarts=kind != "SOPStrategy",
        **({"ncenters": batch} if kind == "SOPStrategy" else {}),
    )
    controller.run()


def optuna_sampler(kind: str, problem: Problem, batch: int, budget: int, seed: int) -> None:
    import optuna
    from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    excesses = (lambda trial: trial.user_attrs["excesses"]) if problem.constraints else None
    options = {"TPE": {"multivariate": True, "constant_liar": True}, "GP": {"deterministic_objective": True}}
    sampler = getattr(optuna.samplers, f"{kind}Sampler")(
        seed=seed, constraints_func=excesses, **options[kind]
    )
    study = optuna.create_study(sampler=sampler)
    space: dict[str, BaseDistribution] = {
        f"x{axis}": IntDistribution(int(low), int(high))
        if axis < problem.integers
        else FloatDistribution(low, high)
        for axis, (low, high) in enumerate(zip(problem.lower, problem.upper, strict=True))
    }
    if problem.start is not None:
        study.enqueue_trial(dict(zip(space, problem.start, strict=True)))
    for _ in range(budget // batch):
        for trial in [study.ask(space) for _ in range(batch)]:
            objective, *rest = problem.evaluate([trial.params[name] for name in space])
            trial.set_user_attr("excesses", rest)
            study.tell(trial, objective)


def cma_es(problem: Problem, batch: int, budget: int, seed: int) -> None:
    """A generation is a round, or as many rounds as make the usual population if a round is under four."""
    import cma

    usual = 4 + int(3 * np.log(len(problem.lower)))
    population = batch if batch >= 4 else -(-usual // batch) * batch
    options = {"seed": seed, "bounds": [-5, 5], "verbose": -9, "popsize": population}
    strategy = cma.CMAEvolutionStrategy(np.zeros(len(problem.lower)), 2, options)
    for _ in range(-(-budget // population)):
        points = strategy.ask()
        strategy.tell(points, [problem.evaluate(x)[0] for x in points])


def lq_cma(problem: Problem, _batch: int, budget: int, seed: int) -> None:
    import cma

    options = {"seed": seed, "bounds": [-5, 5], "verbose": -9, "maxfevals": budget}
    cma.fmin_lq_surr2(lambda x: problem.evaluate(x)[0], np.zeros(len(problem.lower)), 2, options, restarts=9)


def nomad(problem: Problem, _batch: int, budget: int, seed: int) -> None:
    import PyNomad

    axes = range(len(problem.lower))

    def simulate(point: Any) -> int:
        outputs = problem.evaluate([point.get_coord(axis) for axis in axes])
        point.setBBO(" ".join(repr(float(output)) for output in outputs).encode())
        return int(not math.isnan(outputs[0]))

    sums = [low + high for low, high in zip(problem.lower, problem.upper, strict=True)]
    centre = [float(sums[axis] // 2 if axis < problem.integers else sums[axis] / 2) for axis in axes]
    settings = [
        "BB_OUTPUT_TYPE OBJ" + " PB" * problem.constraints,
        f"BB_INPUT_TYPE ( {' '.join('I' if axis < problem.integers else 'R' for axis in axes)} )",
        f"MAX_BB_EVAL {budget}",
        "DISPLAY_DEGREE 0",
        f"SEED {seed}",
    ]
    PyNomad.optimize(simulate, list(problem.start or centre), problem.lower, problem.upper, settings)


def egor(problem: Problem, batch: int, budget: int, seed: int) -> None:
    import egobox

    design = -(-2 * (len(problem.lower) + 1) // batch) * batch
    box = [[low, high] for low, high in zip(problem.lower, problem.upper, strict=True)]
    optimizer = egobox.Egor(box, n_doe=design, qei_config={"batch": batch}, seed=seed)
    optimizer.minimize(
        lambda points: np.array([problem.evaluate(x)[:1] for x in points]),
        max_iters=(budget - design) // batch,
    )


def uniform(problem: Problem, _batch: int, budget: int, seed: int) -> None:
    for x in np.random.default_rng(seed).uniform(problem.lower, problem.upper, (budget, len(problem.lower))):
        problem.evaluate(x)


PEERS: dict[str, Optimizer] = {
    "lq-cma-serial": lq_cma,
    "nomad-serial": nomad,
    "pysot-dycors": partial(pysot, "DYCORSStrategy"),
    "pysot-srbf": partial(pysot, "SRBFStrategy"),
    "pysot-sop": partial(pysot, "SOPStrategy"),
    "cma-es": cma_es,
    "optuna-tpe": partial(optuna_sampler, "TPE"),
    "optuna-gp": partial(optuna_sampler, "GP"),
    "cobyqa-serial": cobyqa,
    "bobyqa-serial": bobyqa,
    "pybads-serial": pybads,
    "direct-serial": direct,
    "egobox": egor,
    "random": uniform,
}
