"""Two things that npTDMS does not do: stop before a damaged tail, and read a part of a chunk."""

import io
import os
import struct
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LEAD_IN_BYTES = 28
_INTERLEAVED = 1 << 5
_BIG_ENDIAN = 1 << 6
_HUGE_CHUNK_BYTES = 2**21
_LONG_RUN_BYTES = 2**12
_OPEN_LENGTH = 2**64 - 1
_SCAN_BYTES = 2**16


class SoundPart(io.BufferedReader):
    """The file up to its last segment. A power cut can leave zeros or rubbish after that, and zeros within it.

    Attributes:
        cut: The segments do not end where the file does.
        trailing_zeros: How many zero bytes stand at the end of the last segment.
    """

    def __init__(self, path: Path, *, without_zeros: bool = False) -> None:
        super().__init__(io.FileIO(path))
        size = super().seek(0, os.SEEK_END)
        position = 0
        while position < size:
            super().seek(position)
            lead_in = super().read(_LEAD_IN_BYTES)
            if len(lead_in) < _LEAD_IN_BYTES or not lead_in.startswith(b"TDSm"):
                break
            length, metadata_length = struct.unpack(">QQ" if lead_in[4] & _BIG_ENDIAN else "<QQ", lead_in[12:])
            position += _LEAD_IN_BYTES
            # A logger fills in the length when it closes the segment. Until then, it runs to the end of the file.
            position += max(size - position, metadata_length + 1) if length == _OPEN_LENGTH else length
        self.cut = position != size
        self._end = min(position, size)
        self.trailing_zeros = self._end - self._end_of_content()
        if without_zeros:
            self._end -= self.trailing_zeros
        super().seek(0)

    def _end_of_content(self) -> int:
        end = self._end
        while end:
            start = super().seek(max(0, end - _SCAN_BYTES))
            if content := super().read(end - start).rstrip(b"\0"):
                return start + len(content)
            end = start
        return 0

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        return super().seek(self._end + offset) if whence == os.SEEK_END else super().seek(offset, whence)

    def read(self, size: int | None = -1, /) -> bytes:
        left = max(0, self._end - self.tell())
        return super().read(left if size is None or size < 0 else min(size, left))


@dataclass(frozen=True)
class _Run:
    """A channel's values `first` to `end`, which start at byte `position` and lie `stride` bytes apart."""

    first: int
    end: int
    position: int
    stride: int
    dtype: np.dtype[Any]


class ChannelReader:
    """Reads long runs of unscaled values straight from the file, and leaves the rest to npTDMS.

    npTDMS loads a whole chunk for any value in it, and a file saved from whole arrays is a single chunk.
    """

    def __init__(self, tdms: Any, channel: Any, file: SoundPart) -> None:
        self._channel = channel
        self._file = file
        try:
            self._runs = _long_runs(tdms, channel) if channel._scaling is None else []
        except AttributeError:  # Its private layout has changed: slower, but still right.
            self._runs = []

    def read(self, start: int, stop: int) -> NDArray[Any]:
        return np.concatenate(self.parts(start, stop))

    def parts(self, start: int, stop: int) -> list[NDArray[Any]]:
        parts = []
        begin = bisect_right(self._runs, start, key=lambda run: run.end)
        for run in self._runs[begin : bisect_left(self._runs, stop, key=lambda run: run.first)]:
            low, high = max(start, run.first), min(stop, run.end)
            if low < high:
                if start < low:
                    parts.append(self._channel.read_data(start, low - start))
                self._file.seek(run.position + (low - run.first) * run.stride)
                data = self._file.read((high - low - 1) * run.stride + run.dtype.itemsize)
                parts.append(np.ndarray((high - low,), run.dtype, data, strides=(run.stride,)))
                start = high
        if start < stop:
            parts.append(self._channel.read_data(start, stop - start))
        return parts


def _long_runs(tdms: Any, channel: Any) -> list[_Run]:
    runs: list[_Run] = []
    first = 0
    path = channel.path
    for segment in tdms._reader._segments:
        stored = [each for each in segment.ordered_objects if each.has_data]
        ours = next((each for each in stored if each.path == path), None)
        if ours is None:
            continue
        counts = [ours.number_values] * segment.num_chunks
        if segment.final_chunk_lengths_override is not None:
            counts[-1] = segment.final_chunk_lengths_override.get(path, 0)
        chunk_bytes = sum(each.data_size for each in stored)
        if chunk_bytes < _HUGE_CHUNK_BYTES and ours.data_size < _LONG_RUN_BYTES:
            first += sum(counts)
            continue
        before = stored[: stored.index(ours)]
        if segment.toc_mask & _INTERLEAVED:
            offset, stride = sum(each.data_type.size for each in before), sum(each.data_type.size for each in stored)
        else:
            offset, stride = sum(each.data_size for each in before), ours.data_type.size
        dtype = ours.data_type.nptype.newbyteorder(">" if segment.toc_mask & _BIG_ENDIAN else "<")
        for chunk, count in enumerate(counts):
            if count == ours.number_values or segment.segment_incomplete:
                runs.append(
                    _Run(first, first + count, segment.data_position + chunk * chunk_bytes + offset, stride, dtype)
                )
            first += count
    return runs
