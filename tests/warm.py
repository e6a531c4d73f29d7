"""Run a command in a process of its own, forked from one that has imported the libraries.

Importing Snakemake, pandas and numba takes four times as long as most commands that the tests run.
Our own code is imported anew by each command, from the project's own copy.
"""

import atexit
import multiprocessing
import os
import runpy
import signal
import sys
import tempfile
import traceback
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["warm_libraries"])


def run_module(folder, module, arguments, environment):
    """As `python -m module`. Returns its exit status and all that it printed."""
    tests = str(Path(__file__).parent)
    with tempfile.NamedTemporaryFile("r") as output:
        request = str(folder), module, [*map(str, arguments)], os.environ | environment, output.name
        process = _CONTEXT.Process(target=_main, args=request)
        before, os.environ["PYTHONPATH"] = os.environ.get("PYTHONPATH", ""), tests
        try:
            process.start()  # the first time, this starts the process that has the libraries
        finally:
            os.environ["PYTHONPATH"] = before
        process.join(600)
        if process.is_alive():
            os.killpg(process.pid, signal.SIGKILL)
        return process.exitcode, output.read()


def _main(folder, module, arguments, environment, output):
    os.setsid()
    os.chdir(folder)
    for descriptor in (1, 2):
        os.dup2(os.open(output, os.O_WRONLY | os.O_APPEND), descriptor)
    os.environ.clear()
    os.environ.update(environment)
    ours = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    sys.path[:] = [folder, *map(os.path.abspath, ours), *sys.modules["warm_libraries"].PATH]
    sys.argv[:], sys.dont_write_bytecode = [module, *arguments], False
    try:
        _fork_job_server()
        runpy.run_module(module, run_name="__main__", alter_sys=True)
    finally:
        atexit._run_exitfuncs()


def _fork_job_server():
    """The command would start a new interpreter for it, which imports the libraries again."""
    from groupfe.project.running import server

    class Forked:
        def __init__(self, listener, preload):
            waiting, self.alive = os.pipe()
            if (pid := os.fork()) == 0:
                try:
                    os.close(self.alive)
                    sys.stdin = open(waiting)  # noqa: SIM115
                    sys.argv[1:] = [str(os.dup(listener.fileno()))]
                    server.serve()
                except BaseException:
                    traceback.print_exc()
                os._exit(0)
            self.pid = pid

        def terminate(self):
            os.kill(self.pid, signal.SIGTERM)

        def communicate(self):
            os.waitpid(self.pid, 0)

    server._spawn = Forked
    server.start()  # now, while this process has no other threads
