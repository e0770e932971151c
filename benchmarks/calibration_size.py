"""What a large calibration costs `orebody run`: 330 parameters, 5,000 observations, and a cheap model.

The longest pause is the longest that the one slot waits between an answer and its next point. It holds a
decision, and the storing of a result. The memory is the peak of the master and its worker together.
"""

import argparse
import csv
import itertools
import os
import sys
import tempfile
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import harness
from calibrations import tomography
from harness import Json

NOISE = 0.002


def write_observations(path: Path) -> float:
    """Returns the sum of squares of the true parameters."""
    exact = tomography.simulate(tomography.truth())
    noise = np.random.default_rng(3).normal(size=len(exact))
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = [(f"time{ray}", value, 1 / NOISE) for ray, value in enumerate(exact + NOISE * noise, start=1)]
        csv.writer(file).writerows([("name", "value", "weight"), *rows])
    return float(noise @ noise)


def measure(evaluations: int, batch: int) -> Json:
    with tempfile.TemporaryDirectory(prefix="orebody-benchmark-") as folder:
        waits = Path(folder) / "waits.txt"
        job = {
            "observations": "observed.csv",
            "variables": {"x": {"min": -2, "max": 2, "count": tomography.PARAMETERS, "start": 0}},
            "simulation": {
                "command": [sys.executable, tomography.__file__, str(waits)],
                "protocol": "stream",
            },
            "search": {"evaluations": evaluations, "batch": batch, "seed": 1},
        }
        at_truth = write_observations(Path(folder) / "observed.csv")
        run = harness.run_in(Path(folder), job)
        done = run.evaluations()
        longest = max(map(float, waits.read_text(encoding="utf-8").split()))
    if run.status["evaluations"]["ok"] != evaluations:
        raise RuntimeError(f"the run ended early, or had failures: {run.status['evaluations']}")
    return {
        "mean": run.status["seconds"]["deciding"] / len({each["round"] for each in done}),
        "longest": longest,
        "peak": run.peak_mebibytes,
        "bests": list(itertools.accumulate((each["objective"] for each in done), min)),
        "truth": at_truth,
    }


def main() -> None:
    gradient = tomography.PARAMETERS + 1
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=2 * gradient, help="default: 2(d + 1)")
    parser.add_argument("--batch", type=int, default=4)
    parser.add_argument("--fresh", action="store_true", help="measure anew, and do not save it")
    arguments = parser.parse_args()
    case = {"evaluations": arguments.evaluations, "batch": arguments.batch}
    run = partial(measure, **case)
    result = run() if arguments.fresh else harness.Results("calibration-size").measure(case, run)
    costs = [f"{result['mean']:.2f} s", f"{result['longest']:.2f} s", f"{result['peak']:,.0f} MiB"]
    harness.print_table(["Mean decision", "Longest pause", "Peak memory"], [costs])
    bests = result["bests"]
    marks = [mark for mark in (1, gradient // 4, gradient // 2, gradient) if mark < len(bests)] + [len(bests)]
    row = ["Sum of squares", *(f"{bests[mark - 1]:,.0f}" for mark in marks), f"{result['truth']:,.0f}"]
    harness.print_table(["Runs", *map(str, marks), "The truth"], [row])


if __name__ == "__main__":
    main()
