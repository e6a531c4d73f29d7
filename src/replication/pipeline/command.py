"""What `./run` does once its environment is there: choose a target, and start Snakemake."""

import io
import os
import re
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

from snakemake.utils import update_config

from groupfe.project.errors import ProjectError
from groupfe.project.running import progress
from groupfe.project.settings.mistakes import read_settings
from groupfe.project.study import FOLDER
from replication.pipeline import configuration


def main(arguments: Sequence[str]) -> int:
    from snakemake import cli
    from snakemake.exceptions import print_exception
    from snakemake.settings.enums import Quietness

    with configuration.ending_on_error():
        is_update = list(arguments[:1]) == ["update"]
        rest = _after_command(list(arguments[is_update:]))
        said = io.StringIO()
        try:
            with redirect_stderr(said):
                parser, options = cli.parse_args(["--cores", "all", *rest])
        except SystemExit as error:
            if not error.code:
                raise
            why = said.getvalue().strip().rpartition("error: ")[2]
            raise ProjectError(f"{why}. ./run help lists the commands") from None
        configuration.require_own_folder(".", options.directory or ".")
        options.config = [_nested(entry) for entry in options.config or ()] or None
        files = ["config.yaml", *(options.configfile or ())]
        written = [read_settings(Path(file)) for file in files]
        if is_update:
            return _update(options, [*written, cli.parse_config(options.config)], files)
    if not (options.verbose or options.printshellcmds or options.quiet or options.dryrun):
        progress.wanted, options.quiet = True, {Quietness.HOST}
    # One analysis that fails is no reason to give up the others.
    options.keep_going |= "REPLICATION_STUDY" in os.environ
    try:
        return not cli.args_to_api(options, parser)
    except Exception as error:
        print_exception(error)
        return 1


def _after_command(arguments: list[str]) -> list[str]:
    """The rest is for Snakemake. The environment carries the choice, to a cluster's jobs too."""
    if arguments[:1] == ["quick"]:
        os.environ["REPLICATION_QUICK"] = "1"
        arguments = arguments[1:]
    command, name = [*arguments, "", ""][:2]
    if command == "study" and (not name or name.startswith("-")):
        known = ", ".join(sorted(path.stem for path in FOLDER.glob("*.yaml")))
        raise ProjectError(f"name the study: ./run study NAME. In {FOLDER}/ are {known}")
    if command == "study" or (command == "package" and _is_study(name)):
        os.environ["REPLICATION_STUDY"] = Path(name).stem if name.endswith(".yaml") else name
        return ["package"] * (command == "package") + arguments[2:]
    return arguments


def _is_study(name: str) -> bool:
    """And not a flag, a file or a rule to build beside the package."""
    rules = "".join(path.read_text() for path in Path("workflow/rules").glob("*.smk"))
    is_rule = name == "all" or f" as {name} with:" in rules
    return bool(re.fullmatch(r"\w+", name)) and (not is_rule or (FOLDER / f"{name}.yaml").exists())


def _nested(entry: str) -> str:
    """Snakemake takes no dots in a key, though that is how the manual names one."""
    key, equals, value = entry.partition("=")
    if not (equals and re.fullmatch(r"[A-Za-z_]\w+(\.\w+)*", key)):
        raise ProjectError(
            f"--config, at {entry}: write key=value, like simulation.replications=2000. A target "
            "goes before --config"
        )
    top, *inner = key.split(".")
    if not inner:
        return entry
    if value[:1] not in ("[", "{", "'", '"'):
        value = "'" + value.replace("'", "''") + "'"  # the schema gives it its type
    return f"{top}=" + "".join(f"{{{name}: " for name in inner) + value + "}" * len(inner)


def _update(options: Any, layers: Sequence[dict[str, Any]], files: Sequence[str]) -> int:
    from importlib import import_module

    if options.targets or options.dryrun:
        raise ProjectError("./run update takes only --config and --configfile")
    config: dict[str, Any] = {}
    for layer in layers:
        update_config(config, layer)
    if config.get("study"):
        raise ProjectError("this is a study's package, which has no World Bank series")
    configuration.prepare(config, files, layers[-1], None, is_main=False)
    # By name, so that a study's package need not hold it.
    print(import_module("replication.sources.refresh").refresh(config), file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
