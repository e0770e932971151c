"""Travel times of 5,000 straight rays between two boreholes, through 330 cells of unknown log slowness.

`tomography.py FILE` speaks the `stream` protocol, and logs in FILE the seconds that it waits for each point.
"""

import json
import sys
import time
from functools import cache

import numpy as np
from numpy.typing import NDArray

DEPTHS, COLUMNS, SOURCES, RECEIVERS = 22, 15, 50, 100
PARAMETERS = DEPTHS * COLUMNS


@cache
def path_lengths() -> NDArray[np.float64]:
    """Of each ray in each cell, with the boreholes one unit apart."""
    samples = 8 * COLUMNS
    across = (np.arange(samples) + 0.5) / samples
    ends = [(np.arange(count) + 0.5) * DEPTHS / count for count in (SOURCES, RECEIVERS)]
    source, receiver = (each.reshape(-1, 1) for each in np.meshgrid(*ends))
    cells = (source + (receiver - source) * across).astype(int) * COLUMNS + (across * COLUMNS).astype(int)
    lengths = np.zeros((len(cells), PARAMETERS))
    pieces = np.hypot(1, (receiver - source) / COLUMNS) / samples
    np.add.at(lengths, (np.arange(len(cells))[:, None], cells), pieces)
    return lengths


def truth() -> NDArray[np.float64]:
    """A random field whose layers are three times as long as they are thick."""
    places = np.array([(depth / 3, column / 9) for depth in range(DEPTHS) for column in range(COLUMNS)])
    covariance = 0.5**2 * np.exp(-np.linalg.norm(places[:, None] - places, axis=2))
    return np.asarray(np.linalg.cholesky(covariance) @ np.random.default_rng(1).normal(size=PARAMETERS))


def simulate(log_slowness: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(path_lengths() @ np.exp(log_slowness))


def main() -> None:
    with open(sys.argv[1], "a", encoding="utf-8") as waits:
        answered = None
        for line in sys.stdin:
            if answered is not None:
                print(time.monotonic() - answered, file=waits, flush=True)
            times = simulate(np.array(json.loads(line)["variables"]["x"], dtype=float))
            print(json.dumps({"time": times.tolist()}), flush=True)
            answered = time.monotonic()


if __name__ == "__main__":
    main()
