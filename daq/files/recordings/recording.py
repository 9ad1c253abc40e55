"""An open recording, whatever its format."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Self

import numpy as np

from daq.errors import FileFormatError
from daq.files import limits
from daq.files.reading import Note, folded, listed, naming
from daq.files.recordings.contents import Contents
from daq.files.text.rows import distinct, printable
from daq.source import Block, SourceInfo
from daq.units import split_unit

_RATES_HZ = (1e-3, 1e10)
_OMISSIONS = ("left_out", "missing_samples", "file_cut_off")


class Recording:
    """Samples in a file. Get one from `open_recording`, and close it or use it in a `with` statement.

    Attributes:
        name: The file's name in messages.
        info: The sample rate and the channels.
        sample_count: Where the last block ends, gaps included.
        properties: What `RecordingWriter` was given, or another TDMS file's own properties.
        axes: The columns of times and row numbers, which are no channels.
        notes: What was assumed or left out. Reading blocks may add to them.
    """

    def __init__(self, name: str, contents: Contents, sample_rate_hz: float | None, resources: ExitStack) -> None:
        limits.check_channels(len(contents.channels))
        if not contents.channels or not contents.count:
            raise FileFormatError("it holds no samples. Check that the export finished.")
        self.name = name
        self.notes = [*contents.notes, *contents.timebase.notes]
        self.properties = contents.properties
        self.axes = contents.axes
        names = distinct([printable(each.name) or f"ch{i + 1}" for i, each in enumerate(contents.channels)])
        self.info = SourceInfo(
            self._settle_rate(contents.timebase.sample_rate_hz, sample_rate_hz),
            tuple(
                replace(each, name=name, unit=printable(each.unit))
                for each, name in zip(contents.channels, names, strict=True)
            ),
        )
        starts = {0: 0} | {index: number for index, number in contents.timebase.jumps if index < contents.count}
        ends = [*list(starts)[1:], contents.count]
        self._stretches = [
            (index, end, number - index) for (index, number), end in zip(starts.items(), ends, strict=True)
        ]
        self.sample_count = contents.count + self._stretches[-1][2]
        self._read = contents.read
        self._resources = resources.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    @property
    def omissions(self) -> str:
        """What was left out so far, to append to a refusal that this may explain."""
        return "".join(f" {note.message}" for note in self.notes if note.code in _OMISSIONS)

    def has(self, name: str) -> bool:
        return len(self._matches(name)) == 1

    def find(self, name: str) -> str:
        """The channel that a user means, in any letter case and with or without its unit."""
        if not self.has(name):
            raise FileFormatError(
                f"{self.name}: there is no channel {name!r:.60}. Choose from {listed(self.info.names)}.{self.omissions}"
            )
        return self._matches(name)[0]

    def select(self, names: Sequence[str]) -> SourceInfo:
        """Describes the blocks of `blocks(channels=names)`, with each channel named as it was asked for."""
        channels = dict(zip(self.info.names, self.info.channels, strict=True))
        return replace(self.info, channels=tuple(replace(channels[self.find(name)], name=name) for name in names))

    def blocks(
        self,
        samples_per_block: int,
        start_sample: int = 0,
        stop_sample: int | None = None,
        *,
        channels: Sequence[str] | None = None,
        keep_missing: bool = False,
    ) -> Iterator[Block]:
        """Read these channels, or all. A block ends early at a gap.

        A sample that is missing or not finite makes a gap in all channels, or with `keep_missing` is NaN in its own.
        """
        if samples_per_block < 1:
            raise ValueError("samples_per_block must be 1 or more")
        rows = [self.info.names.index(self.find(name)) for name in channels or self.info.names]
        stop_sample = self.sample_count if stop_sample is None else stop_sample
        for first, end, shift in self._stretches:
            stop = min(end, stop_sample - shift)
            for start in range(max(first, start_sample - shift), stop, samples_per_block):
                with naming(self.name), np.errstate(all="ignore"):
                    samples = self._read(rows, start, min(start + samples_per_block, stop))
                yield from self._finite_parts(Block(start + shift, samples), rows, keep_missing)

    def _matches(self, name: str) -> list[str]:
        names = self.info.names
        spellings = {folded(name), folded(split_unit(name)[0]), f"ch{name}"}
        return (
            [each for each in names if each == name]
            or [each for each in names if folded(each) in spellings]
            or [each for each in names if _squeezed(each) == _squeezed(name)]
            or [each for each in names if _stem(each) == folded(name)]
        )

    def _finite_parts(self, block: Block, rows: Sequence[int], keep_missing: bool) -> Iterator[Block]:
        samples = block.samples
        # Nearly every block is sound, and a sum of squares shows that in one pass.
        if (
            np.vdot(samples, samples) < limits.LARGEST_VALUE**2
            or (good := np.abs(samples) < limits.LARGEST_VALUE).all()
        ):
            yield block
            return
        if not any(note.code == "missing_samples" for note in self.notes):
            column, row = np.argwhere(~good.T)[0]
            message = (
                f"Samples are missing or not finite, first in {self.info.names[rows[row]]!r} at "
                f"{(block.first_sample + column) / self.info.sample_rate_hz:.6g} s. Those turns are not measured. "
                "Check that channel's range and its export."
            )
            self.notes.append(Note("missing_samples", message))
        if keep_missing:
            yield Block(block.first_sample, np.where(good, samples, np.nan))
            return
        for start, stop in np.flatnonzero(np.diff(good.all(axis=0), prepend=False, append=False)).reshape(-1, 2):
            yield Block(block.first_sample + int(start), samples[:, start:stop].copy())

    def _settle_rate(self, stated_hz: float | None, given_hz: float | None) -> float:
        rate_hz = stated_hz if given_hz is None else given_hz
        if rate_hz is None:
            raise FileFormatError(
                f"it states no sample rate and has no time column. Give the rate with `rate_hz`.{self.omissions}"
            )
        if not _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]:
            raise FileFormatError(f"a sample rate of {rate_hz:g} Hz is impossible. Give the true one with `rate_hz`.")
        if stated_hz and not math.isclose(stated_hz, rate_hz, rel_tol=1e-3):
            message = f"The file says {stated_hz:g} Hz, but {rate_hz:g} Hz was used. Omit `rate_hz` to trust the file."
            self.notes.append(Note("rate_overridden", message))
        return float(rate_hz)


def _squeezed(name: str) -> str:
    return re.sub(r"[\s_-]+", "", name.casefold())


def _stem(name: str) -> str:
    """`accel` for `accel_counts`."""
    return folded(re.sub(r"[_ ][^_ ]*$", "", name)) if split_unit(name)[1] else ""
