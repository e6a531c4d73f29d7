"""Run one step of the pipeline: log it, time it, and publish its outputs only when whole."""

import gc
import json
import os
import platform
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Mapping
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import Any

from groupfe.errors import GroupfeError
from groupfe.project.errors import ProjectError
from groupfe.project.files import RESULTS
from groupfe.project.running import machine
from groupfe.project.running.records import RECORD

Files = Mapping[str, str | list[str]]
UNPASSED = ("history", "exhibits", "parts")  # inputs that only decide when a step runs


def run_step(step: str, inputs: Files, outputs: Files, log: str) -> None:
    """Call the step's function with its inputs, outputs and options as keyword arguments."""
    described = json.loads(step)
    module, _, name = described["function"].rpartition(".")
    started, began = time.perf_counter(), time.time()
    with (
        open(log, "w", encoding="utf-8") as stream,
        tempfile.TemporaryDirectory(prefix=".partial-", dir=RESULTS) as staging,
    ):

        def staged(path: str) -> Path:
            (folder := Path(staging, str(_flatten(outputs).index(path)))).mkdir(exist_ok=True)
            return folder / Path(path).name  # two outputs may have one name

        arguments = {key: _map(Path, files) for key, files in inputs.items() if key not in UNPASSED}
        arguments |= {key: _map(staged, files) for key, files in outputs.items()}
        try:
            with redirect_stdout(stream), redirect_stderr(stream):
                warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}")
                function = getattr(_load(f"replication.{module}"), name)
                notices = function(**arguments, **described["options"])
        except (ProjectError, GroupfeError) as error:
            stream.write(f"Error: {error}\n")
            told = os.environ.get("REPLICATION_TERSE")
            sys.exit(1 if told else f"Error in {described['function']} ({log}): {error}")
        except Exception:
            traceback.print_exc(file=stream)
            raise
        for notice in notices or ():  # what a step returns is for the terminal too
            print(notice, file=sys.stderr)
            print(notice, file=stream)
        for path in _flatten(outputs):
            os.replace(staged(path), path)
        record = {
            "function": described["function"],
            "inputs": _flatten(inputs),
            "outputs": _flatten(outputs),
            "seconds": round(time.perf_counter() - started, 1),
            "began": round(began),
            "peak_mb": machine.peak_megabytes(),
            "python": platform.python_version(),
            "machine": f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores",
            "processor": machine.processor(),
            "system": machine.system(),
        }
        stream.write(f"\n{RECORD}{json.dumps(record)}\n")


def _load(module: str) -> Any:
    """Imports leave no garbage, and looking for some takes a fifth of a short job's time."""
    gc.disable()
    try:
        return import_module(module)
    finally:
        gc.freeze()
        gc.enable()


def _map(function: Any, files: str | list[str]) -> Any:
    return function(files) if isinstance(files, str) else [function(path) for path in files]


def _flatten(named: Files) -> list[str]:
    return [
        str(path)
        for files in named.values()
        for path in ([files] if isinstance(files, str) else files)
    ]
