"""The methods of docs/methods.md, beside the figures that their papers and peers publish.

The tables take millions of evaluations, so they run the strategies with no master around them. The table
`agreement` checks that the binary chooses the same points. Build both first:
cargo build --release && cargo build --release -p orebody-search --example in_process
"""

import argparse
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from statistics import fmean

import cocoex
import numpy as np
from scipy import optimize

import harness
from harness import Json, Results, in_process, mean_and_deviation, print_table

RESULTS = Results("methods")


def trials(job: Json, count: int, read: Callable[[Json], Json]) -> list[Json]:
    """Runs a job with the seeds from 1, and saves what `read` takes from each result."""

    def measure(seeded: Json) -> Json:
        return read(in_process(seeded))

    jobs = [job | {"search": job["search"] | {"seed": seed}} for seed in range(1, count + 1)]
    return [RESULTS.measure(seeded, partial(measure, seeded)) for seeded in jobs]


def verdict(name: str, met: bool, reason: str) -> None:
    print(f"{name}: {'met' if met else 'MISSED, since ' + reason}\n")


# Krityakierne (2014). For each function: the budget, a value that only a located minimum reaches, the
# minima, Table 2.1's options (MLSL's N; SOMS's N, gamma and n1), and the means of SOMS and MLSL.
Multistart = tuple[int, float, list[list[float]], tuple[int, int, float, int], tuple[float, float]]
BRANIN_MINIMA = [[-math.pi, 12.275], [math.pi, 2.275], [3 * math.pi, 2.475]]
HARTMANN3_MINIMA = [[0.114614, 0.555649, 0.852547]]
HARTMANN6_MINIMA = [[0.201690, 0.150011, 0.476874, 0.275332, 0.311652, 0.657301]]
SHEKEL5_MINIMA = [[4.000037, 4.000133, 4.000037, 4.000133]]
SHEKEL7_MINIMA = [[4.000573, 4.000689, 3.999490, 3.999606]]
SHEKEL10_MINIMA = [[4.000747, 4.000593, 3.999663, 3.999510]]
DIXON_SZEGO: dict[str, Multistart] = {
    "goldstein-price": (300, 3.000001, [[0, -1]], (10, 1000, 0.005, 0), (56.97, 57.10)),
    "branin": (100, 0.39788737, BRANIN_MINIMA, (10, 400, 0.005, 0), (23.83, 23.57)),
    "hartmann3": (200, -3.86278212, HARTMANN3_MINIMA, (10, 1500, 0.001, 0), (56.10, 55.10)),
    "hartmann6": (600, -3.322367, HARTMANN6_MINIMA, (20, 1200, 0.001, 2), (139.17, 149.37)),
    "shekel5": (1000, -10.15319, SHEKEL5_MINIMA, (20, 800, 0.005, 2), (325.60, 310.10)),
    "shekel7": (1000, -10.40293, SHEKEL7_MINIMA, (20, 800, 0.005, 2), (298.43, 402.10)),
    "shekel10": (1000, -10.5364, SHEKEL10_MINIMA, (30, 800, 0.005, 2), (275.67, 316.80)),
}
WAVY: dict[str, Multistart] = {
    "square-wavy": (100, 1e-6, [[0.5]], (10, 1000, 0.002, 0), (16.03, 56.23)),
    "wavy": (100, 1.9e-4, [[24]], (10, 1000, 0.002, 0), (35.63, 55.97)),
}


def cost_to_locate(name: str, problem: Multistart, strategy: str, count: int) -> tuple[float, int]:
    """The mean evaluations until one is within d * 1e-4 of a global minimum, and the trials without one."""
    budget, target, minima, (simulated, ranked, fraction, refinements), _ = problem
    soms = {"samples": ranked, "fraction": fraction, "refinements": refinements}
    options = soms if strategy == "soms" else {"samples": simulated}
    search = {"strategy": strategy, "options": options, "evaluations": budget, "target": target, "batch": 1}

    def read(run: Json) -> Json:
        is_near = [any(math.dist(point, x) <= len(x) * 1e-4 for x in minima) for point in run["points"]]
        return {"located_at": is_near.index(True) + 1 if any(is_near) else None}

    costs = [
        it["located_at"] for it in trials({"simulation": {"builtin": name}, "search": search}, count, read)
    ]
    return fmean(cost or budget for cost in costs), costs.count(None)


def multistart_table(problems: Mapping[str, Multistart], count: int) -> list[list[tuple[float, int]]]:
    ours = [
        [cost_to_locate(*it, strategy, count) for strategy in ("soms", "mlsl")] for it in problems.items()
    ]
    rows: list[list[object]] = [
        [name, f"{soms[0]:.1f}", problem[4][0], f"{mlsl[0]:.1f}", problem[4][1], f"{soms[1]}, {mlsl[1]}"]
        for (name, problem), (soms, mlsl) in zip(problems.items(), ours, strict=True)
    ]
    rows.append(["Total", *(f"{sum(float(str(row[it])) for row in rows):,.0f}" for it in range(1, 5)), ""])
    print_table(["Function", "`soms`", "Paper", "`mlsl`", "Paper", f"Failures in {count}"], rows)
    return ours


def multistart(count: int = 30) -> None:
    soms = [it[0] for it in multistart_table(DIXON_SZEGO, count)]
    total, failures = sum(it[0] for it in soms), sum(it[1] for it in soms)
    verdict(
        "Table 2.4", total <= 1176 and failures == 0, f"SOMS takes {total:.0f}, and fails {failures} times"
    )
    wavy = multistart_table(WAVY, count)
    verdict("Table 2.10", all(own[0] < mlsl[0] for own, mlsl in wavy), "MLSL is ahead on a function")


# Zabinsky et al., Table 1: the dimension, the most iterations, evaluations, points, best estimate and volume.
LEVEL_SETS = [
    ("hartmann6", None, None, 140_000, 10_000, -3.21, 0.0033),
    ("hartmann6", None, 20, 130_000, 10_000, -3.26, 0.0037),
    ("discrete-sinusoidal", 10, None, 480_000, 20_000, -2.86, 1.04e-5),
    ("discrete-sinusoidal", 10, 100, 250_000, 20_000, -3.14, 9.83e-6),
]


def level_sets(count: int = 10) -> None:
    rows, shares, behind = [], [], []
    for name, dimension, iterations, budget, points, estimate, volume in LEVEL_SETS:
        model = {"relative_noise": 0.1} | ({"dimension": dimension} if dimension else {})
        options = {"iterations": iterations} if iterations else {}
        search = {"strategy": "pbnb", "options": options, "evaluations": budget, "batch": 1000}
        job = {"simulation": {"builtin": name, "options": model}, "search": search}
        runs = trials(job, count, lambda run: {"evaluations": run["evaluations"], **run["kept"]})
        mean = {key: fmean(run[key] for run in runs) for key in runs[0]}
        if mean["estimate"] > estimate + 0.15:
            behind.append(f"{name} with α {'fixed' if iterations else 'halved'}")
        shares.append(mean["meets"])
        rows.append(
            [
                f"{name}, α {'fixed' if iterations else 'halved'}",
                f"{mean['evaluations']:,.0f} ({budget:,})",
                f"{mean['points']:,.0f} ({points:,})",
                f"{mean['estimate']:.2f} ({estimate})",
                f"{mean['truth']:.2f}",
                f"{mean['volume']:.1e} ({volume:.1e})",
                f"{sum(run['meets'] for run in runs)} of {count}",
            ]
        )
    header = [
        "Problem",
        "Evaluations",
        "Points",
        "Best estimate",
        "Its true value",
        "Volume kept",
        "Meets the level set",
    ]
    print_table(header, rows)
    verdict("Table 1", not behind, f"pruning ends on boxes over 0.15 worse for {', '.join(behind)}")
    verdict("Theorem 3", min(shares) >= 0.5, f"only {min(shares):.0%} of a row's trials meet the level set")


# Rele (2021), Table 4.1: the optimum's coordinate, and the restarts and successes in 50 of DMSS and RDMSS.
RESTARTS = {
    "zakharov": (0.0, (8.08, 50), (9.56, 50)),
    "rosenbrock": (1.0, (4.10, 50), (14.90, 0)),
    "ellipsoid": (0.0, (5.88, 50), (7.00, 0)),
    "styblinski-tang": (-2.903534, (5.90, 0), (5.00, 13)),
    "shifted-sinusoidal": (30.0, (5.94, 39), (6.16, 39)),
    "centered-sinusoidal": (0.0, (5.98, 43), (6.08, 34)),
}


def restarts(count: int = 25) -> None:
    rows, behind = [], []
    for name, (optimum, *papers) in RESTARTS.items():
        job: Json = {"simulation": {"builtin": name, "options": {"dimension": 5}}}
        if name == "rosenbrock":
            job["variables"] = {"x": {"min": -2.048, "max": 2.048, "count": 5}}
        for strategy, (restarted, succeeded) in zip(("dmss", "rdmss"), papers, strict=True):
            search = {"strategy": strategy, "evaluations": 20_000, "batch": 1}
            runs = trials(job | {"search": search}, count, dict)
            share = fmean(all(abs(x - optimum) <= 0.01 for x in run["best_point"]) for run in runs)
            searches, evaluations = (fmean(run[key] for run in runs) for key in ("restarts", "evaluations"))
            successes = f"{share:.0%} ({succeeded / 50:.0%})"
            rows.append(
                [name, f"`{strategy}`", successes, f"{searches:.1f} ({restarted:.1f})", f"{evaluations:,.0f}"]
            )
            if share < succeeded / 50:
                behind.append(f"{strategy} on {name}")
    print_table(["Function", "Strategy", "Successes", "Restarts", "Evaluations"], rows)
    verdict("Table 4.1", not behind, f"the stopping rule ends too many trials early for {', '.join(behind)}")


def bayesian(count: int = 10) -> None:
    def within_a_hundredth(strategy: str, name: str, optimum: float) -> int:
        job = {
            "simulation": {"builtin": name},
            "search": {"strategy": strategy, "evaluations": 50, "batch": 1},
        }
        return sum(
            abs(it["best"] / optimum - 1) <= 0.01
            for it in trials(job, count, lambda run: {"best": run["best"]})
        )

    optima = {"branin": 0.397887, "hartmann3": -3.86278}
    counts = {it: [within_a_hundredth(it, *optimum) for optimum in optima.items()] for it in ("ego", "kgcp")}
    print_table(
        ["Strategy", *optima],
        [[f"`{name}`", *(f"{it} of {count}" for it in row)] for name, row in counts.items()],
    )
    verdict(
        "Within 1% in 50",
        min(map(min, counts.values())) > count / 2,
        "half of a row's trials end further away",
    )


def coco_best(strategy: str, function: int, instance: int, seed: int, batch: int = 1) -> float:
    """The least value in 480 evaluations of a 10-dimensional BBOB function."""

    def measure() -> Json:
        problem = cocoex.BareProblem("bbob", function, 10, instance)
        if strategy.startswith("scipy"):
            return {"best": scipy_best(strategy, problem, seed)}
        search = {"strategy": strategy, "evaluations": 480, "batch": batch, "seed": seed}
        job = {"variables": {"x": {"min": -5, "max": 5, "count": 10}}, "search": search}
        return {"best": in_process(job, lambda x: float(problem(x)))["best"]}

    case = {"strategy": strategy, "function": function, "instance": instance, "seed": seed, "batch": batch}
    return float(RESULTS.measure(case, measure)["best"])


def scipy_best(strategy: str, problem: Callable[[Sequence[float]], float], seed: int) -> float:
    seen: list[float] = []

    def function(x: Sequence[float]) -> float:
        seen.append(float(problem(x)))
        return seen[-1]

    bounds = [(-5, 5)] * 10
    if strategy == "scipy-de":
        optimize.differential_evolution(function, bounds, maxiter=3, polish=False, tol=0, rng=seed)
    else:
        # SciPy's own first simplex is tiny at the origin, so it is given the one that `nelder-mead` takes.
        simplex = np.vstack([np.zeros(10), 2.5 * np.eye(10)])
        options = {"maxfev": 480, "initial_simplex": simplex, "xatol": 0, "fatol": 0}
        optimize.minimize(function, np.zeros(10), method="Nelder-Mead", bounds=bounds, options=options)
    return min(seen[:480])


def coco_score(strategy: str, instances: int) -> float:
    """The mean log10 of the error. F19 is left out, since the centre of the box nearly solves it."""

    def log_error(function: int, instance: int) -> float:
        optimum = cocoex.BareProblem("bbob", function, 10, instance).best_value()
        return math.log10(
            max(coco_best(strategy, function, instance, 100 * instance + function) - optimum, 1e-8)
        )

    return fmean(
        log_error(it, instance + 1) for instance in range(instances) for it in range(1, 25) if it != 19
    )


def mads(count: int = 5) -> None:
    nomad, own = 0.35, coco_score("mads", count)
    print_table(
        ["Strategy", f"Score on instances 1–{count}", "NOMAD 4.6 on 1–5"], [["`mads`", f"{own:.2f}", nomad]]
    )
    verdict("Within 0.3 of NOMAD", own <= nomad + 0.3, f"it is {own - nomad:.2f} behind")


def baselines(count: int = 5) -> None:
    scores = {it: (coco_score(it, count), coco_score(f"scipy-{it}", count)) for it in ("nelder-mead", "de")}
    rows = [[f"`{name}`", f"{own:.2f}", f"{peer:.2f}"] for name, (own, peer) in scores.items()]
    print_table(
        ["Strategy", f"Score on instances 1–{count}", "SciPy"],
        [*rows, ["`ga`", f"{coco_score('ga', count):.2f}", ""]],
    )
    verdict(
        "Level with SciPy", all(own <= peer + 0.1 for own, peer in scores.values()), "one is over 0.1 behind"
    )


# Krityakierne (2014), Table 4.4: ESGRBF's mean and deviation over ten trials on F15 to F24.
ESGRBF = [(17.8, 7.2), (-247.5, 5.0), (-37.67, 0.61), (-33.13, 2.23), (44.76, 0.90)]
ESGRBF += [(185.64, 0.52), (321.0, 11.5), (58.9, 19.1), (212.89, 0.70), (121.5, 10.2)]


def esgrbf(count: int = 10) -> None:
    rows, behind = [], []
    for function, (mean, deviation) in enumerate(ESGRBF, start=15):
        bests = [coco_best("esgrbf", function, 0, seed, batch=8) for seed in range(1, count + 1)]
        rows.append([f"F{function}", mean_and_deviation(bests), f"{mean} ± {deviation}"])
        if fmean(bests) > mean + deviation:
            behind.append(f"F{function}")
    print_table(["Function", "`esgrbf`", "Paper"], rows)
    verdict("Table 4.4", not behind, f"it is more than the paper's deviation behind on {', '.join(behind)}")


def agreement(count: int = 1) -> None:
    def agrees(strategy: str, seed: int) -> bool:
        search = {"strategy": strategy, "evaluations": 60, "batch": 4, "seed": seed}
        job: Json = {"simulation": {"builtin": "hartmann3"}, "search": search}
        with harness.run(job, slots=4) as run:
            return bool([it["variables"]["x"] for it in run.evaluations()] == in_process(job)["points"])

    names = [
        "soms",
        "mlsl",
        "pbnb",
        "dmss",
        "rdmss",
        "ego",
        "kgcp",
        "mads",
        "nelder-mead",
        "ga",
        "de",
        "esgrbf",
    ]
    differing = [name for name in names if not all(agrees(name, seed + 1) for seed in range(count))]
    verdict("The binary chooses the same points", not differing, f"it differs for {', '.join(differing)}")


def main() -> None:
    makers: list[Callable[..., None]] = [
        multistart,
        level_sets,
        restarts,
        bayesian,
        mads,
        baselines,
        esgrbf,
        agreement,
    ]
    tables = {maker.__name__.replace("_", "-"): maker for maker in makers}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=tables, default=list(tables), help="default: all")
    parser.add_argument("--trials", type=int, help="seeds, or COCO instances; default: as in the docs")
    arguments = parser.parse_args()
    for name in arguments.tables:
        tables[name](*([arguments.trials] if arguments.trials else []))


if __name__ == "__main__":
    main()
