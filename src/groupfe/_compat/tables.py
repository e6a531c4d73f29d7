"""Tables as release 0.3.0 laid them out, in terms of today's."""

from typing import Any

import pandas as pd

from groupfe.output import formats
from groupfe.output.tables import Layout, Rows, lay_out


def side_by_side(table: pd.DataFrame, *options: Any) -> tuple[list[str], Rows, Rows]:
    """The header, the estimates over their standard errors, and the foot."""
    cells = lay_out(table, Layout(*options))
    return cells.header, cells.blocks[0][1], cells.blocks[1][1]


def as_text(table: pd.DataFrame, *options: Any) -> str:
    return formats.as_text(lay_out(table, Layout(*options)))


def as_latex(table: pd.DataFrame, *options: Any) -> str:
    return formats.as_latex(lay_out(table, Layout(*options)))
