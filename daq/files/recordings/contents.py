"""What a format's reader hands over, before the checks that all formats share."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.errors import FileFormatError
from daq.files import limits
from daq.files.corrections import ColumnOptions
from daq.files.reading import Note, folded
from daq.files.recordings.timebase import Timebase, TimeColumn, time_unit, timebase_of
from daq.files.text.numbers import Decimal
from daq.source import SourceChannel
from daq.units import SECONDS_PER, known_unit, split_unit

ReadSamples = Callable[[Sequence[int], int, int], NDArray[np.float64]]
"""Takes channel indices, and the first and end index of stored samples. Returns shape (channels, count)."""

ROW_UNIT = "row"
"""The unit of an axis that only counts."""

_ROW_NUMBER = re.compile(
    r"|#|n|i|no\.?|nr\.?|id|idx|index|row|line|samples?(?:[_ ]?(?:no\.?|number|index))?|unnamed: 0", re.I
)
_MAYBE_TIME = re.compile(r"ch1|x(?:[-_ ]?(?:axis|value))?|(?:time|zeit)\b.*", re.IGNORECASE)


@dataclass(frozen=True)
class Hints:
    """What the user said about the file."""

    sample_rate_hz: float | None = None
    encoding: str | None = None
    decimal: Decimal | None = None
    group: str | None = None
    columns: Mapping[str, ColumnOptions] = field(default_factory=dict)


@dataclass(frozen=True)
class Contents:
    channels: Sequence[SourceChannel]
    count: int
    read: ReadSamples
    timebase: Timebase = field(default_factory=Timebase)
    notes: Sequence[Note] = ()
    properties: dict[str, str] = field(default_factory=dict)
    axes: Sequence[SourceChannel] = ()
    """The times and row numbers that were taken out of the channels. The first was used for the timebase."""

    def keeping(self, kept: Sequence[int]) -> "Contents":
        def read(rows: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
            return self.read([kept[row] for row in rows], start, stop)

        return replace(self, channels=[self.channels[i] for i in kept], read=read)

    def noting(self, *notes: Note) -> "Contents":
        return replace(self, notes=[*self.notes, *notes])


def from_arrays(channels: Sequence[SourceChannel], arrays: Sequence[NDArray[Any]], rate_hz: float | None) -> Contents:
    """Contents held in memory, as long as the shortest array."""
    limits.check_channels(len(channels))

    def read(rows: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        return np.array([arrays[row][start:stop] for row in rows], dtype=np.float64)

    return Contents(channels, min(map(len, arrays), default=0), read, Timebase(rate_hz))


def without_axes(contents: Contents, hints: Hints) -> Contents:
    """Take the times and the row numbers out of the channels. The times give the rate, unless that is stated."""
    units = [_time_unit(contents, i) for i in range(len(contents.channels))]
    said = {i: own for i, c in enumerate(contents.channels) for key, own in hints.columns.items() if is_named(c, key)}
    for i, own in said.items():
        units[i] = _given_time_unit(contents.channels[i], own, units[i])
    times = sorted((i for i, unit in enumerate(units) if unit is not None), key=lambda i: i not in said)
    counters = [
        i
        for i, each in enumerate(contents.channels)
        if i not in said and ((_ROW_NUMBER.fullmatch(each.name) and _rises(contents, i)) or _is_index(contents, i))
    ]
    if contents.count < 2 or not (axes := times + counters):
        return contents
    stated = contents.timebase.sample_rate_hz
    axis = axes[0]
    read = contents.read
    values = TimeColumn(contents.count, lambda start, stop: read([axis], start, stop)[0])
    timebase = timebase_of(
        values,
        units[axis] or "",
        contents.channels[axis].name,
        rate_given=bool(hints.sample_rate_hz),
        rate_stated=bool(stated or not times),
    )
    timebase = replace(timebase, start=values.at(0))
    found = timebase.sample_rate_hz
    if stated and (not found or abs(found / stated - 1) < 1e-3):
        timebase = replace(timebase, sample_rate_hz=stated)
    elif stated:
        message = (
            f"The file states {stated:g} Hz, but the {found:g} Hz of its times was used. If wrong, give `rate_hz`."
        )
        contents = contents.noting(Note("assumed_rate", message))
    taken = [replace(contents.channels[i], unit=ROW_UNIT if (unit := units[i]) is None else unit) for i in axes]
    return replace(contents, timebase=timebase, axes=taken).keeping([i for i in range(len(units)) if i not in axes])


def is_named(channel: SourceChannel, key: str) -> bool:
    return folded(channel.name) in (folded(key), folded(split_unit(key)[0]), f"ch{key}")


def _given_time_unit(channel: SourceChannel, own: ColumnOptions, found: str | None) -> str | None:
    """As `_time_unit`, after the user's word on that column."""
    if own.role != "time" and (own.role or found is None):
        return None
    if own.unit and known_unit(own.unit) not in SECONDS_PER:
        raise FileFormatError(
            f"{own.unit!r:.60} is no unit of time. In `columns`, give {channel.name!r:.60} one of "
            f"{', '.join(SECONDS_PER)}."
        )
    return known_unit(own.unit or "") or found or (channel.unit if channel.unit in SECONDS_PER else "")


def _time_unit(contents: Contents, row: int) -> str | None:
    """As `time_unit`. A column with a vague name, or none, is the time if it does nothing but rise."""
    channel = contents.channels[row]
    if (unit := time_unit(channel.name, channel.unit)) is not None:
        return unit if _rises(contents, row) else None
    if channel.unit in SECONDS_PER or (not channel.unit and _MAYBE_TIME.fullmatch(channel.name)):
        steps = _first_steps(contents, row)
        if len(steps) > 10 and 0.5 * steps.max() < steps.min():
            return channel.unit
    return None


def _is_index(contents: Contents, row: int) -> bool:
    """An oscilloscope's `X` may count the samples, under a unit such as `Sequence`."""
    channel = contents.channels[row]
    if channel.name.casefold() != "x" or known_unit(channel.unit):
        return False
    return contents.count > 10 and bool(np.all(_first_steps(contents, row) == 1))


def _rises(contents: Contents, row: int) -> bool:
    """Tells an axis from a signal that is merely named like one, such as a tachometer `T`."""
    steps = _first_steps(contents, row)
    return bool(np.sum(steps > 0) > 4 * np.sum(steps < 0)) or len(contents.channels[row].name) > 3


def _first_steps(contents: Contents, row: int) -> NDArray[np.float64]:
    head = contents.read([row], 0, min(contents.count, 20_000))[0]
    steps: NDArray[np.float64] = np.diff(head[np.abs(head) < limits.LARGEST_VALUE])
    return steps
