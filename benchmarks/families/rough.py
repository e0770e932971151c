"""Simulators with cliffs, steps, regions that fail, and constraints that say only yes or no."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from problems import DESIGNS, Problem, Vector

Array = NDArray[np.float64]


class Walled:
    """A turned bowl in 4 to 8 variables. Its bottom lies beyond 1 to 3 walls, which meet at the optimum."""

    def __init__(self, instance: int) -> None:
        random = np.random.default_rng(instance)
        self.dimension, count = 4 + instance % 5, 1 + instance % 3
        self._optimum = random.uniform(0.15, 0.85, self.dimension)
        turn = np.linalg.qr(random.normal(size=(self.dimension, self.dimension)))[0]
        self._frame = turn * 3 ** random.uniform(-1, 1, (self.dimension, 1))
        self._normals = random.normal(size=(count, self.dimension)) / math.sqrt(self.dimension)
        self._normals *= np.sign(self._normals @ (self._optimum - 0.5))[:, None]
        self._slope = -random.uniform(0.3, 1, count) @ self._normals
        self._bends = random.uniform(0, 0.4, count)

    def cost(self, x: Vector) -> float:
        offset = np.asarray(x) - self._optimum
        return float(self._slope @ offset + ((self._frame @ offset) ** 2).sum())

    def walls(self, x: Vector) -> Array:
        """Positive beyond each."""
        offset = np.asarray(x) - self._optimum
        return np.asarray(self._normals @ offset + self._bends * (offset @ offset))

    def problem(self, evaluate: Callable[[Vector], list[float]], constraints: int = 0) -> Problem:
        return Problem([0.0] * self.dimension, [1.0] * self.dimension, evaluate, 0.0, constraints=constraints)


def cliffs(instance: int) -> Problem:
    bowl = Walled(instance)
    return bowl.problem(lambda x: [bowl.cost(x) + float((bowl.walls(x) > 0).sum())])


def failing(instance: int) -> Problem:
    bowl = Walled(instance + 100)
    return bowl.problem(lambda x: [math.nan if bowl.walls(x).max() > 0 else bowl.cost(x)])


def yes_or_no(instance: int) -> Problem:
    bowl = Walled(instance + 200)
    count = len(bowl.walls([0.0] * bowl.dimension))
    return bowl.problem(lambda x: [bowl.cost(x), *(bowl.walls(x) > 0).astype(float).tolist()], count)


def steps(instance: int) -> Problem:
    """A simulator that rounds its inputs to a mesh, and prints two decimals."""
    bowl = Walled(instance + 300)

    def evaluate(x: Vector) -> list[float]:
        meshed = (np.round(np.asarray(x) * 40) / 40).tolist()
        return [round(max(bowl.cost(meshed) + 2 * float(bowl.walls(meshed).clip(0).sum()), 0.0), 2)]

    return dataclasses.replace(bowl.problem(evaluate), unit=10.0)


def checked_design(instance: int) -> Problem:
    """An engineering design whose checks say only whether each has passed."""
    design = list(DESIGNS.values())[instance % len(DESIGNS)]

    def evaluate(x: Vector) -> list[float]:
        cost, *excesses = design.evaluate(x)
        return [cost, *(float(excess > 0) for excess in excesses)]

    return dataclasses.replace(design, evaluate=evaluate)


def flowsheet(x: Vector) -> list[float]:
    """A reactor with a recycle, after Williams and Otto (1960): A + B → C, B + C → P + E, and C + P → G.

    The loss is the negative yearly profit, with our own prices. The recycle is torn and iterated, and the
    simulation fails if 60 passes do not settle it. The column's flooding and the waste permit are yes or no.
    """
    feed_a, feed_b, kelvin, holdup, purge, reflux = x
    k1, k2, k3 = (holdup * k * math.exp(-e / kelvin) for k, e in ARRHENIUS)
    a = b = 0.3
    c = e = p = 0.0
    flow, kept = feed_a + feed_b, 1 - purge
    for _ in range(60):
        a = feed_a / (purge * flow + k1 * b)
        b = feed_b / (purge * flow + k1 * a + k2 * c)
        c = 2 * k1 * a * b / (purge * flow + 2 * k2 * b + k3 * p)
        e = 2 * k2 * b * c / (purge * flow)
        recovery = reflux / (reflux + e)
        p = k2 * b * c / (flow * (1 - kept * (1 - recovery)) + 0.5 * k3 * c)
        waste = 1.5 * k3 * c * p
        total = a + b + c + e + p + waste / flow
        if abs(total - 1) < 1e-6:
            break
        flow *= total
    else:
        return [math.nan] * 4
    product = recovery * p * flow
    profit = (
        1100 * product + 20 * (feed_a + feed_b - product - waste) - 70 * feed_a - 100 * feed_b - 40 * waste
    )
    profit -= 1.2 * flow * (1 + reflux) + 0.8 * holdup**0.6 + 0.3 * (kelvin - 330)
    return [-profit, float(flow * (1 + reflux) > 40), float(waste > 0.6), 0.7 - product]


ARRHENIUS = [(1.6599e6, 6666.7), (7.2117e8, 8333.3), (2.6745e12, 11111.0)]


def plant(seed: int) -> Problem:
    """Half of the box fails, and little of the rest is feasible, so it starts at a random point that is."""
    lower, upper = [0.5, 1, 330, 300, 0.05, 0.2], [4, 9, 390, 6000, 0.9, 6]
    problem = Problem(lower, upper, flowsheet, -297.83, constraints=3, unit=297.83)
    random = np.random.default_rng(seed)
    while math.isinf(problem.error(flowsheet(start := random.uniform(lower, upper).tolist()))):
        pass
    return dataclasses.replace(problem, start=start)


def tariff(instance: int) -> Problem:
    """A pumping schedule, under tariffs that jump at a threshold, and with a charge for each pump started."""
    random = np.random.default_rng(instance)
    hours = 4 + instance % 4
    prices, demand = random.uniform(1, 2, hours), random.uniform(0.35, 0.6) * hours

    def cost(pumped: Array) -> Array:
        return np.asarray(
            prices * (pumped + 0.6 * pumped**2 + 0.25 * (pumped > 0.7)) + 0.1 * np.ceil(4 * pumped)
        )

    def evaluate(x: Vector) -> list[float]:
        return [float(cost(np.asarray(x)).sum() + 6 * max(demand - sum(x), 0))]

    # Dynamic programming over the amount pumped, on a grid that holds every threshold.
    levels = np.arange(201) / 200
    demand, least = round(demand * 200) / 200, np.zeros(1)
    for costs in cost(levels[:, None]).T:
        padded = np.pad(least, 200, constant_values=np.inf)
        least = (np.lib.stride_tricks.sliding_window_view(padded, 201) + costs[::-1]).min(axis=1)
    optimum = float((least + 6 * (demand - np.arange(len(least)) / 200).clip(0)).min())
    return Problem([0.0] * hours, [1.0] * hours, evaluate, optimum, unit=optimum)
