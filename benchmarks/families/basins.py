"""Landscapes with several basins and no trend: random ones of six shapes, and Dixon and Szegő's functions."""

import math
import zlib
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from problems import Problem, Vector

Array = NDArray[np.float64]
Shape = Callable[[Array, Array], Array]
"""Each basin's own value, from its depth and from the distance to its centre in widths."""


def landscape(
    shape: Shape, widths: tuple[float, float], stretch: float, instance: int, summed: bool = False
) -> Problem:
    """From 6 to 12 basins in 3 to 8 variables, each turned at random. One is 1 deep, the rest 0.7 to 0.95.

    `widths` are in half diagonals of the box. A basin's axes differ from its width by up to `stretch` times.
    """
    random = np.random.default_rng([zlib.crc32(repr((widths, stretch)).encode()), instance])
    dimension, count = 3 + instance % 6, int(random.integers(6, 13))
    centres = random.uniform(0.1, 0.9, (count, dimension))
    depths = np.concatenate([[1.0], random.uniform(0.7, 0.95, count - 1)])
    lengths = random.uniform(*widths, (count, 1)) * math.sqrt(dimension) / 2
    lengths = lengths * stretch ** random.uniform(-1, 1, (count, dimension))
    frames = np.linalg.qr(random.normal(size=(count, dimension, dimension)))[0] / lengths[:, :, None]

    def values(x: Vector) -> Array:
        offsets = frames @ (np.asarray(x) - centres)[:, :, None]
        return shape(depths, np.sqrt((offsets**2).sum(axis=(1, 2))))

    def evaluate(x: Vector) -> list[float]:
        return [float(values(x).sum() if summed else values(x).min())]

    deepest = int(np.argmin([evaluate(centre) for centre in centres]))
    return Problem(
        [0.0] * dimension,
        [1.0] * dimension,
        evaluate,
        evaluate(centres[deepest])[0],
        is_in_deepest_basin=lambda x: int(values(x).argmin()) == deepest,
    )


def bell(depths: Array, distances: Array) -> Array:
    return -depths * np.exp(-0.5 * distances**2)


def wide_bells(instance: int) -> Problem:
    return landscape(bell, (0.15, 0.45), 1.7, instance)


def narrow_bells(instance: int) -> Problem:
    return landscape(bell, (0.1, 0.2), 1.7, instance)


def cones(instance: int) -> Problem:
    return landscape(lambda depths, distances: -depths * np.exp(-distances), (0.12, 0.45), 1.5, instance)


def bowls(instance: int) -> Problem:
    return landscape(lambda depths, distances: distances**2 - depths, (0.25, 0.6), 2.0, instance)


def foxholes(instance: int) -> Problem:
    """A sum of narrow Lorentzians, like Shekel's function."""
    return landscape(
        lambda depths, distances: -depths / (1 + distances**2), (0.06, 0.15), 1.5, instance, True
    )


def cusps(instance: int) -> Problem:
    return landscape(lambda depths, distances: np.sqrt(distances) - depths, (0.3, 0.7), 1.5, instance)


def branin(x: Vector) -> float:
    valley = x[1] - 5.1 / (4 * math.pi**2) * x[0] ** 2 + 5 / math.pi * x[0] - 6
    return valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(x[0]) + 10


def goldstein_price(x: Vector) -> float:
    a, b = x
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    return first * (30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2))


def hartmann(weights: list[list[float]], centres: list[list[int]]) -> Callable[[Vector], float]:
    depths, scales, places = np.array([1, 1.2, 3, 3.2]), np.array(weights), 1e-4 * np.array(centres)
    return lambda x: -float(depths @ np.exp(-(scales * (np.asarray(x) - places) ** 2).sum(axis=1)))


def shekel(count: int) -> Callable[[Vector], float]:
    pairs = [(4, 4), (1, 1), (8, 8), (6, 6), (3, 7), (2, 9), (5, 5), (8, 1), (6, 2), (7, 3.6)]
    centres = np.tile(np.array(pairs), 2)
    centres[6, 2:] = 3
    floors = np.array([1, 2, 2, 4, 4, 6, 3, 7, 5, 5]) / 10
    return lambda x: -float((1 / (((np.asarray(x) - centres) ** 2).sum(axis=1) + floors))[:count].sum())


HARTMANN_3 = hartmann(
    [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]],
    [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]],
)
HARTMANN_6 = hartmann(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ],
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ],
)
DIXON_SZEGO: list[tuple[Callable[[Vector], float], Vector, Vector, float]] = [
    (branin, [-5, 0], [10, 15], 0.397887),
    (goldstein_price, [-2, -2], [2, 2], 3),
    (HARTMANN_3, [0] * 3, [1] * 3, -3.86278),
    (HARTMANN_6, [0] * 6, [1] * 6, -3.32237),
    (shekel(5), [0] * 4, [10] * 4, -10.1532),
    (shekel(7), [0] * 4, [10] * 4, -10.4029),
    (shekel(10), [0] * 4, [10] * 4, -10.5364),
]


def dixon_szego(instance: int) -> Problem:
    """Found means within 1% of the optimum. The bounds move out at random, so no start is always lucky."""
    function, lower, upper, optimum = DIXON_SZEGO[instance % len(DIXON_SZEGO)]
    below, above = np.random.default_rng(instance).uniform(0, 0.2, (2, len(lower))) * np.subtract(
        upper, lower
    )
    return Problem(
        (lower - below).tolist(),
        (upper + above).tolist(),
        lambda x: [function(x)],
        optimum,
        unit=abs(optimum),
        is_in_deepest_basin=lambda x: function(x) <= optimum + 0.01 * abs(optimum),
    )
