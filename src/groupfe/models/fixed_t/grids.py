"""The values of the unit effect at which bias is made small, and those at which it is checked."""

from functools import cache

import numpy as np
from scipy import special

from groupfe.data.links import Link
from groupfe.kernels.histories import LARGEST_INDEX
from groupfe.kernels.lanes import LANES

# All lengths are in logits.
MARGIN = 5.0  # by which evenly spaced nodes reach beyond the range of a window's index
TAIL = 6.0  # by which the last few nodes reach further still
WIDEST_SPACING = 1.0
FEWEST_NODES, MOST_NODES = 3 * LANES, 16 * LANES
EVEN_SHARE = 0.02  # of the working distribution, so that no history has next to no probability

CHECK_SPACING, CHECK_MARGIN = 0.4, 3.5
CHECK_TAIL_NODES, CHECK_GROWTH = 12, 1.35  # the last node lies over 50 logits further out


def logit_scale(link: Link) -> float:
    """The length of one logit, in this link's index."""
    return 0.55 if link.name == "probit" else 1.0


def count_nodes(half_range: np.ndarray) -> np.ndarray:
    needed = np.ceil(2 * (half_range + MARGIN) / WIDEST_SPACING / LANES) * LANES
    return needed.clip(FEWEST_NODES, MOST_NODES).astype(int)


def fitting_nodes(half_range: np.ndarray, count: int) -> np.ndarray:
    """Windows by nodes, around zero."""
    even = np.linspace(-1, 1, count)
    return (half_range[:, None] + MARGIN) * even + TAIL * even**9


def working_weights(nodes: np.ndarray, centre: np.ndarray, sigma: float) -> np.ndarray:
    """A logistic distribution's mass near each node. Its tails are those of a t with 9 degrees."""
    edges = ((nodes[:, 1:] + nodes[:, :-1]) / 2 - centre[:, None]) / sigma
    mass = np.diff(special.expit(edges * np.pi / np.sqrt(3)), prepend=0, append=1)
    return (1 - EVEN_SHARE) * mass + EVEN_SHARE / nodes.shape[1]


def count_checking_nodes(half_range: np.ndarray) -> np.ndarray:
    even = 2 * (np.minimum(half_range, LARGEST_INDEX) + CHECK_MARGIN) / CHECK_SPACING + 1
    step = 2 * LANES
    return (np.ceil((even + 2 * CHECK_TAIL_NODES) / step) * step).astype(int)


@cache
def checking_nodes(count: int) -> np.ndarray:
    """Around zero. In the tails, where all that is checked levels off, the steps grow."""
    from_end = np.minimum(np.arange(count - 1), np.arange(count - 1)[::-1])
    steps = CHECK_SPACING * CHECK_GROWTH ** np.maximum(CHECK_TAIL_NODES - from_end, 0)
    return np.append(0, steps.cumsum()) - steps.sum() / 2


def with_odds(nodes: np.ndarray) -> np.ndarray:
    """As the kernels take a grid: windows by the nodes and their exponentials by nodes."""
    return np.stack([nodes, np.exp(nodes.clip(-LARGEST_INDEX, LARGEST_INDEX))], axis=1)
