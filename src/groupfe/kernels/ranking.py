"""The AUC and the average precision of one ranking, in many bootstrap samples at once."""

import numpy as np

from groupfe.kernels.compiled import kernel

TIED, END_OF_TIE, END_OF_BLOCK = 0, 1, 2


@kernel()
def add_up_ranks(
    cell: np.ndarray,
    event: np.ndarray,
    other: np.ndarray,
    boundary: np.ndarray,
    counts: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Rows come in blocks, and within a block from the highest probability to the lowest.

    A row adds `event` to the events and `other` to the non-events, times its cell's count in each
    sample. `counts` is cells by samples. `sums` is 7 by samples, and starts at zero. Its first
    three lines receive the correctly ranked pairs, all pairs, and the events' summed precision.
    """
    ahead, pairs, precision = sums[0], sums[1], sums[2]
    tied_events, tied_others, events, others = sums[3], sums[4], sums[5], sums[6]
    for row in range(len(cell)):
        own, as_event, as_other = counts[cell[row]], event[row], other[row]
        for draw in range(len(own)):
            tied_events[draw] += as_event * own[draw]
            tied_others[draw] += as_other * own[draw]
        if boundary[row] != TIED:
            for draw in range(len(own)):
                ahead[draw] += tied_others[draw] * (events[draw] + tied_events[draw] / 2)
                events[draw] += tied_events[draw]
                others[draw] += tied_others[draw]
            for draw in range(len(own)):
                above = events[draw] + others[draw] + 1e-300
                precision[draw] += tied_events[draw] * events[draw] / above
                tied_events[draw] = tied_others[draw] = 0
        if boundary[row] == END_OF_BLOCK:
            for draw in range(len(own)):
                pairs[draw] += events[draw] * others[draw]
                events[draw] = others[draw] = 0
