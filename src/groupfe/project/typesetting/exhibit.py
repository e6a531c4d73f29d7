"""A table or a figure, and its files."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Exhibit:
    kind: str  # "table" or "figure"
    name: str
    title: str
    reads: str = ""  # which of its section's result files it shows; by default all
    folder: str = ""  # of a study with a paper of its own

    @property
    def shown(self) -> str:
        """The form for a browser."""
        ending = "html" if self.kind == "table" else "png"
        return f"{self.folder or 'results'}/{self.kind}s/{self.name}.{ending}"

    @property
    def typeset(self) -> str:
        ending = "tex" if self.kind == "table" else "pdf"
        return f"{self.folder or 'results/paper'}/{self.kind}s/{self.name}.{ending}"

    @property
    def cells(self) -> str:
        """A study's table as JSON, from which other forms can be made."""
        return f"{self.folder}/tables/{self.name}.json"

    @property
    def files(self) -> list[str]:
        has_cells = self.folder and self.kind == "table"
        return [self.shown, self.typeset, *([self.cells] if has_cells else [])]
