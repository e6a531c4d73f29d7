"""One look for all figures. Shape and dash tell series apart, so they read in greyscale."""

from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

WIDTH = 6.3  # inches: the paper's text width
SERIES = {
    "gfe": ("o", "-", "black"),
    "gfe_auto": ("X", "-", "#01887a"),
    "fe": ("s", "--", "#b2182b"),
    "bc": ("^", "-.", "#2166ac"),
    "bc_all": ("v", "-.", "#2166ac"),
    "jackknife": ("D", ":", "#1b7837"),
    "cre": ("P", "-", "#e08214"),
    "cre_groups": ("*", "--", "#762a83"),
    "pooled": ("x", (0, (1, 1)), "0.4"),
}


def use_style() -> None:
    mpl.rcParams.update(
        {
            "font.family": "STIXGeneral",
            "font.size": 10,
            "axes.titlesize": 10,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "legend.frameon": False,
            "lines.linewidth": 1.2,
            "lines.markersize": 4,
            "pdf.fonttype": 42,
            "mathtext.fontset": "stix",
        }
    )


def new_figure(height: float) -> Figure:
    use_style()
    mpl.rcParams["text.parse_math"] = False  # labels are the user's text
    return Figure(figsize=(WIDTH, height), layout="constrained")


def line(estimator: str, markers: bool = True) -> dict[str, Any]:
    marker, dashes, colour = SERIES[estimator]
    return {"marker": marker if markers else None, "linestyle": dashes, "color": colour}


def legend_below(figure: Figure, columns: int) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        entries |= {
            text: mark for mark, text in zip(*axes.get_legend_handles_labels(), strict=True)
        }
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)
