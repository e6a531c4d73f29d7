"""The error for problems that the person running the pipeline can mend."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
NO_RIGHT = (errno.EROFS, errno.EACCES, errno.EPERM)


class ProjectError(ValueError):
    """Shown as a message, without a traceback."""


def why_not_written(error: BaseException | None) -> str:
    """If a full disk or a read-only folder lies behind this error, what to say. Otherwise empty."""
    while error is not None:
        if isinstance(error, OSError) and error.errno in NO_ROOM:
            return (
                f"the disk is full, or a quota is used up ({error.strerror}). Make room, and run "
                "again"
            )
        if isinstance(error, OSError) and error.errno in NO_RIGHT:
            return (
                f"there is no access to {error.filename or 'this folder'} ({error.strerror}). "
                "Change the permissions, or copy the project to a folder that you can write to"
            )
        error = error.__cause__ or error.__context__
    return ""


@contextmanager
def ending_on_error() -> Iterator[None]:
    """Snakemake would bury the message in a traceback."""
    try:
        yield
    except ProjectError as error:
        sys.exit(f"Error: {error}")
