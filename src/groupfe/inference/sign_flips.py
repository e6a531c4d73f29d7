"""A joint test on few clusters, by flipping the signs of their scores.

After Kline and Santos (2012), and Hemerik, Goeman and Finos (2020).
"""

import numpy as np

FLIPS = 2**14  # all there are, up to 15 clusters
LEAST_CLUSTERS = 1 + np.log2(1 / 0.05)  # with fewer, no data give a p below 5%
ENTRIES_AT_ONCE = 2_000_000


def flip_test(scores: np.ndarray) -> tuple[float, float, int]:
    """The statistic, p, and the number of flips. `scores` is clusters by restrictions: under the
    hypothesis, and scaled so that the model's information on them is the identity."""
    sizes = (scores**2).sum(axis=1)
    # In an order that the clusters' names do not set.
    scores = scores[
        np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > 1e-20 * sizes.max())]
    ]
    statistic, count = float((scores.sum(axis=0) ** 2).sum()), len(scores)
    is_exact = 2 ** (count - 1) <= FLIPS
    flips = np.arange(2 ** max(count - 1, 0) if is_exact else FLIPS)
    rng, as_large = np.random.default_rng(0), 0
    for numbers in np.array_split(flips, len(flips) * count // ENTRIES_AT_ONCE + 1):
        if is_exact:
            flipped = numbers[:, None] >> np.arange(count) & 1
        else:
            flipped = rng.integers(2, size=(len(numbers), count), dtype=np.uint32)
            flipped[numbers == 0] = 0
        sums = scores.sum(axis=0) - 2 * (flipped.astype(float) @ scores)
        as_large += int(((sums**2).sum(axis=1) >= statistic * (1 - 1e-10)).sum())
    return statistic, as_large / len(flips), len(flips)
