"""A table of plain text, which every printed form is made from."""

from dataclasses import dataclass, field, replace
from typing import Any


class BoldCell(str):
    """A cell that the reader should notice; set in bold."""

    strong = True


@dataclass
class Cells:
    header: list[str]
    blocks: list[tuple[str, list[list[str]]]]  # each with a heading, which may be empty
    notes: str
    spans: list[tuple[str, int]] = field(default_factory=list)  # headings above the header

    def to_json(self) -> dict[str, Any]:
        """A cell in bold becomes a list that holds its text."""
        blocks = [
            [heading, [[[c] if isinstance(c, BoldCell) else c for c in row] for row in rows]]
            for heading, rows in self.blocks
        ]
        return vars(self) | {"blocks": blocks}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Any:
        blocks = [
            (heading, [[BoldCell(*c) if isinstance(c, list) else c for c in row] for row in rows])
            for heading, rows in stored["blocks"]
        ]
        return replace(cls(**stored), blocks=blocks)
