"""Cut replications into jobs."""

import re
from math import ceil
from pathlib import Path


def plan(folder: Path, replications: int, size: int) -> list[Path]:
    """Files that together cover the replications. Those on disk are kept, whatever their size."""
    names = (re.fullmatch(r"(\d+)-(\d+)", path.stem) for path in folder.glob("*.parquet"))
    done = [(int(name[1]), int(name[2])) for name in names if name]
    paths, first = [], 0
    while first < replications:
        ends = [last for start, last in done if start == first and last < replications]
        later = [start for start, last in done if start > first and last < replications]
        last = max(ends, default=min([(first // size + 1) * size, replications, *later]) - 1)
        paths.append(folder / f"{first}-{last}.parquet")
        first = last + 1
    return paths


def even_size(replications: int, most: float) -> int:
    """Of the fewest chunks that have at most so many each."""
    return ceil(replications / ceil(replications / max(int(most), 1)))
