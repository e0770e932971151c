"""What the benchmarks share: running a job with the release binary, saving results, printing tables."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from subprocess import PIPE
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent

Json = dict[str, Any]


def binary() -> Path:
    """The one that $OREBODY names, or else this checkout's release build."""
    path = Path(os.environ.get("OREBODY", ROOT / "target" / "release" / "orebody")).resolve()
    if not path.is_file():
        sys.exit(f"there is no {path}: run `cargo build --release`, or set OREBODY to the binary")
    return path


def in_process(job: Mapping[str, object], simulate: Callable[[list[float]], object] | None = None) -> Json:
    """Runs a job through search/examples/in_process.rs, on its built-in or else on this function."""
    default = ROOT / "target" / "release" / "examples" / "in_process"
    path = Path(os.environ.get("OREBODY_IN_PROCESS", default)).resolve()
    if not path.is_file():
        sys.exit(
            f"there is no {path}: run `cargo build --release -p orebody-search --example in_process`, "
            "or set OREBODY_IN_PROCESS to the binary"
        )
    command, environment = [str(path), json.dumps(job)], os.environ | {"RAYON_NUM_THREADS": "1"}
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, text=True, env=environment) as process:
        try:
            for message in map(json.loads, process.stdout or []):
                if isinstance(message, dict):
                    return message
                if simulate:
                    print(json.dumps(simulate(message)), file=process.stdin, flush=True)
        finally:
            process.kill()
    raise RuntimeError(f"in_process gave no result on {job}")


def toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{json.dumps(key)} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def write_job(job: Mapping[str, object], folder: Path) -> Path:
    path = folder / "benchmark.toml"
    path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in job.items()), encoding="utf-8")
    return path


@dataclass(frozen=True)
class Run:
    """A finished run. Its database lasts as long as the `with` block that made it."""

    status: Json
    """What `run --json` printed."""
    cpu_seconds: float
    peak_mebibytes: float
    directory: Path

    @property
    def best(self) -> float:
        return float(self.status["best"]["objective"])

    def evaluations(self) -> list[Json]:
        command = [str(binary()), "export", self.status["run"], "--format", "jsonl"]
        output = subprocess.check_output([*command, "--dir", str(self.directory)], text=True)
        return [json.loads(line) for line in output.splitlines()]


def run_in(folder: Path, job: Mapping[str, object], slots: int = 1, threads: int = 1) -> Run:
    """Runs a job, given as its file's keys, or resumes the one that ran in this folder before."""
    directory = folder / "runs"
    command = [str(binary()), "run", str(write_job(job, folder)), "--json", "--slots", str(slots)]
    environment = os.environ | {"RAYON_NUM_THREADS": str(threads), "OMP_NUM_THREADS": "1"}
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(
            [*command, "--dir", str(directory)], cwd=folder, env=environment, stdout=output, stderr=log
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        log.seek(0)
        if process.returncode != 0:
            raise RuntimeError(f"orebody exited with {process.returncode} on {job}:\n{log.read()[-2000:]}")
        return Run(json.load(output), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, directory)


@contextmanager
def run(job: Mapping[str, object], slots: int = 1, threads: int = 1) -> Iterator[Run]:
    """Runs a job in a folder of its own. With `batch`, the number of slots changes no point."""
    with tempfile.TemporaryDirectory(prefix="orebody-benchmark-") as folder:
        yield run_in(Path(folder), job, slots, threads)


def coco_problem(function: int, dimension: int, instance: int) -> Json:
    """The `variables` and `simulation` of a job that minimizes one of COCO's BBOB functions."""
    command = [sys.executable, str(HERE / "coco_simulator.py"), str(function), str(dimension), str(instance)]
    return {
        "variables": {"x": {"min": -5, "max": 5, "count": dimension}},
        "simulation": {"command": command, "protocol": "stream"},
    }


class Results:
    """Measurements in results/NAME.jsonl, saved as they are made, so that a stopped script carries on."""

    def __init__(self, name: str) -> None:
        self._path = HERE / "results" / f"{name}.jsonl"
        self._path.parent.mkdir(exist_ok=True)
        lines = self._path.read_text(encoding="utf-8").splitlines() if self._path.exists() else []
        self._saved: dict[str, Json] = {
            self._key(row["case"]): row["result"] for row in map(json.loads, lines)
        }

    def get(self, case: Mapping[str, object]) -> Json | None:
        return self._saved.get(self._key(case))

    def measure(self, case: Mapping[str, object], measure: Callable[[], Json]) -> Json:
        """The saved result of this case, or else a new one."""
        result = self.get(case)
        if result is None:
            result = measure()
            self.save(case, result)
            print(json.dumps(case), file=sys.stderr)
        return result

    def save(self, case: Mapping[str, object], result: Json) -> None:
        """Supersedes any earlier result of this case."""
        self._saved[self._key(case)] = result
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps({"case": case, "result": result}) + "\n")

    @staticmethod
    def _key(case: Mapping[str, object]) -> str:
        return json.dumps(case, sort_keys=True)


def mean_and_deviation(values: Sequence[float], digits: int = 2) -> str:
    deviation = statistics.stdev(values) if len(values) > 1 else float("nan")
    return f"{statistics.fmean(values):,.{digits}f} ± {deviation:,.{digits}f}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, as the docs have it."""
    print("| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |")
    print()
