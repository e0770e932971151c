"""Measures the optimizers, and keeps their results and the best known sum of squares of each problem."""

import contextlib
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from harness import Json, Results

from .optimizers import OWN, PEERS, solve_from_truth
from .problem import FIT, LONG, Finished, Model, Problem, Trial

Task = TypeVar("Task")


class Case(NamedTuple):
    model: Model
    instance: int
    optimizer: str
    batch: int

    @property
    def key(self) -> Json:
        rounds = {"batch": self.batch} if self.optimizer in OWN else {}
        return {"model": self.model.name, "instance": self.instance, "optimizer": self.optimizer, **rounds}


def first_known(task: tuple[Model, int]) -> Json:
    problem = Problem(*task)
    best = solve_from_truth(problem, LONG * (problem.model.dimension + 1))
    return {"best": best, "truth": problem.at_truth}


def attempt(task: tuple[Case, Json, bool]) -> Json:
    case, known, to_the_end = task
    warnings.simplefilter("ignore")
    # A program's results are also read for the runs that fit as well as the truth.
    goals = [FIT * known["best"], *([known["truth"]] if case.model.external else [])]
    budget = LONG * (case.model.dimension + 1)
    trial = Trial(Problem(case.model, case.instance), budget, 0.0 if to_the_end else min(goals))
    with contextlib.suppress(Finished):
        if case.optimizer in OWN:
            OWN[case.optimizer](trial, case.batch)
        else:
            PEERS[case.optimizer](trial)
    return {
        "best": trial.best,
        "stopped": not to_the_end and trial.best <= min(goals),
        # The best known can only fall, so no higher value will ever count.
        "improvements": [[run, value] for run, value in trial.improvements if value <= max(goals)],
    }


@dataclass
class Records:
    fresh: bool
    """orebody's results are neither read nor saved."""
    to_the_end: bool
    processes: int

    def __post_init__(self) -> None:
        # Apart, since the peers' results outlast any build.
        self._peers, self._own = Results("calibration-peers"), Results("calibration")
        self._unsaved: dict[str, Json] = {}

    def result(self, case: Case) -> Json | None:
        if case.optimizer in PEERS:
            return self._peers.get(case.key)
        return self._unsaved.get(str(case.key)) if self.fresh else self._own.get(case.key)

    def known(self, case: Case) -> Json:
        """The least sum of squares seen (`best`), and that of the true parameters (`truth`)."""
        return self._peers.get(self._data_key(case)) or {}

    def runs_to_fit(self, case: Case, as_truth: bool = False) -> float:
        """Infinite if it never did."""
        known, result = self.known(case), self.result(case) or {}
        goal = known["truth"] if as_truth else FIT * known["best"]
        return next((run for run, value in result["improvements"] if value <= goal), float("inf"))

    def measure(self, wanted: Sequence[Case], shown: Sequence[Case]) -> None:
        """Runs the wanted cases that lack a result, and any shown that stopped at what is now no fit."""
        unknown = {str(self._data_key(case)): case for case in wanted if not self.known(case)}
        tasks = [(case.model, case.instance) for case in unknown.values()]
        for (model, instance), known in self._each(first_known, tasks):
            self._peers.save(self._data_key(Case(model, instance, "", 0)), known)
        due = [case for case in wanted if self._is_missing(case)]
        while due := due or [case for case in shown if self._is_outdated(case)]:
            attempts = [(case, self.known(case), self.to_the_end) for case in due]
            for (case, _, _), result in self._each(attempt, attempts):
                self._keep(case, result)
            due = []

    def _is_missing(self, case: Case) -> bool:
        result = self.result(case)
        return result is None or (self.to_the_end and result["stopped"])

    def _is_outdated(self, case: Case) -> bool:
        result = self.result(case)
        return bool(result and result["stopped"] and result["best"] > FIT * self.known(case)["best"])

    def _keep(self, case: Case, result: Json) -> None:
        if case.optimizer in OWN and self.fresh:
            self._unsaved[str(case.key)] = result
        else:
            (self._own if case.optimizer in OWN else self._peers).save(case.key, result)
            print(*case.key.values(), file=sys.stderr)
        if result["best"] < self.known(case)["best"]:
            self._peers.save(self._data_key(case), self.known(case) | {"best": result["best"]})

    def _each(self, work: Callable[[Task], Json], tasks: Sequence[Task]) -> Iterator[tuple[Task, Json]]:
        if self.processes == 1:
            yield from ((task, work(task)) for task in tasks)
            return
        pool = ProcessPoolExecutor(self.processes)
        try:
            futures = {pool.submit(work, task): task for task in tasks}
            yield from ((futures[future], future.result()) for future in as_completed(futures))
        finally:
            pool.shutdown(cancel_futures=True)

    @staticmethod
    def _data_key(case: Case) -> Json:
        return {"model": case.model.name, "data": case.model.data_set(case.instance)}
