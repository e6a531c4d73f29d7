"""A process that imports the libraries once for a whole run, and forks a copy for each job.

Importing pandas, numba and matplotlib takes longer than most jobs do. Each job still has a process
of its own, so no job can affect another. The server is used only on Linux, where forking is safe,
and only for jobs on this machine. It listens in a folder that only its user can open.
"""

import atexit
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

from groupfe.project.errors import ProjectError, why_not_written
from groupfe.project.files import STATE
from groupfe.project.running.client import ADDRESS, load, load_module

# Snakemake gives a job with one thread these limits, which the libraries read as they load.
THREAD_LIMITS = [f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "GOTO", "MKL", "NUMEXPR")]
_started: list[subprocess.Popen] = []


def start(*preload: str) -> None:
    """Start the server in the background. It ends when this process does."""
    if sys.platform != "linux" or os.environ.get("GROUPFE_NO_JOB_SERVER") or _started:
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        folder = tempfile.mkdtemp(prefix="groupfe-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        listener.bind(address := os.path.join(folder, "jobs"))
        listener.listen(1024)
        _started.append(_spawn(listener, preload))
        atexit.register(stop)
        os.environ[ADDRESS] = address


def _spawn(listener: socket.socket, preload: tuple[str, ...]) -> subprocess.Popen:
    source = str(Path(__file__).resolve().parents[3])
    # As in a job of its own, our folder comes after the standard library and before the packages.
    paths = f"import site, sys; sys.path.pop(0); sys.path.append({source!r}); site.main()"
    program = f"{paths}; from {__name__} import serve; serve()"
    return subprocess.Popen(
        [sys.executable, "-S", "-c", program, str(listener.fileno()), *preload],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        pass_fds=[listener.fileno()],
        env=os.environ | dict.fromkeys(THREAD_LIMITS, "1"),
    )


def start_early() -> None:
    """Let the server load while Snakemake does. A first build will need all the estimators."""
    start("pandas" if (STATE / "checked").exists() else "groupfe.project.settings.inspection")


def stop() -> None:
    """Later jobs import the libraries themselves."""
    os.environ.pop(ADDRESS, None)
    for server in _started:
        server.terminate()
        server.communicate()
    _started.clear()


def serve() -> None:
    listener = socket.socket(fileno=int(sys.argv[1]))
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, _reap)
    for module in sys.argv[2:]:
        _preload(module)
    # Standard input closes when the process that started the server ends, however it ends.
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        connection, streams = listener.accept()[0], []
        with connection, suppress(OSError, ValueError):
            streams = socket.recv_fds(connection, 1, 2)[1]
            with connection.makefile("rb") as stream:
                request = json.loads(stream.readline())
            _preload(request["function"].rpartition(".")[0])
            _preload(request["preload"])
            if not os.fork():
                listener.close()
                _work(connection, streams, request)
        for descriptor in streams:
            os.close(descriptor)


def _reap(*_: object) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


@cache
def _preload(module: str) -> None:
    with suppress(Exception):  # the job will meet the same error, and can report it
        load_module(module)
        if "matplotlib" in sys.modules:
            load_module("matplotlib.backends.backend_pdf")
            load_module("matplotlib.backends.backend_agg")
        if "numba" in sys.modules:  # which otherwise finishes loading with the first kernel
            load_module("numba.core.registry").cpu_target.target_context.refresh()


def _work(connection: socket.socket, streams: list[int], request: dict[str, Any]) -> NoReturn:
    reply: dict[str, Any] = {"exit": 1}
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for number, descriptor in enumerate(streams, start=1):
            os.dup2(descriptor, number)
            os.close(descriptor)
        os.chdir(request["folder"])
        os.environ.clear()
        os.environ.update(request["environment"])
        threading.Thread(target=_end_with_client, args=[connection], daemon=True).start()
        reply = {"result": load(request["function"])(*request["arguments"])}
    except ProjectError as error:
        reply = {"error": str(error)}
    except SystemExit as error:
        reply = {"exit": error.code}
    except KeyboardInterrupt:
        reply = {"exit": 130}
    except Exception as error:
        if why := why_not_written(error):
            reply = {"exit": f"Error: {why}."}
        else:
            traceback.print_exc()
    finally:
        try:
            with suppress(OSError):
                sys.stdout.flush()
                sys.stderr.flush()
            connection.sendall(json.dumps(reply).encode() + b"\n")
        finally:
            os._exit(0)


def _end_with_client(connection: socket.socket) -> None:
    """Snakemake cancels a job by killing its command, which is the client."""
    with suppress(OSError):
        connection.recv(1)
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(1)
    os._exit(1)
