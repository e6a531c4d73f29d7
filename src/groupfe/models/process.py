"""How a model makes its outcomes: 1 where index + loading eta + error > 0."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from groupfe.data.links import Link
from groupfe.data.panel import Panel


class Process:
    """With independent errors, and initial outcomes that stay as observed.

    Arrays are by outcome: the panel's, and in a subclass then those of its initial rows.
    """

    has_memory = False  # whether an error follows the last one

    def __init__(
        self, panel: Panel, link: Link, index_at: Callable[[np.ndarray], np.ndarray], sigma: float
    ) -> None:
        """`index_at` is for other values of the panel's terms. `sigma` is the unit effect's."""
        self.panel, self.link, self.index_at = panel, link, index_at
        self.unit, self.y, self.loading = panel.unit, panel.y, np.full(panel.n_obs, sigma)
        self.order = np.arange(panel.n_obs)  # by unit and period

    def indices(self, terms_by_state: Iterable[np.ndarray]) -> np.ndarray:
        """States by outcomes. A state is a binary number, whose first bit is the last outcome."""
        return np.array(list(map(self.index_at, terms_by_state)))

    def places_earlier(self, lag: int, in_panel: np.ndarray) -> np.ndarray:
        """By the panel's rows: the outcome that is drawn so many periods back, or -1."""
        return in_panel

    def places_before_initial_rows(self) -> np.ndarray:
        """The same for the unit's last outcome before each initial row."""
        return np.empty(0, dtype=np.int64)

    def unit_draws(self, rng: np.random.Generator) -> np.ndarray:
        """Of eta, by unit."""
        return rng.standard_normal(self.panel.n_units)

    def errors(self, rng: np.random.Generator, waves: Sequence[np.ndarray]) -> np.ndarray:
        """`waves` are places in `order`: each unit's first outcome, then its second, and so on."""
        return (rng.logistic if self.link.name == "logit" else rng.normal)(size=len(self.y))

    def with_initial_rows(
        self, drawn: Panel, initial_rows: np.ndarray, first_lags: np.ndarray
    ) -> Panel:
        """With the initial outcomes that were drawn; `first_lags` is lags by units."""
        return drawn
