"""What every package's README says, filled in from the run."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from groupfe.project.package.comparison import ABSOLUTE, RELATIVE
from groupfe.project.package.provenance import STATEMENTS, SUPPLIED, Dataset, statements
from groupfe.project.running.workspace import TEX_PACKAGES
from groupfe.project.typesetting.exhibit import Exhibit
from groupfe.project.typesetting.text import series

Record = Mapping[str, Any]
BETWEEN_JOBS = 10  # seconds; a longer pause lies between two runs


def render_readme(
    template: str,
    *,
    stated: Mapping[str, Any],
    datasets: Sequence[Dataset],
    records: Sequence[Record],
    exhibits: Sequence[Exhibit],
    source: Path,
    **others: Any,
) -> str:
    """`stated` is what the authors say of themselves and their rights. `source` is the paper's."""
    makers = {name: record for record in records for name in record["outputs"]}
    steps: dict[str, list[Record]] = {}
    for record in records:
        steps.setdefault(record["function"], []).append(record)
    pins = re.findall(r"^([\w.-]+)==(\S+)", Path("requirements.lock").read_text(), re.MULTILINE)
    environment = Environment(
        loader=FileSystemLoader("workflow/report"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"program": _program, "cell": _as_text, "series": series}
    environment.filters["duration"] = lambda s: (
        f"{s / 60:.1f} minutes" if s > 90 else f"{s:.0f} seconds"
    )
    return environment.get_template(template).render(
        authors=stated.get("authors", []),
        has_manuscript=stated.get("manuscript", True),
        statements={STATEMENTS[key]: made for key, made in statements(stated, datasets).items()},
        unstated=SUPPLIED,
        datasets=datasets,
        records=records,
        steps=steps,
        exhibits=list(_listed(exhibits, source.read_text(encoding="utf-8"), makers)),
        pins=dict(pins),
        tex=TEX_PACKAGES,
        tolerance=(RELATIVE, ABSOLUTE),
        wall_seconds=wall_seconds(records),
        results_mb=sum(Path(name).stat().st_size for name in makers) / 2**20,
        **others,
    )


def _program(function: str) -> str:
    return f"`src/replication/{function.rpartition('.')[0].replace('.', '/')}.py`"


def _as_text(text: str) -> str:
    """An address stays as it is, so that it can be copied."""
    parts = re.split(r"(https?://[^\s<>|()]*[^\s<>|().,;])", " ".join(text.split()))
    return "".join(
        f"<{part}>" if place % 2 else re.sub(r"([\\|<*`\[&#~]|\b_|_\b)", r"\\\1", part)
        for place, part in enumerate(parts)
    )


def wall_seconds(records: Sequence[Record]) -> float:
    """For how long any job was at work."""
    total, reached = 0.0, float("-inf")
    for began, seconds in sorted((one.get("began", 0), one["seconds"]) for one in records):
        start = reached if began < reached + BETWEEN_JOBS else began
        reached = max(reached, began + seconds)
        total += reached - start
    return total


def _listed(
    exhibits: Sequence[Exhibit], source: str, makers: Mapping[str, Record]
) -> Iterator[tuple]:
    """Numbered in the order in which the paper includes them."""
    source = re.sub(r"(?<!\\)%.*", "", source)
    for kind in ("table", "figure"):
        by_name = {exhibit.name: exhibit for exhibit in exhibits if exhibit.kind == kind}
        # A float of the author's own takes a number too.
        floats = re.findall(rf"\\begin\{{{kind}\*?\}}|(?<=\\input\{{{kind}s/)\w+", source)
        if kind == "figure":
            floats = re.findall(r"(?s)\\begin\{figure\*?\}.*?\\end\{figure", source)
            floats = [[*re.findall(r"\{figures/(\w+)", one), ""][0] for one in floats]
        numbers = {name: f"{kind.title()} {n}" for n, name in enumerate(floats, start=1)}
        for name in dict.fromkeys([*(name for name in floats if name in by_name), *by_name]):
            exhibit = by_name[name]
            maker = makers[exhibit.typeset]
            shown = [n for n in maker["inputs"] if exhibit.reads in ("", Path(n).stem)]
            direct = {makers[n]["function"] for n in shown if n in makers}
            programs = [*sorted(_simulators(shown, makers)), *sorted(direct)]
            yield numbers.get(name, "Not in the paper"), exhibit, maker, programs


def _simulators(files: Sequence[str], makers: Mapping[str, Record]) -> set[str]:
    """The steps that drew the replications behind these files, however far back."""
    found = {makers[name]["function"] for name in files if name.endswith(".parquet")}
    earlier = {name for file in files for name in makers.get(file, {}).get("inputs", ())}
    return found | (_simulators(sorted(earlier), makers) if earlier else set())
