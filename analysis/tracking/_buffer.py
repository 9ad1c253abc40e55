"""The recent past of a stream."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from analysis._arrays import Ints

_SPARE = 65536
"""The buffer shrinks only when it has more spare samples than this."""
_LITTLE = 16
"""If what is kept is this many times shorter than a new block, moving it costs less than leaving the cache."""


class SampleBuffer:
    """Rows of samples, addressed by sample number. Holds those from `start` up to `end`.

    The rows lie `_capacity` apart in one array, and advance along it together: each grows into the space that the
    next has freed. So samples are moved only when the last row reaches the end of the array.
    """

    def __init__(self, rows: int, dtype: DTypeLike) -> None:
        self._store: NDArray[Any] = np.empty(0, dtype)
        self._row_starts = np.zeros(rows, np.int64)
        self._capacity = self._reach = 0
        self._shape, self._strides = (rows, 0), (0, 0)
        self.restart(0)

    def restart(self, sample: int) -> None:
        self._origin = self.start = self.end = sample
        self._row_origins = self._row_starts - sample

    def append(self, samples: NDArray[Any]) -> None:
        """A buffer of one row also takes a plain array."""
        end = self.end + samples.shape[-1]
        needed = end - self.start
        if not needed <= self._capacity <= 4 * needed + _SPARE:
            self._move(capacity=needed + needed // 4)
        elif end - self._origin > self._reach or _LITTLE * (self.end - self.start) < needed:
            self._move(capacity=self._capacity)
        (self.row if samples.ndim == 1 else self.rows)(self.end, end)[...] = samples
        self.end = end

    def forget_before(self, sample: int) -> None:
        if sample > self.start:
            self.start = min(sample, self.end)

    def rows(self, start: int, end: int) -> NDArray[Any]:
        rows, origin = self.all_rows()
        return rows[:, start - origin : end - origin]

    def all_rows(self) -> tuple[NDArray[Any], int]:
        """The whole rows, and the sample number of their first column. Valid until the next `append`."""
        return np.ndarray(self._shape, self._store.dtype, self._store, 0, self._strides), self._origin

    def row(self, start: int, end: int) -> NDArray[Any]:
        return self._store[start - self._origin : end - self._origin]

    def first_row(self) -> tuple[NDArray[Any], int]:
        """The whole first row, and the sample number of its first element. Valid until the next `append`."""
        return self._store, self._origin

    def pick(self, samples: Ints) -> NDArray[Any]:
        """The values at these sample numbers, whose last axis counts rows. Beyond `end` they mean nothing."""
        return self._store.take(samples + self._row_origins, mode="clip")

    def _move(self, capacity: int) -> None:
        """Take what is kept back to the start of the array."""
        kept = self.rows(self.start, self.end)
        if capacity != self._capacity:
            self._capacity, self._reach = capacity, capacity * (2 + len(kept) // 2)
            self._row_starts = capacity * np.arange(len(kept))
            self._store = np.empty(self._row_starts[-1] + self._reach, kept.dtype)
            self._shape, self._strides = (len(kept), self._reach), (capacity * kept.itemsize, kept.itemsize)
        self._origin, self._row_origins = self.start, self._row_starts - self.start
        self.rows(self.start, self.end)[...] = kept
