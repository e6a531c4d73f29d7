"""The dynamic designs beyond the paper's, by name. `variants` draws them."""

from typing import NamedTuple

EXACT, LASTING = "GFE's model is exactly right", "Time-invariant unit effects"
STAYERS, BEYOND = "Some units hardly ever change", "Other sources of persistence"


class Setting(NamedTuple):
    title: str
    family: str
    loading: float
    periods: int = 8
    correlation: float = 0.0  # of neighbouring periods' errors
    state_dependence: bool = True
    lag: float = 0.5  # the coefficient of the lagged outcome, if there is state dependence


VARIANTS = {
    "no_effect": Setting("No unit effect", EXACT, 1.0),
    "two_groups": Setting("Two visible groups", EXACT, 1.0),
    "normal": Setting("The paper's dynamic design", LASTING, 1.0),
    "half": Setting("Loading 0.5", LASTING, 0.5),
    "quarter": Setting("Loading 0.25", LASTING, 0.25),
    "unrelated": Setting("Loading 0", LASTING, 0.0),
    "short": Setting("Four periods, loading 0.25", LASTING, 0.25, 4),
    "skewed": Setting("Skewed", LASTING, 0.25),
    "two_points": Setting("Two points", LASTING, 0.25),
    "curved": Setting("Curved", LASTING, 1.0),
    "heteroskedastic": Setting("Heteroskedastic", LASTING, 1.0),
    "stayers": Setting("Movers and stayers", STAYERS, 0.25, 5, lag=1.5),
    "serial": Setting("Serial correlation", BEYOND, 1.0, correlation=0.4),
    "negative": Setting("Negative serial correlation", BEYOND, 1.0, correlation=-0.3),
    "spurious": Setting("No state dependence", BEYOND, 1.0, 8, 0.6, state_dependence=False),
    "drifting": Setting("Drifting effect", BEYOND, 1.0),
    "feedback": Setting("Feedback to a regressor", BEYOND, 1.0),
}


def title_of(design: str) -> str:
    return VARIANTS[design].title if design in VARIANTS else f"The paper's {design} design"
