"""Read a project's study.yaml, with any settings of the command line on top."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from snakemake.utils import update_config

from groupfe.project.errors import ProjectError
from groupfe.project.files import RESULTS, SETTINGS
from groupfe.project.settings import checking, schema
from groupfe.project.settings.mistakes import Keys, note_repeated_keys, read_settings, refuse


class ProjectSettings:
    def __init__(self, files: Sequence[str | Path], typed: Mapping[str, Any]) -> None:
        """`files` and then `typed` overrule study.yaml. Raises if the rules cannot be made."""
        if not SETTINGS.exists():
            raise ProjectError(
                f"{Path.cwd()} has no {SETTINGS}. Go to a project's folder, or start a project "
                "with groupfe new"
            )
        self.origins: dict[Path, Keys] = {Path(file): () for file in (SETTINGS, *files)}
        self.typed, written = typed, dict[str, Any]()
        for layer in (*map(read_settings, self.origins), typed):
            update_config(written, layer)
        self.study = schema.complete(written, schema.of_study())
        self._unknown, malformed = schema.violations(self.study, schema.of_study())
        if malformed:
            refuse(self._unknown + malformed, self.origins, typed)

    def check(self, is_made: Callable[[str], bool]) -> None:
        """Called once the user's own rules are known, since those may make the data."""
        found = checking.mistakes_in(self.study, RESULTS, is_made)
        refuse(self._unknown + found, self.origins, self.typed)
        note_repeated_keys(self.origins)
