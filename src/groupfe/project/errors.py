"""The error for problems that the person running the pipeline can mend."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


class ProjectError(ValueError):
    """Shown as a message, without a traceback."""


@contextmanager
def ending_on_error() -> Iterator[None]:
    """Snakemake would bury the message in a traceback."""
    try:
        yield
    except ProjectError as error:
        sys.exit(f"Error: {error}")
