"""Write tables and figures, each in one form for the paper and one for a browser."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from groupfe.project.typesetting.table import Table, fit_to_page
from groupfe.project.typesetting.templates import Latex, html_environment, latex_environment
from replication.exhibits.catalogue import BY_NAME, Exhibit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


LONG_TABLE = 48  # rows; a longer one runs over pages


class Output:
    def __init__(self, files: Sequence[Path], look: Mapping[str, Any]) -> None:
        self.files = {path.name: path for path in files}
        self.labels: Mapping[str, str] = look["labels"]
        self.draft: bool = look["draft"]

    def label(self, estimator: str, gamma: Any = None, groups: Any = None) -> str:
        name = self.labels.get(estimator, estimator)
        if pd.notna(gamma):
            return f"{name} γ = {gamma:g}"
        return f"{name} K = {groups:g}" if pd.notna(groups) else name

    def mark(self, synthetic: bool) -> str:
        return ", ".join(["SYNTHETIC"] * synthetic + ["DRAFT"] * self.draft)

    def table(
        self,
        exhibit: Exhibit | str,
        table: Table,
        synthetic: bool = False,
        caveats: Sequence[str] = (),
    ) -> None:
        """`caveats` are for a table that is used on its own. A paper has them in its text."""
        exhibit = BY_NAME[exhibit] if isinstance(exhibit, str) else exhibit
        panels, size, padding = fit_to_page(table)
        context = {
            "table": table,
            "caveats": caveats,
            "title": exhibit.title,
            "name": Latex(exhibit.name),
            "mark": self.mark(synthetic),
            "panels": panels,
            "size": size,
            "padding": padding,
            "long": (table.lines + 3) * len(panels) > LONG_TABLE + 3,
        }
        for ending, environment in (("tex", latex_environment()), ("html", html_environment())):
            text = environment.get_template(f"table.{ending}.j2").render(context)
            self.files[f"{exhibit.name}.{ending}"].write_text(text, encoding="utf-8")

    def figure(self, name: str, figure: "Figure", synthetic: bool = False) -> None:
        if self.mark(synthetic):
            figure.suptitle(self.mark(synthetic), fontweight="bold")
        figure.savefig(self.files[f"{name}.pdf"], metadata={"CreationDate": None})
        figure.savefig(self.files[f"{name}.png"], dpi=130)
