"""Serves a Python function over orebody's stream protocol: driver.py FILE FUNCTION.

It runs under whichever interpreter the job names, so it keeps to Python 3.6.
"""

import importlib
import importlib.machinery
import importlib.util
import inspect
import json
import math
import os
import sys
import traceback
from collections.abc import Callable
from typing import IO, Any


class ModelError(Exception):
    """A mistake that a traceback would not help to find."""


def take_standard_streams() -> "tuple[IO[str], IO[str]]":
    """Keeps stdin and stdout for the protocol, out of reach of C code and of child processes too."""
    requests = os.fdopen(os.dup(0), "r", encoding="utf-8")
    answers = os.fdopen(os.dup(1), "w", encoding="utf-8")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    # What the locale cannot encode must not make `print` fail.
    sys.stdout = sys.stderr
    return requests, answers


def c_stream_flusher() -> "Callable[[], object]":
    """C holds back what it prints, which would end up in a later evaluation's log."""
    try:
        import ctypes

        flush = ctypes.CDLL(None).fflush
    except (ImportError, OSError, AttributeError):
        return lambda: None
    return lambda: flush(None)


def load(path: str, name: str) -> "Callable[..., Any]":
    """Imports the file as a script's neighbours, or its package, would see it."""
    folder, file = os.path.split(os.path.abspath(path))
    sys.argv = [path]
    sys.path[:0] = [folder, os.getcwd()]
    parts = [os.path.splitext(file)[0]]
    while folder != os.getcwd() and os.path.isfile(os.path.join(folder, "__init__.py")):
        folder, package = os.path.split(folder)
        parts.insert(0, package)
    if len(parts) > 1:
        sys.path.insert(0, folder)
        module = importlib.import_module(".".join(parts))
    else:
        loader = importlib.machinery.SourceFileLoader(parts[0], os.path.abspath(path))
        spec = importlib.util.spec_from_file_location(
            parts[0], loader.path, loader=loader
        )
        if spec is None:
            raise ModelError(f"{path} cannot be imported")
        module = importlib.util.module_from_spec(spec)
        sys.modules[parts[0]] = module
        loader.exec_module(module)
    function: Any = module
    for attribute in name.split("."):
        function = getattr(function, attribute, None)
    if not callable(function):
        homes = {
            key: getattr(value, "__module__", "") for key, value in vars(module).items()
        }
        own = ", ".join(key for key in homes if homes[key] == module.__name__)
        raise ModelError(
            f"{path} has no function `{name}`\nit defines: {own or 'nothing'}"
        )
    loaded: Callable[..., Any] = function
    return loaded


def required_extras(function: "Callable[..., Any]") -> "list[str]":
    """Which of `id` and `seed` the function cannot be called without."""
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        return []
    return [
        key
        for key in ("id", "seed")
        if key in parameters and parameters[key].default is inspect.Parameter.empty
    ]


def plain(value: Any) -> Any:
    """Numbers and lists of them, from numpy, torch and the like. Anything else is None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, (list, tuple)):
        return [plain(element) for element in value]
    if isinstance(value, (str, bytes)):
        return None
    try:
        number = float(value)
    except OverflowError:
        return "inf"
    except (TypeError, ValueError):
        return None
    return number if math.isfinite(number) else str(number)


def field(name: str, value: Any, series: "list[str]") -> Any:
    """A series, be it a dict or one of pandas, becomes an object from times to numbers."""
    if name == "error" and isinstance(value, str):
        return value
    if name.lower() in series and hasattr(value, "items"):
        return {str(time): plain(number) for time, number in value.items()}
    return plain(value)


def to_answer(result: Any, series: "list[str]") -> "dict[str, Any]":
    if hasattr(result, "_asdict"):
        result = result._asdict()
    elif hasattr(result, "__dataclass_fields__"):
        result = {name: getattr(result, name) for name in result.__dataclass_fields__}
    if hasattr(result, "items"):
        return {
            str(key): field(str(key), value, series) for key, value in result.items()
        }
    if result is None:
        return {}
    value = plain(result)
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    if value is None or isinstance(value, list):
        raise ModelError(
            f"the function returned {result!r:.80}\nreturn a number, or a dict of named numbers"
        )
    return {"objective": value}


def explain(error: BaseException) -> str:
    """The exception's own line, and then the traceback without this file's frames."""
    if isinstance(error, ModelError):
        return str(error)
    trace = error.__traceback__
    while trace is not None and trace.tb_frame.f_code.co_filename.startswith(
        (__file__, "<frozen importlib")
    ):
        trace = trace.tb_next
    text = "".join(traceback.format_exception(type(error), error, trace))
    sys.stderr.write(text)
    summary = next(
        line
        for line in traceback.format_exception_only(type(error), error)
        if not line.startswith(" ")
    )
    details = "" if text == summary else text.replace(os.getcwd() + os.sep, "")
    return (summary.splitlines()[0] + "\n" + details).encode(errors="replace").decode()


def serve(path: str, name: str) -> None:
    requests, answers = take_standard_streams()
    flush_c_streams = c_stream_flusher()
    # This file's folder has nothing to import.
    own_folder = os.path.dirname(os.path.realpath(__file__))
    sys.path[:] = [entry for entry in sys.path if entry != own_folder]

    def send(answer: "dict[str, Any]") -> None:
        flush_c_streams()
        answers.write(json.dumps(answer) + "\n")
        answers.flush()

    try:
        function = load(path, name)
    except (Exception, SystemExit) as error:  # noqa: BLE001 - it is reported
        requests.readline()
        send({"error": explain(error), "orebody:unloaded": True})
        return
    extras = required_extras(function)
    home = os.getcwd()
    for line in requests:
        request = json.loads(line)
        try:
            os.chdir(home)
            arguments = {key: request[key] for key in extras}
            arguments.update(request["variables"])
            series = [name.lower() for name in request.get("series", [])]
            answer = to_answer(function(**arguments), series)
        except (Exception, SystemExit) as error:  # noqa: BLE001 - it is reported
            answer = {"error": explain(error)}
        send(answer)


if __name__ == "__main__":
    serve(sys.argv[1], sys.argv[2])
