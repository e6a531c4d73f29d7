"""Draw the figure of concepts.md: python docs/concepts_figure.py"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import expit

import groupfe

UNITS, SIGMA, PERIODS = 5000, 2.0, (3, 4, 6, 8, 12, 16)
STYLES = {
    "pooled": ("Pooled", "x:", "0.4"),
    "gfe": ("GFE", "o-", "black"),
    "fe": ("Fixed effects", "s--", "#b2182b"),
    "fixed_t": ("Fixed-T", "D-", "#2166ac"),
}


def fits(periods: int, lag: float, estimators: list[str]) -> tuple[dict[str, groupfe.Fit], float]:
    """Of a panel with so many modelled periods, and the true effect of its lagged outcome."""
    rng, shape = np.random.default_rng(periods), (UNITS, periods + (lag != 0))
    effect, x = rng.normal(0, SIGMA, (UNITS, 1)), rng.normal(size=shape)
    y, errors = np.zeros(shape), rng.logistic(size=shape)
    for t in range(shape[1]):
        y[:, t] = effect[:, 0] + x[:, t] + lag * y[:, t - 1] + errors[:, t] > 0
    unit, period = np.indices(shape)
    data = pd.DataFrame({"id": unit.ravel(), "t": period.ravel(), "x": x.ravel(), "y": y.ravel()})
    formula = "y ~ lag(y) + x" if lag else "y ~ x"
    found = {e: groupfe.fit(formula, data, unit="id", time="t", estimator=e) for e in estimators}
    return found, (expit(effect + x + lag) - expit(effect + x)).mean()


def main() -> None:
    warnings.simplefilter("ignore", groupfe.GroupfeWarning)
    static = [fits(periods, 0, ["fe", "fixed_t:window=6"])[0] for periods in PERIODS]
    estimators = ["pooled", "gfe", "fe", "fixed_t:window=6"]
    dynamic, truths = zip(*(fits(periods, 1, estimators) for periods in PERIODS), strict=True)
    figure = Figure(figsize=(10.5, 3.3), layout="constrained")
    separation, bias, dependence = figure.subplots(1, 3)

    def draw(axes, estimator: str, values: list[float]) -> None:
        label, style, colour = STYLES[estimator.partition(":")[0]]
        axes.plot(PERIODS, values, style, color=colour, label=label, markersize=4)

    for name in static[0]:
        draw(separation, name, [own[name].dropped_pct for own in static])
        draw(bias, name, [own[name].coef().estimate["x"] for own in static])
    for name in estimators:
        draw(dependence, name, [own[name].ape().estimate["lag(y)"] for own in dynamic])
    truth = {"color": "#f4c542", "linewidth": 5, "zorder": 0}
    bias.axhline(1, **truth)
    dependence.axhline(np.mean(truths), label="Truth", **truth)
    separation.set(title="Separation", ylabel="Units dropped (%)")
    bias.set(title="Incidental-parameter bias", ylabel="Coefficient in a static logit")
    dependence.set(title="State dependence", ylabel="APE of the lagged outcome")
    for axes in figure.axes:
        axes.set(xlabel="Number of periods", xticks=PERIODS)
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*dependence.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(Path(__file__).with_name("concepts.png"), dpi=90)


if __name__ == "__main__":
    main()
