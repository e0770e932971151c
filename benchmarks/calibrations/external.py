"""Runs a model that is a program."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def run(command: Sequence[str], package: str, files: Mapping[str, str]) -> Iterator[Path | None]:
    """The folder in which it ran on these files, or None if it failed."""
    if shutil.which(command[0]) is None:
        raise SystemExit(f"there is no {command[0]} on PATH: install {package} from conda-forge")
    with tempfile.TemporaryDirectory(prefix="orebody-benchmark-") as name:
        folder = Path(name)
        for file, text in files.items():
            (folder / file).write_text(text, encoding="utf-8")
        done = subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL)
        yield folder if done.returncode == 0 else None
