"""Turn the rows of a text recording into numbers once, and keep them on disk, so that memory stays flat."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from typing import IO

import numpy as np
from numpy.typing import NDArray

from daq.files import limits
from daq.files.readers.sample_rows import Layout, SampleRows
from daq.files.recordings.contents import Contents

_BATCH_CHARACTERS = 2**18
_IN_MEMORY_BYTES = 2**24
_PAGE_VALUES = 2**17
_VALUE_BYTES = 8


def spool(pieces: Iterable[str], first_line: int, layout: Layout, resources: ExitStack) -> Contents:
    """`pieces` each hold one or more whole lines."""
    limits.check_channels(len(layout.columns))
    file = resources.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES))  # noqa: SIM115
    pages, rows = _Pages(file, len(layout.columns)), SampleRows(layout, first_line)
    for batch in _batches(pieces):
        pages.append(rows.parse(batch))
    pages.flush()
    return Contents(layout.channels, pages.count, pages.read, notes=rows.notes())


def _batches(pieces: Iterable[str]) -> Iterator[str]:
    batch: list[str] = []
    size = 0
    for piece in pieces:
        batch.append(piece)
        size += len(piece)
        if size > _BATCH_CHARACTERS:
            yield "".join(batch)
            batch, size = [], 0
    if batch:
        yield "".join(batch)


class _Pages:
    """A file of equal pages. In a page each channel's samples lie together, so one channel is read without the rest."""

    def __init__(self, file: IO[bytes], channels: int) -> None:
        self.count = 0
        self._file = file
        self._length = _PAGE_VALUES // channels
        self._page = np.zeros((channels, self._length))

    def append(self, rows: NDArray[np.float64]) -> None:
        while len(rows):
            at = self.count % self._length
            taken, rows = rows[: self._length - at], rows[self._length - at :]
            self._page[:, at : at + len(taken)] = taken.T
            self.count += len(taken)
            if not self.count % self._length:
                self._file.write(self._page.data)

    def flush(self) -> None:
        if self.count % self._length:
            self._file.write(self._page.data)

    def read(self, channels: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        samples = np.empty((len(channels), stop - start))
        for page in range(start // self._length, -(-stop // self._length)):
            first = page * self._length
            low, high = max(start, first), min(stop, first + self._length)
            for row, channel in enumerate(channels):
                self._file.seek(page * self._page.nbytes + _VALUE_BYTES * (channel * self._length + low - first))
                samples[row, low - start : high - start] = np.frombuffer(self._file.read(_VALUE_BYTES * (high - low)))
        return samples
