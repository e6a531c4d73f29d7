"""The `groupfe` command. Nothing heavy is imported until its arguments are parsed."""

import sys
from collections.abc import Sequence

from groupfe.cli.arguments import ESTIMATORS, PROJECT_COMMANDS, build_parser
from groupfe.errors import GroupfeError
from groupfe.notes import as_warnings, held_back, silence

__all__ = ["ESTIMATORS", "build_parser", "main"]


def main(argv: Sequence[str] | None = None) -> int:
    argv = list(sys.argv[1:] if argv is None else argv)
    if argv and argv[0] in PROJECT_COMMANDS:
        return _run_project_command(argv)
    arguments = build_parser().parse_args(argv)
    failure = None
    with held_back() as notes:
        try:
            from groupfe.cli.commands import run

            with silence(*arguments.silence):
                run(arguments, notes)
        except BrokenPipeError:
            return 1
        except (GroupfeError, OSError) as error:
            failure = error
        except KeyboardInterrupt:
            return 130
    for note in as_warnings(notes):
        print(f"warning: {note} [{note.code}]", file=sys.stderr)
    if failure is not None:
        print(f"groupfe: error: {failure}", file=sys.stderr)
    return 0 if failure is None else 2


def _run_project_command(argv: list[str]) -> int:
    from groupfe.project import commands
    from groupfe.project.errors import ProjectError

    own = len(argv)
    if argv[0] not in ("new", "verify") and not {"-h", "--help"} & set(argv):
        own = 2 if argv[1:] and not argv[1].startswith("-") else 1  # the rest is for Snakemake
    try:
        return commands.run(build_parser().parse_args(argv[:own]), argv[own:])
    except (ProjectError, GroupfeError, OSError) as error:
        print(f"groupfe: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
