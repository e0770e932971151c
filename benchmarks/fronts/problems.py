"""Problems with several objectives, all minimized. The two halves share no family and no BBOB function.

pymoo supplies ZDT, DTLZ, WFG, OSY, the welded beam and the car's side impact.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import cocoex
import numpy as np
from numpy.typing import NDArray
from pymoo.problems import get_problem

from problems import speed_reducer

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Problem:
    lower: list[float]
    upper: list[float]
    evaluate: Callable[[Array], Array]
    """A row for each row of points: the objectives, then the constraints, which hold up to zero."""
    objectives: int = 2
    constraints: int = 0
    integers: int = 0
    """How many of the variables, from the first, are whole numbers."""
    coco: cocoex.Suite | None = None

    def at(self, point: object) -> list[float]:
        return [float(value) for value in self.evaluate(np.array([point], dtype=float))[0]]


def biobj(function: int, dimension: int) -> Problem:
    suite = cocoex.Suite("bbob-biobj", "instances:1", f"dimensions:{dimension} function_indices:{function}")
    coco = suite[0]
    return Problem(
        [-5.0] * dimension, [5.0] * dimension, lambda x: np.array([coco(it) for it in x]), coco=suite
    )


def from_pymoo(name: str, power: float = 1, **sizes: int) -> Problem:
    """A power moves an optimum away from the middle of the box, where searches tend to start."""
    it = get_problem(name, **sizes)

    def evaluate(x: Array) -> Array:
        return np.hstack(it.evaluate(x**power, return_values_of=["F", "G"]))

    return Problem(it.xl.tolist(), it.xu.tolist(), evaluate, it.n_obj, it.n_ieq_constr)


def fonseca_fleming(x: Array) -> Array:
    shift = x.shape[1] ** -0.5
    return np.column_stack([1 - np.exp(-((x - side * shift) ** 2).sum(1)) for side in (1, -1)])


def kursawe(x: Array) -> Array:
    first = -10 * np.exp(-0.2 * np.hypot(x[:, :-1], x[:, 1:]))
    return np.column_stack([first.sum(1), (abs(x) ** 0.8 + 5 * np.sin(x**3)).sum(1)])


def gearbox(x: Array) -> Array:
    """Golinski's speed reducer: its weight against the stress in its first shaft, which may reach 1,300."""
    weight, *excesses = np.array([speed_reducer(it) for it in x.tolist()]).T
    stress = 1100 * (excesses[4] + 1)
    excesses[4] = stress / 1300 - 1
    return np.column_stack([weight, stress, *excesses])


def crash(x: Array) -> Array:
    """A car's mass, deceleration and intrusion in a frontal crash (Liao and others 2008)."""
    a, b, c, d, e = x.T
    mass = 1640.2823 + x @ [2.3573285, 2.3220035, 4.5688768, 7.7213633, 4.4559504]
    deceleration = 6.5856 + x @ [1.15, -1.0427, 0.9738, 0.8364, 0] - 0.3695 * a * d + 0.0861 * a * e
    deceleration += 0.3628 * b * d - 0.1106 * a * a - 0.3437 * c * c + 0.1764 * d * d
    intrusion = -0.0551 + x @ [0.0181, 0.1024, 0.0421, 0, 0] - 0.0073 * a * b + 0.024 * b * c
    intrusion += -0.0118 * b * d - 0.0204 * c * d - 0.008 * c * e - 0.0241 * b * b + 0.0109 * d * d
    return np.column_stack([mass, deceleration, intrusion])


GEARBOX = [17, 2.6, 0.7, 7.3, 7.3, 2.9, 5], [28, 3.6, 0.8, 8.3, 8.3, 3.9, 5.5]

HALVES: dict[str, dict[str, Callable[[], Problem]]] = {
    "tuning": {
        "biobj-3": partial(biobj, 3, 10),
        "biobj-5": partial(biobj, 5, 10),
        "biobj-7": partial(biobj, 7, 5),
        "biobj-22": partial(biobj, 22, 5),
        "biobj-39": partial(biobj, 39, 5),
        "zdt2": partial(from_pymoo, "zdt2", n_var=10),
        "zdt3": partial(from_pymoo, "zdt3", n_var=8),
        "zdt6": partial(from_pymoo, "zdt6", n_var=6),
        "dtlz2": partial(from_pymoo, "dtlz2", 1.5, n_var=8, n_obj=3),
        "dtlz7": partial(from_pymoo, "dtlz7", n_var=6, n_obj=3),
        "osy": partial(from_pymoo, "osy"),
        "welded-beam": partial(from_pymoo, "welded_beam"),
    },
    "held-out": {
        "biobj-13": partial(biobj, 13, 5),
        "biobj-15": partial(biobj, 15, 10),
        "biobj-30": partial(biobj, 30, 10),
        "biobj-32": partial(biobj, 32, 5),
        "biobj-45": partial(biobj, 45, 5),
        "fonseca-fleming": partial(Problem, [-1.5] * 6, [2.5] * 6, fonseca_fleming),
        "kursawe": partial(Problem, [-5] * 5, [5] * 5, kursawe),
        "wfg2": partial(from_pymoo, "wfg2", n_var=6, n_obj=2, k=4),
        "wfg7": partial(from_pymoo, "wfg7", n_var=6, n_obj=3, k=4),
        "crash": partial(Problem, [1] * 5, [3] * 5, crash, 3),
        "side-impact": partial(from_pymoo, "carside"),
        "gearbox": partial(Problem, *GEARBOX, gearbox, constraints=11, integers=1),
    },
}
