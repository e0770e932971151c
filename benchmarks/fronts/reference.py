"""Reference fronts, and the share of their hypervolume that a run misses.

Objectives are scaled so that the front spans 0 to 1. For bbob-biobj the hypervolume is COCO's best known,
up to its corner at 1. For the others it is that of a long evolution, up to 1.1.
"""

import contextlib
import re
import tempfile
from pathlib import Path

import cocoex
import moocore
import numpy as np

from harness import Json

from .problems import Array, Problem

GENERATIONS, CHILDREN = 200, 2000


def reference(problem: Problem) -> Json:
    if problem.coco is not None:
        return from_coco(problem.coco)
    front = evolved_front(problem)
    scaled = (front - front.min(0)) / np.ptp(front, axis=0)
    # A point that gains next to nothing for a great loss is not an end of the front.
    proper = front[moocore.is_nondominated(scaled + 1e-4 * scaled.sum(1, keepdims=True))]
    ideal, nadir = proper.min(0), proper.max(0)
    volume = moocore.hypervolume((front - ideal) / (nadir - ideal), ref=1.1)
    return {"ideal": ideal.tolist(), "nadir": nadir.tolist(), "corner": 1.1, "hypervolume": volume}


def missed(problem: Problem, known: Json, results: Array) -> float:
    feasible = results[(results[:, problem.objectives :] <= 0).all(1), : problem.objectives]
    scaled = (feasible - known["ideal"]) / np.subtract(known["nadir"], known["ideal"])
    volume = moocore.hypervolume(scaled, ref=known["corner"]) if len(scaled) else 0
    return float(1 - volume / known["hypervolume"])


def from_coco(suite: cocoex.Suite) -> Json:
    """COCO tells its best known hypervolume only in an observer's log."""
    coco = suite[0]
    parts = re.findall(r"bbob_f(\d+)_i(\d+)", coco.name)
    ideal = [cocoex.BareProblem("bbob", int(f), coco.dimension, int(i)).best_value() for f, i in parts]
    nadir = coco.largest_fvalues_of_interest.tolist()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        coco.observe_with(cocoex.Observer("bbob-biobj", ""))
        coco(coco.initial_solution)
        coco.free()
        log = next(Path().rglob("*.dat")).read_text(encoding="ascii")
    volume = float(re.findall(r"reference value = (\S+)", log)[0])
    return {"ideal": ideal, "nadir": nadir, "corner": 1, "hypervolume": volume}


def evolved_front(problem: Problem) -> Array:
    random, count = np.random.default_rng(0), problem.objectives
    lower, upper = np.array(problem.lower), np.array(problem.upper)
    size = (CHILDREN, len(lower))
    children = random.uniform(lower, upper, (10 * CHILDREN, len(lower)))
    points, front = children[:0], np.empty((0, count))
    for _ in range(GENERATIONS):
        children[:, : problem.integers] = children[:, : problem.integers].round()
        results = problem.evaluate(children)
        feasible = (results[:, count:] <= 0).all(1)
        points, front = np.vstack([points, children[feasible]]), np.vstack([front, results[feasible, :count]])
        kept = moocore.is_nondominated(front)
        points, front = points[kept], front[kept]
        # Parents come evenly from the cells of a grid, so that crowded parts do not take over.
        cells = (30 * (front - front.min(0)) / (np.ptp(front, axis=0) + 1e-300)).astype(
            int
        ) @ 31 ** np.arange(count)
        weights = 1 / np.bincount(cells)[cells]
        parents, first, second = points[random.choice(len(points), (3, CHILDREN), p=weights / weights.sum())]
        noise = random.normal(size=size) * (upper - lower)
        steps = np.where(random.random((CHILDREN, 1)) < 0.5, noise, first - second)
        steps *= 10 ** random.uniform(-3.5, 0.3, (CHILDREN, 1))
        moved = random.random(size) < random.uniform(0.1, 1.3, (CHILDREN, 1))
        children = (parents + steps * moved).clip(lower, upper)
    return front
