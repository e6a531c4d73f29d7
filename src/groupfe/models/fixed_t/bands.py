"""Close the wide gaps in a window's index, so that a short grid suits any range of it.

Slots whose indices lie near each other form a band. Wherever the unit effect leaves one band's
outcomes in doubt, those of all other bands are as good as certain. It therefore does not matter how
far apart two bands are. They are placed `GAP` apart, and stay there while the parameters move.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from groupfe.kernels.histories import LARGEST_INDEX

# In logits.
GAP = 18.0
FAR = 30.0  # beyond the outermost band, where a probability is 0 or 1 for all purposes


@dataclass(frozen=True, eq=False)
class Bands:
    """Windows by slots. A slot whose outcome is certain has a negative label of its own."""

    label: np.ndarray
    position: np.ndarray  # of the mean of the slot's band

    def __getitem__(self, chosen: Any) -> "Bands":
        return Bands(self.label[chosen], self.position[chosen])

    @classmethod
    def of(cls, index: np.ndarray, certain: np.ndarray, scale: float) -> tuple["Bands", np.ndarray]:
        """Also the index with its gaps closed, around zero. `scale` is the length of a logit.

        In that index, a slot that is `certain` repeats the highest of the others.
        """
        highest = np.where(certain, -np.inf, index).max(axis=1, keepdims=True)
        closed = np.where(certain, np.nan_to_num(highest, neginf=0), index)
        label, position = np.zeros(index.shape, np.int8), np.zeros(index.shape)
        wide = np.flatnonzero(np.ptp(closed, axis=1) > GAP * scale)
        order = wide[:, None], closed[wide].argsort(axis=1)
        excess = np.maximum(np.diff(closed[order], prepend=closed[order][:, :1]) - GAP * scale, 0)
        closed[order] -= excess.cumsum(axis=1)
        label[order] = (excess > 0).cumsum(axis=1)
        closed -= closed.mean(axis=1, keepdims=True)
        label = np.where(certain, -1 - np.arange(index.shape[1], dtype=np.int8), label)
        split = label.any(axis=1)
        position[split] = cls(label[split], position[split]).means(closed[split, :, None])[:, :, 0]
        return cls(label, np.where(certain, certain * LARGEST_INDEX, position)), closed

    def means(self, values: np.ndarray) -> np.ndarray:
        """Of windows by slots by columns, over each slot's band."""
        same = self.label[:, :, None] == self.label[:, None, :]
        return same / same.sum(axis=2, keepdims=True) @ values

    def locate(
        self, index: np.ndarray, wanted: np.ndarray, scale: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For other values of the true `index`, windows by any number: the nearest slot, the
        distance from it once the gaps are closed, and whether that is the true distance."""
        distances = np.where(self.label[:, None] < 0, 1e300, wanted[:, :, None] - index[:, None])
        nearest = np.abs(distances).argmin(axis=2)
        true = np.take_along_axis(distances, nearest[:, :, None], 2)[:, :, 0]
        is_between = ((distances > 0) & (distances < 1e300)).any(axis=2) & (distances < 0).any(
            axis=2
        )
        most = scale * np.where(is_between, GAP / 2, FAR)
        return nearest, true.clip(-most, most), np.abs(true) < most
