"""Smooth simulators seen as one number: the calibration benchmark's models, by their sums of squares."""

import math
from collections.abc import Sequence

import numpy as np

from calibrations import problem as calibration
from harness import Results
from problems import Problem, Vector

KNOWN = Results("calibration-peers")


def misfit(models: Sequence[calibration.Model], instance: int) -> Problem:
    """Its error is its value over the best known."""
    model = models[instance % len(models)]
    fit = calibration.Problem(model, 1 + instance // len(models))
    best = (KNOWN.get({"model": model.name, "data": model.data_set(fit.instance)}) or {})["best"]

    def evaluate(x: Vector) -> list[float]:
        outputs = fit.outputs(np.clip(x, 0, 1))
        return [math.nan if outputs is None else float(((outputs - fit.observations) ** 2).sum())]

    box = [0.0] * model.dimension, [1.0] * model.dimension
    return Problem(*box, evaluate, 0.0, start=fit.start.tolist(), unit=best)
