"""Designs whose parts come from a catalogue. Each variable is a part's place in it, by size."""

import math

import numpy as np

from problems import Problem, Vector

# In square inches, as in Rajeev and Krishnamoorthy (1992).
SECTIONS = np.array(
    [
        *(
            1.62,
            1.8,
            1.99,
            2.13,
            2.38,
            2.62,
            2.63,
            2.88,
            2.93,
            3.09,
            3.13,
            3.38,
            3.47,
            3.55,
            3.63,
            3.84,
            3.87,
        ),
        *(3.88, 4.18, 4.22, 4.49, 4.59, 4.8, 4.97, 5.12, 5.74, 7.22, 7.97, 11.5, 13.5, 13.9, 14.2, 15.5, 16),
        *(16.9, 18.8, 19.9, 22, 22.9, 26.5, 30, 33.5),
    ]
)
JOINTS = 360.0 * np.array([[2, 1], [2, 0], [1, 1], [1, 0], [0, 1], [0, 0]])
BARS = np.array([[4, 2], [2, 0], [5, 3], [3, 1], [2, 3], [0, 1], [4, 3], [5, 2], [2, 1], [3, 0]])


def ten_bar_truss(_seed: int) -> Problem:
    """Its weight in pounds, under limits on the greatest stress and the greatest deflection."""
    spans = JOINTS[BARS[:, 1]] - JOINTS[BARS[:, 0]]
    lengths = np.linalg.norm(spans, axis=1)
    strains = np.zeros((10, 6, 2))
    strains[range(10), BARS[:, 1]] = spans / lengths[:, None] ** 2
    strains[range(10), BARS[:, 0]] = -spans / lengths[:, None] ** 2
    free, loads = strains[:, :4].reshape(10, 8), np.array([0, 0, 0, -100, 0, 0, 0, -100])

    def evaluate(x: Vector) -> list[float]:
        volumes = SECTIONS[np.rint(x).astype(int)] * lengths
        moves = np.linalg.solve(1e4 * (free.T * volumes) @ free, loads)
        return [0.1 * volumes.sum(), 1e4 * np.abs(free @ moves).max() - 25, np.abs(moves).max() - 2]

    return Problem([0] * 10, [len(SECTIONS) - 1] * 10, evaluate, 5490.74, 10, 2, unit=5490.74)


# Inches, and the cost of a metre, as in Alperovits and Shamir (1977).
DIAMETERS = 0.0254 * np.array([1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24])
COSTS = np.array([2, 5, 8, 11, 16, 23, 32, 50, 60, 90, 130, 170, 300, 550])
# Each pipe's flow if pipes 4 and 8 carry none, its share in the two loops, and the pipes to each node.
TREE_FLOWS = np.array([1120, 370, 650, 0, 530, 200, 270, 0]) / 3600
LOOPS = np.array([[0, -1, 1, 1, 0, 0, -1, 0], [0, 0, 0, -1, 1, 1, 0, 1]])
PATHS = [[0], [0, 1], [0, 2], [0, 1, 6], [0, 2, 4], [0, 2, 4, 5]]
GROUND = [150, 160, 155, 150, 165, 160]


def two_loop_network(_seed: int) -> Problem:
    """The cost of 8 pipes of 1 km, with 30 m of pressure at every node, by Hazen and Williams."""

    def evaluate(x: Vector) -> list[float]:
        sizes = np.rint(x).astype(int)
        resistances, flows = (
            10_670 / (130**1.852 * DIAMETERS[sizes] ** 4.871),
            TREE_FLOWS + 0.01 * LOOPS.sum(0),
        )
        for _ in range(100):
            slopes = resistances * np.abs(flows) ** 0.852 + 1e-9
            change = np.linalg.solve(1.852 * (LOOPS * slopes) @ LOOPS.T, LOOPS @ (slopes * flows))
            flows = flows - change @ LOOPS
            if np.abs(change).max() < 1e-10:
                break
        losses = resistances * flows * np.abs(flows) ** 0.852
        pressure = min(210 - losses[path].sum() - level for path, level in zip(PATHS, GROUND, strict=True))
        return [1000.0 * COSTS[sizes].sum(), 30 - pressure]

    return Problem([0] * 8, [len(COSTS) - 1] * 8, evaluate, 419_000, 8, 1, unit=419_000)


def spares(instance: int) -> Problem:
    """The least cost of redundant parts, 1 to 8 for each of 8 stages, that makes a plant 99% reliable."""
    random = np.random.default_rng(instance)
    costs, risks = random.integers(2, 20, 8), random.uniform(0.05, 0.35, 8)

    def evaluate(x: Vector) -> list[float]:
        counts = np.rint(x)
        return [float(costs @ counts), 0.99 - float(np.prod(1 - risks**counts))]

    # The greatest reliability for each total cost, by dynamic programming.
    surest = {0: 1.0}
    for cost, risk in zip(costs.tolist(), risks.tolist(), strict=True):
        before, surest = surest, {}
        for total, reliability in before.items():
            for count in range(1, 9):
                key = total + cost * count
                surest[key] = max(surest.get(key, -math.inf), reliability * (1 - risk**count))
    optimum = min(total for total, reliability in surest.items() if reliability >= 0.99)
    return Problem([1] * 8, [8] * 8, evaluate, optimum, 8, 1, unit=optimum)
