"""Keep the last good results through a build that fails, and mark them as out of date.

Snakemake deletes a job's outputs before it runs. So they are copied first, and come back if the
job fails. They come back with a date before all their inputs, and Snakemake forgets how they were
made, so that any later build remakes them.
"""

import os
import shutil
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from groupfe.errors import listing
from groupfe.project.files import OUT_OF_DATE, STATE, read_json, sha256, write_json

COPIES = STATE / "last_good"
OWN_OUTPUTS = STATE / "own_outputs.json"
LONG_AGO = 946_684_800  # the start of 2000
NOTICE = (
    "The last build did not finish. These files are from an earlier one, and are out of date.\n"
    "The next build that finishes removes this notice.\n\n"
)


def keep(outputs: Iterable[str]) -> None:
    """`outputs` are those of the engine's jobs that are about to run."""
    for path in (path for path in map(Path, outputs) if path.is_file()):
        (copy := COPIES / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)


def restore(unfinished: Iterable[str], forget: Callable[[str], object]) -> list[str]:
    """Returns what to tell the user. `unfinished` are the outputs of the jobs that did not finish,
    and `forget` removes Snakemake's record of a file."""
    stale = []
    for path in map(Path, unfinished):
        if not path.exists() and (copy := COPIES / path).is_file():
            forget(path.as_posix())
            os.utime(copy, (LONG_AGO, LONG_AGO))
            path.parent.mkdir(parents=True, exist_ok=True)
            copy.replace(path)  # which needs no room on the disk
        stale += [path.as_posix()] if path.is_file() else []
    shutil.rmtree(COPIES, ignore_errors=True)
    shown = [name for name in stale if "/." not in name and not name.endswith(".lines")]
    if not shown:
        return []
    shown.sort(key=lambda name: (not name.endswith("paper.pdf"), name.count("/"), name))
    with suppress(OSError):
        OUT_OF_DATE.write_text(NOTICE + "".join(f"{name}\n" for name in shown), encoding="utf-8")
    return [f"Kept from an earlier build, and out of date: {listing(shown, 3)}. See {OUT_OF_DATE}."]


def discard(is_complete: bool) -> None:
    """After a build without a failure. One of only some files leaves the others as they were."""
    shutil.rmtree(COPIES, ignore_errors=True)
    if is_complete:
        OUT_OF_DATE.unlink(missing_ok=True)


def own_checksums() -> dict[str, str]:
    """Of the files that the user's own rules wrote, as they wrote them."""
    return read_json(OWN_OUTPUTS) if OWN_OUTPUTS.exists() else {}


def note_own_outputs(names: Iterable[str], are_made: bool) -> None:
    """Those of the user's rules are forgotten before they run, and recorded once they have."""
    known = own_checksums()
    for name in (names := list(names)):
        known.pop(name, None)
        if are_made and Path(name).is_file():
            known[name] = sha256(Path(name))
    if names:
        write_json(OWN_OUTPUTS, known)
