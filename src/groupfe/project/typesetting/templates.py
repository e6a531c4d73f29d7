"""Jinja for LaTeX, in which every value is escaped unless it is marked as markup."""

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from groupfe.output.latex import escape
from groupfe.project.typesetting import text


class Latex(str):
    """Markup, to be inserted as it is."""


def latex_environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader("paper"),
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
        comment_end_string="#>",
        finalize=lambda value: value if isinstance(value, Latex) else escape(value),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "raw": Latex,
        "n": text.number,
        "g": text.general,
        "span": text.span,
        "series": text.series,
        "percents": lambda shares: text.span(100 * shares, 0) + "%",
        "pct": lambda share, digits=0: text.number(100 * share, digits) + "%",
    }
    return environment


def html_environment() -> Environment:
    return Environment(loader=FileSystemLoader("paper"), autoescape=True, undefined=StrictUndefined)
