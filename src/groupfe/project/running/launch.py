"""Start Snakemake in this process, with a short account of its jobs on the terminal."""

import io
import logging
import re
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import redirect_stderr
from typing import Any

from groupfe.project.errors import ProjectError, why_not_written
from groupfe.project.running import progress, workspace


def parse(arguments: Sequence[str], where_help_is: str) -> tuple[Any, Any]:
    """Snakemake's parser and options. `--config` takes keys with dots."""
    from snakemake import cli

    said = io.StringIO()
    try:
        with redirect_stderr(said):
            parser, options = cli.parse_args(["--cores", "all", *arguments])
    except SystemExit as error:
        if not error.code:
            raise
        why = said.getvalue().strip().rpartition("error: ")[2]
        raise ProjectError(f"{why}. {where_help_is}") from None
    options.config = [nested(entry) for entry in options.config or ()] or None
    return parser, options


def run(parser: Any, options: Any) -> int:
    from snakemake import cli
    from snakemake.exceptions import print_exception
    from snakemake.settings.enums import Quietness

    workspace.require_writable()
    logging.raiseExceptions = False  # on a full disk, each line of the log would bring a traceback
    if not (options.verbose or options.printshellcmds or options.quiet or options.dryrun):
        progress.wanted, options.quiet = True, {Quietness.HOST}
    signal.signal(signal.SIGINT, _interrupt)
    status = 1
    try:
        status = int(not cli.args_to_api(options, parser))
    except KeyboardInterrupt:
        progress.interrupted = True
    except Exception as error:
        if why := why_not_written(error):
            print(f"Error: {why}.", file=sys.stderr)
        elif not progress.interrupted:
            print_exception(error)
    # Snakemake's scheduler leaves wake-up calls pending, and Python would wait a second for them.
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
    if progress.interrupted:
        print(f"\nInterrupted. {progress.KEPT}", file=sys.stderr)
        return 130
    return status


def _interrupt(*_: object) -> None:
    progress.interrupted = True
    raise KeyboardInterrupt


def nested(entry: str) -> str:
    """Snakemake takes no dots in a key, though that is how the manual names one."""
    key, equals, value = entry.partition("=")
    if not (equals and re.fullmatch(r"[A-Za-z_]\w+(\.[\w-]+)*", key)):
        raise ProjectError(
            f"--config, at {entry}: write key=value, with dots between the parts of a key, like "
            "analyses.check.draws=200. A target goes before --config"
        )
    top, *inner = key.split(".")
    if not inner:
        return entry
    if value[:1] not in ("[", "{", "'", '"'):
        value = "'" + value.replace("'", "''") + "'"  # the schema gives it its type
    return f"{top}=" + "".join(f"{{{name}: " for name in inner) + value + "}" * len(inner)
