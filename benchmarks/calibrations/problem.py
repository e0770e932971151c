"""A model, the calibration problems that are drawn from it, and the record of one attempt at a problem."""

import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

# A fit is a sum of squares of at most this times the best known.
FIT = 1.1
# The two budgets, in units of d + 1 runs.
SHORT, LONG = 10, 40


@dataclass(frozen=True)
class Parameter:
    name: str
    bounds: tuple[float, float]
    typical: tuple[float, float]
    """The range from which its true value is drawn."""
    log: bool = False

    def value(self, unit: float) -> float:
        low, high = self.bounds
        return float(low * (high / low) ** unit if self.log else low + (high - low) * unit)

    def unit(self, value: float) -> float:
        low, high = self.bounds
        return math.log(value / low) / math.log(high / low) if self.log else (value - low) / (high - low)


def linear(name: str, low: float, high: float, typical: tuple[float, float]) -> Parameter:
    return Parameter(name, (low, high), typical)


def log(name: str, low: float, high: float, typical: tuple[float, float]) -> Parameter:
    return Parameter(name, (low, high), typical, log=True)


def errors(absolute: float, relative: float = 0.0) -> Callable[[Vector], Vector]:
    return partial(_errors, absolute, relative)


def _errors(absolute: float, relative: float, exact: Vector) -> Vector:
    return absolute + relative * np.abs(exact)


@dataclass(frozen=True)
class Model:
    name: str
    simulate: Callable[..., Vector | None]
    """Takes the parameters' values in order. None, or an output that is not finite, is a failure."""
    parameters: Sequence[Parameter]
    deviations: Callable[[Vector], Vector]
    """The noise's standard deviations, from the exact outputs. The weights are their reciprocals."""
    many_minima: bool = False
    external: bool = False
    """It is a program, which is slow and whose outputs have few exact digits."""
    instances: int = 3

    @property
    def dimension(self) -> int:
        return len(self.parameters)

    def outputs(self, unit: Vector) -> Vector | None:
        values = (each.value(x) for each, x in zip(self.parameters, unit.tolist(), strict=True))
        with np.errstate(all="ignore"):
            outputs = self.simulate(*values)
        return outputs if outputs is not None and np.isfinite(outputs).all() else None

    def data_set(self, instance: int) -> int:
        """Instances with the same number share their observations, and so their best known fit."""
        return instance

    def truth(self, instance: int) -> tuple[Vector, np.random.Generator]:
        """The true point, and the source of its observations' noise."""
        random = self._random(instance, 0)
        ranges = [[each.unit(end) for end in each.typical] for each in self.parameters]
        return np.array([random.uniform(low, high) for low, high in ranges]), random

    def start(self, instance: int) -> Vector:
        """A point in the middle 80% of the box at which the model runs."""
        random = self._random(instance, 1)
        while self.outputs(point := random.uniform(0.1, 0.9, self.dimension)) is None:
            pass
        return point

    def _random(self, instance: int, stream: int) -> np.random.Generator:
        return np.random.default_rng([zlib.crc32(self.name.encode()), instance, stream])


def rounded_squares(residuals: Vector) -> float:
    """Their sum of squares to the digits that are saved, so that a trial and its record agree on a fit."""
    return float(f"{residuals @ residuals:.5g}")


class Problem:
    """Points lie in the unit cube. Outputs and observations are already multiplied by their weights."""

    def __init__(self, model: Model, instance: int) -> None:
        self.model, self.instance = model, instance
        self.start = model.start(instance)
        self.truth, random = model.truth(instance)
        exact = model.outputs(self.truth)
        if exact is None:
            raise RuntimeError(f"{model.name} fails at the true parameters of instance {instance}")
        noise = random.normal(size=len(exact))
        self._weights = 1 / model.deviations(exact)
        self.observations = self._weights * exact + noise
        self.at_truth = rounded_squares(noise)

    def outputs(self, unit: Vector) -> Vector | None:
        outputs = self.model.outputs(unit)
        return None if outputs is None else self._weights * outputs


class Finished(BaseException):
    """Ends an optimizer from inside its objective. Some of them catch every Exception."""


class Trial:
    """Counts an optimizer's runs, and ends it once it has reached the goal or spent the budget."""

    def __init__(self, problem: Problem, budget: int, goal: float = 0.0) -> None:
        self.problem, self.budget, self._goal = problem, budget, goal
        self.dimension = problem.model.dimension
        self.spent, self.best, self.best_point = 0, math.inf, problem.start
        self.improvements: list[tuple[int, float]] = []
        self._worst: Vector | None = None

    def outputs(self, point: Vector) -> Vector | None:
        point = np.clip(point, 0, 1)
        outputs = self.problem.outputs(point)
        self.spent += 1
        if outputs is not None:
            residuals = outputs - self.problem.observations
            squares = rounded_squares(residuals)
            if squares < self.best:
                self.best, self.best_point = squares, point
                self.improvements.append((self.spent, squares))
            if self._worst is None or squares > self._worst @ self._worst:
                self._worst = residuals
        if self.best <= self._goal or self.spent >= self.budget:
            raise Finished
        return outputs

    def residuals(self, point: Vector) -> Vector:
        """For optimizers that know no failure: it counts as twice the worst residuals so far."""
        outputs = self.outputs(point)
        if outputs is not None:
            return outputs - self.problem.observations
        return np.full(len(self.problem.observations), 1e4) if self._worst is None else 2 * self._worst
