"""Call a function in the run's job server if there is one, and otherwise in this process."""

import gc
import json
import os
import socket
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from groupfe.project.errors import ProjectError

ADDRESS = "GROUPFE_JOB_SERVER"  # the environment variable that holds the socket's path
KILLED = "the job was killed without a message, as happens when memory runs out"


def call(function: str, arguments: Sequence[Any], preload: str = "") -> Any:
    """The arguments and the result must suit JSON. `preload` is a module that the call needs."""
    if (connection := _connect()) is None:
        if sys.flags.no_site:
            import site

            site.main()
        return load(function)(*arguments)
    request: dict[str, Any] = {"function": function, "arguments": arguments, "preload": preload}
    request |= {"folder": os.getcwd(), "environment": dict(os.environ)}
    sys.stdout.flush()
    sys.stderr.flush()
    with connection, connection.makefile("rb") as stream:
        socket.send_fds(connection, [b"\n"], [1, 2])
        connection.sendall(json.dumps(request).encode() + b"\n")
        reply = json.loads(stream.readline() or json.dumps({"exit": f"Error: {KILLED}."}))
    if "error" in reply:
        raise ProjectError(reply["error"])
    return reply["result"] if "result" in reply else sys.exit(reply["exit"])


def _connect() -> socket.socket | None:
    if not os.environ.get(ADDRESS):
        return None
    connection = socket.socket(socket.AF_UNIX)
    try:
        connection.connect(os.environ[ADDRESS])
    except OSError:
        connection.close()
        return None
    return connection


def load(function: str) -> Any:
    module, _, name = function.rpartition(".")
    return getattr(load_module(module), name)


def load_module(module: str) -> Any:
    """Imports leave no garbage, and looking for some takes a fifth of a short job's time."""
    gc.disable()
    try:
        return import_module(module)
    finally:
        gc.freeze()
        gc.enable()
