"""What a problem is, and those of COCO's suites and three engineering designs."""

import contextlib
import math
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import cocoex

Vector = Sequence[float]


@dataclass(frozen=True)
class Problem:
    lower: Vector
    upper: Vector
    evaluate: Callable[[Vector], list[float]]
    """The objective, then the constraints, which hold where they are at most zero. NaN is a failure."""
    optimum: float
    integers: int = 0
    """How many of the variables, from the first, are whole numbers."""
    constraints: int = 0
    start: Vector | None = None
    unit: float = 1.0
    """What errors are measured in."""
    is_in_deepest_basin: Callable[[Vector], bool] | None = None

    def error(self, outputs: Vector) -> float:
        feasible = not math.isnan(outputs[0]) and all(excess <= 0 for excess in outputs[1:])
        return (outputs[0] - self.optimum) / self.unit if feasible else math.inf


def bbob(function: int, dimension: int, instance: int) -> Problem:
    bare = cocoex.BareProblem("bbob", function, dimension, instance)
    return Problem([-5.0] * dimension, [5.0] * dimension, lambda x: [float(bare(x))], bare.best_value())


def from_coco_suite(name: str, function: int, dimension: int, instance: int) -> Problem:
    suite = cocoex.Suite(name, f"instances:{instance}", f"dimensions:{dimension} function_indices:{function}")
    coco = suite[0]
    constraints = coco.number_of_constraints
    # These suites tell their optimum only through a file in the working directory.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        coco._best_parameter("print")
        with open("._bbob_problem_best_parameter.txt", encoding="ascii") as file:
            optimum = float(coco([float(word) for word in file.read().split()]))

    def evaluate(x: Vector, _owner: object = suite) -> list[float]:
        return [float(coco(x)), *(map(float, coco.constraint(x)) if constraints else [])]

    lower, upper = coco.lower_bounds.tolist(), coco.upper_bounds.tolist()
    # A constrained problem comes with a feasible point, which every optimizer is given.
    start = coco.initial_solution.clip(lower, upper).tolist() if constraints else None
    return Problem(lower, upper, evaluate, optimum, coco.number_of_integer_variables, constraints, start)


def pressure_vessel(x: Vector) -> list[float]:
    """Plates come in sixteenths of an inch."""
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = math.pi * radius**2 * length + 4 / 3 * math.pi * radius**3
    return [cost, 0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume]


def welded_beam(x: Vector) -> list[float]:
    weld, joint, depth, width = x
    load, span, young, rigidity = 6000, 14, 30e6, 12e6
    direct = load / (math.sqrt(2) * weld * joint)
    arm = math.hypot(joint / 2, (weld + depth) / 2)
    inertia = 2 * math.sqrt(2) * weld * joint * (joint**2 / 12 + ((weld + depth) / 2) ** 2)
    torsion = load * (span + joint / 2) * arm / inertia
    shear = math.sqrt(direct**2 + direct * torsion * joint / arm + torsion**2)
    buckling = 4.013 * young * depth * width**3 / 6 / span**2
    buckling *= 1 - depth / (2 * span) * math.sqrt(young / (4 * rigidity))
    bar = 0.04811 * depth * width * (span + joint)
    return [
        1.10471 * weld**2 * joint + bar,
        shear - 13_600,
        6 * load * span / (width * depth**2) - 30_000,
        weld - width,
        0.10471 * weld**2 + bar - 5,
        0.125 - weld,
        4 * load * span**3 / (young * depth**3 * width) - 0.25,
        load - buckling,
    ]


def speed_reducer(x: Vector) -> list[float]:
    teeth, face, module, length1, length2, shaft1, shaft2 = x
    weight = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    weight += 7.4777 * (shaft1**3 + shaft2**3) - 1.508 * face * (shaft1**2 + shaft2**2)
    weight += 0.7854 * (length1 * shaft1**2 + length2 * shaft2**2)
    pitch = module * teeth
    ratios = [
        27 / (face * module * pitch),
        397.5 / (face * pitch**2),
        1.93 * length1**3 / (pitch * shaft1**4),
        1.93 * length2**3 / (pitch * shaft2**4),
        math.sqrt((745 * length1 / pitch) ** 2 + 16.9e6) / (110 * shaft1**3),
        math.sqrt((745 * length2 / pitch) ** 2 + 157.5e6) / (85 * shaft2**3),
        pitch / 40,
        5 * module / face,
        face / (12 * module),
        (1.5 * shaft1 + 1.9) / length1,
        (1.1 * shaft2 + 1.9) / length2,
    ]
    return [weight, *(ratio - 1 for ratio in ratios)]


def design(
    evaluate: Callable[[Vector], list[float]], lower: Vector, upper: Vector, optimum: float, integers: int
) -> Problem:
    return Problem(lower, upper, evaluate, optimum, integers, len(evaluate(upper)) - 1, unit=optimum)


DESIGNS = {
    "pressure vessel": design(pressure_vessel, [1, 1, 10, 10], [99, 99, 200, 200], 6059.714335, 2),
    "welded beam": design(welded_beam, [0.1] * 4, [2, 10, 10, 2], 1.72485231, 0),
    "speed reducer": design(
        speed_reducer, [17, 2.6, 0.7, 7.3, 7.3, 2.9, 5], [28, 3.6, 0.8, 8.3, 8.3, 3.9, 5.5], 2994.471066, 1
    ),
}


def find(suite: str, function: int, dimension: int, instance: int) -> Problem:
    """A design is the same in every instance, which then only sets the seed."""
    if suite == "bbob":
        return bbob(function, dimension, instance)
    if suite == "designs":
        return list(DESIGNS.values())[function - 1]
    return from_coco_suite(suite, function, dimension, instance)
