"""How many runs `auto` and its peers need to calibrate models of real kinds.

A fit is a sum of squares within 10% of the best known: the least of a solve from the true parameters and of
every run seen. Each optimizer gets the same start and 40(d + 1) runs, and is stopped once it has fitted.
`auto-scalar` is `auto` told the sum of squares alone. The tables show whatever has been measured.

Build first: cargo build --release -p orebody-search --example in_process
The held-out half needs `mf6` and `run-swmm` on PATH, from conda-forge's modflow6 and swmm.
"""

import argparse
import math
import os
import statistics
from collections.abc import Callable, Sequence

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("RAYON_NUM_THREADS", "1")

from calibrations import held_out, modflow, swmm, tuning
from calibrations.optimizers import OWN, PEERS
from calibrations.problem import LONG, SHORT, Model
from calibrations.records import Case, Records
from harness import print_table

HALVES = {"tuning": tuning.MODELS, "held-out": [*held_out.MODELS, *modflow.MODELS, *swmm.MODELS]}
OPTIMIZERS = [*OWN, *PEERS]
JACOBIAN = "d+1"


def cases(models: Sequence[Model], optimizers: Sequence[str], arguments: argparse.Namespace) -> list[Case]:
    def batch(model: Model, optimizer: str) -> int:
        if optimizer in PEERS:
            return model.dimension + 1 if optimizer == "gauss-newton" else 1
        return model.dimension + 1 if arguments.batch == JACOBIAN else int(arguments.batch)

    def instances(model: Model, optimizer: str) -> Sequence[int]:
        # These two spend their whole budget, which takes minutes a trial.
        slow = model in modflow.MODELS and optimizer in ("dds", "sce-ua")
        return arguments.instance or range(1, 2 if slow else model.instances + 1)

    return [
        Case(model, instance, optimizer, batch(model, optimizer))
        for optimizer in optimizers
        for model in models
        for instance in instances(model, optimizer)
        if optimizer != "gauss-newton" or model.external
    ]


def figure(value: float) -> str:
    return f"{value:g}" if math.isfinite(value) else "–"


def by_model(title: str, measured: Sequence[Case], cell: Callable[[list[Case]], str]) -> None:
    models = {case.model.name: case.model for case in measured}
    optimizers = list(dict.fromkeys(case.optimizer for case in measured))
    rows = [["Model", "d", f"{SHORT}(d + 1)", *optimizers]]
    for name, model in models.items():
        groups = [[it for it in measured if it.model is model and it.optimizer == by] for by in optimizers]
        size = [str(model.dimension), str(SHORT * (model.dimension + 1))]
        rows.append([name + "†" * model.many_minima, *size, *(cell(it) if it else "" for it in groups)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    header, *padded = ([text.ljust(width) for text, width in zip(row, widths, strict=True)] for row in rows)
    print(f"{title}\n")
    print_table(header, padded)


def report(records: Records, measured: Sequence[Case], brief: bool) -> None:
    runs = records.runs_to_fit

    def gradients(case: Case) -> float:
        return runs(case) / (case.model.dimension + 1)

    def fitted(group: Sequence[Case]) -> list[int]:
        return [sum(gradients(case) <= budget for case in group) for budget in (SHORT, LONG)]

    def median(group: Sequence[Case]) -> str:
        return figure(statistics.median(map(runs, group)))

    def each(as_truth: bool = False, in_rounds: bool = False) -> Callable[[list[Case]], str]:
        def count(case: Case) -> float:
            spent = runs(case, as_truth)
            return math.ceil(spent / case.batch) if in_rounds and math.isfinite(spent) else spent

        return lambda group: " ".join(figure(count(case)).rjust(3) for case in group)

    by_model("Runs to fit, by instance († has many minima):", measured, each())
    if programs := [case for case in measured if case.model.external]:
        by_model("Runs to fit as well as the true parameters:", programs, each(as_truth=True))
    if parallel := [case for case in programs if case.batch == case.model.dimension + 1]:
        by_model("Rounds of d + 1 to fit:", parallel, each(in_rounds=True))
        by_model("Rounds of d + 1 to fit as well as the truth:", parallel, each(True, in_rounds=True))
    if not brief:
        title = f"Instances fitted in {SHORT}(d + 1) runs, in {LONG}(d + 1), and the median runs to fit:"
        by_model(title, measured, lambda group: ", ".join([*map(str, fitted(group)), median(group)]))

    rows = []
    for optimizer in dict.fromkeys(case.optimizer for case in measured):
        group = [case for case in measured if case.optimizer == optimizer]
        mean = statistics.geometric_mean(min(gradients(case), 2 * LONG) for case in group)
        rows.append([optimizer, len(group), *fitted(group), median(group), f"{mean:.2f}"])
    print(f"In all. The cost is the geometric mean of runs / (d + 1), with {2 * LONG} for no fit:\n")
    budgets = [f"Fitted in {budget}(d + 1)" for budget in (SHORT, LONG)]
    print_table(["Optimizer", "Problems", *budgets, "Median runs", "Cost"], rows)


def round_size(text: str) -> str:
    if text != JACOBIAN and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"give a positive whole number, or {JACOBIAN}")
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("--half", nargs="+", choices=HALVES, default=["tuning"], help="default: tuning")
    add("--model", nargs="+", help="only these, of either half")
    add(
        "--instance",
        nargs="+",
        type=int,
        help="default: 1 to 3; 1 to 5 for modflow-13; 1 for DDS and SCE-UA on MODFLOW",
    )
    add("--run", nargs="*", choices=OPTIMIZERS, help="measure only these [default: all]")
    add("--batch", type=round_size, default="4", help=f"orebody's round: a number, or {JACOBIAN} [4]")
    add("--fresh", action="store_true", help="measure `auto`, or those of --run, anew, and do not save it")
    add("--to-the-end", action="store_true", help="spend the whole budget, even after a fit")
    add("--processes", type=int, default=1)
    arguments = parser.parse_args()
    names = arguments.model
    if unknown := set(names or []) - {model.name for half in HALVES.values() for model in half}:
        parser.error(f"no model is named {', '.join(sorted(unknown))}")
    if arguments.run is None:
        arguments.run = ["auto"] if arguments.fresh else OPTIMIZERS
    records = Records(arguments.fresh, arguments.to_the_end, arguments.processes)
    for half in HALVES if names else arguments.half:
        models = [model for model in HALVES[half] if not names or model.name in names]
        shown = cases(models, OPTIMIZERS, arguments)
        records.measure(cases(models, arguments.run, arguments), shown)
        if measured := [case for case in shown if records.result(case)]:
            print(f"## The {half} half, with orebody in rounds of {arguments.batch}\n")
            report(records, measured, brief=arguments.fresh)


if __name__ == "__main__":
    main()
