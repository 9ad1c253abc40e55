"""Vectors against their regions."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis._arrays import Complexes, Floats, Ints
from analysis.acceptance.region import DIRECTIONS, corners
from analysis.conventions import amplitude_pp


class Verdict(IntEnum):
    """What `compare_with_reference` makes of one vector. From `NOT_COVERED` on, it cannot judge.

    Attributes:
        INSIDE: In the region.
        OUTSIDE: Outside it, but not yet for long enough to count.
        LEFT: Outside it for several windows in a row.
        NOT_COVERED: The reference has not measured this speed on this channel.
        FLAGGED: The revolutions have flags.
        SETTLING: The speed shortly before is unknown, so the rotor may be ringing.
        REFERENCE_FAST: The reference passed a resonance of this order near this speed too fast.
    """

    INSIDE = 0
    OUTSIDE = 1
    LEFT = 2
    NOT_COVERED = 3
    FLAGGED = 4
    SETTLING = 5
    REFERENCE_FAST = 6


@dataclass(frozen=True)
class Departure:
    """A vector that has left its region, in the window where `compare_with_reference` found it furthest out.

    Attributes:
        channel, order: Which vector.
        window: Its place in the comparison.
        time_s, rpm: Of that window.
        change_pp: The distance from the expected vector.
        limit_pp: How far the region reaches in the direction of that change.
    """

    channel: str
    order: float
    window: int
    time_s: float
    rpm: float
    change_pp: float
    limit_pp: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of `compare_with_reference`. Vectors are zero-to-peak means over short windows of revolutions.

    Attributes:
        channels, orders: Name the first two axes of the arrays below. The third counts windows.
        time_s, rpm: Of each window.
        measured, expected: The vector, and what the reference rotor would have given along the same speed history.
        reach: How far the region reaches from `expected`, with one more axis for directions at equal angles.
        share: The change over the region's reach. Above 1, the vector is outside. NaN where it is not judged.
        verdicts: Values of `Verdict`.
    """

    channels: tuple[str, ...]
    orders: tuple[float, ...]
    time_s: Floats
    rpm: Floats
    measured: Complexes
    expected: Complexes
    reach: Floats
    share: Floats
    verdicts: Ints

    def __len__(self) -> int:
        return len(self.rpm)

    @classmethod
    def empty(cls, channels: tuple[str, ...], orders: tuple[float, ...]) -> "Comparison":
        """One without windows."""
        none, vectors = np.zeros((len(channels), len(orders), 0)), np.zeros((len(channels), len(orders), 0), complex)
        reach = np.zeros((*none.shape, len(DIRECTIONS)))
        return cls(channels, orders, np.zeros(0), np.zeros(0), vectors, vectors, reach, none, none.astype(np.int64))

    @classmethod
    def join(cls, parts: Sequence["Comparison"]) -> "Comparison":
        """One comparison from consecutive parts."""
        arrays = {name: [getattr(part, name) for part in parts] for name in _ARRAYS}
        joined: dict[str, Any] = {name: np.concatenate(each, _axis(each[0])) for name, each in arrays.items()}
        return replace(parts[0], **joined)

    def take(self, windows: ArrayLike) -> "Comparison":
        """Keep the windows with these indices."""
        arrays, index = {name: getattr(self, name) for name in _ARRAYS}, np.asarray(windows, int)
        return replace(self, **{name: each.take(index, _axis(each)) for name, each in arrays.items()})

    def thinned(self, most: int) -> "Comparison":
        """About so many windows, for a plot: the worst of each few, and those of the departures."""
        if len(self) <= most:
            return self
        worst = np.nan_to_num(self.share).max(axis=(0, 1))
        kept = [each[worst[each].argmax()] for each in np.array_split(np.arange(len(self)), most)]
        return self.take(np.union1d(kept, [each.window for each in self.departures()]))

    def outlines(self) -> Complexes:
        """The corners of each region, along one more axis."""
        return corners(self.expected, self.reach)

    def departures(self) -> list[Departure]:
        """One for each channel and order that left its region, the furthest first."""
        shares = np.where(self.verdicts == Verdict.LEFT, self.share, 0)
        found = []
        for row, column in np.argwhere(shares.any(axis=2)):
            window = int(shares[row, column].argmax())
            at = row, column, window
            change_pp = float(amplitude_pp(self.measured[at] - self.expected[at]))
            place = self.channels[row], self.orders[column], window, float(self.time_s[window]), float(self.rpm[window])
            found.append(Departure(*place, change_pp, change_pp / float(shares[at])))
        return sorted(found, key=lambda each: each.limit_pp / each.change_pp)


_ARRAYS = tuple(each.name for each in fields(Comparison)[2:])


def _axis(array: np.ndarray) -> int:
    return 0 if array.ndim == 1 else 2
