"""What `auto` stands for in a design."""

from groupfe.data.exits import find_exit
from groupfe.design import Design
from groupfe.design.at_risk import require_time_for_exits
from groupfe.estimators import Auto, Estimator
from groupfe.estimators.auto import choose


def settle(design: Design, estimator: Estimator) -> tuple[Design, Estimator, str | None]:
    """The rows to use, the estimator, and why it was picked. Any other than `auto` stays."""
    if not isinstance(estimator, Auto):
        return design, estimator, None
    require_time_for_exits(design.panel, design.rows, design.outcome_name)
    event, stays = find_exit(design.panel) or (None, False)
    return design.at_risk_of(event=event) if stays else design, *choose(design.panel)
