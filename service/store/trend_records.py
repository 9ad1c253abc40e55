"""The records of a rig's trend, and how they are thinned.

Thinning only ever picks: the highest, the lowest or the latest. Nothing is averaged, so a peak stays, and a vector is
always that of one real revolution. Records may therefore be merged in any order, and more than once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
TrendProbe = tuple[str, str]
"""A name and a unit. A probe whose unit has changed is another probe."""

SHORTEST_BREAK_S = 3.0
"""A longer time without readings is a break in the trend."""
VECTOR_FIELDS = {1: "one_x", 2: "two_x"}

_HIGHEST = ("last_s", "max_rpm", "direct_pp", "level", "max_gap_v")
_LOWEST = ("first_s", "min_rpm", "min_gap_v")
_VOLTS_AND_LEVELS = ("direct_pp", "level", "gap_v", "min_gap_v", "max_gap_v")
_PER_PROBE = (*_VOLTS_AND_LEVELS, *VECTOR_FIELDS.values())


@cache
def record_type(probe_count: int) -> np.dtype[Any]:
    """A stored format. Times are Unix seconds, and what is not known is NaN.

    `break_s` is the start and the end of the longest break between `first_s` and `last_s`. `gap_v` is the latest. A
    vector is the amplitude (peak-to-peak), phase lag and speed of the revolution in which it was largest.
    """
    return np.dtype(
        [
            ("first_s", "<f8"),
            ("last_s", "<f8"),
            ("break_s", "<f8", (2,)),
            ("min_rpm", "<f4"),
            ("max_rpm", "<f4"),
            *((name, "<f4", (probe_count,)) for name in _VOLTS_AND_LEVELS),
            *((name, "<f4", (probe_count, 3)) for name in VECTOR_FIELDS.values()),
        ]
    )


@dataclass(frozen=True, eq=False)
class TrendRecords:
    probes: tuple[TrendProbe, ...]
    rows: Array
    """Of `record_type`."""

    @classmethod
    def blank(cls, probes: Sequence[TrendProbe], count: int = 0) -> Self:
        rows = np.empty(count, record_type(len(probes)))
        for name in rows.dtype.names or ():
            rows[name] = np.nan
        return cls(tuple(probes), rows)

    @classmethod
    def unpack(cls, probes: Sequence[Sequence[str]], payload: bytes) -> Self:
        return cls(tuple((name, unit) for name, unit in probes), np.frombuffer(payload, record_type(len(probes))))

    @classmethod
    def join(cls, parts: Sequence["TrendRecords"], probes: Sequence[TrendProbe] | None = None) -> Self:
        """With these probes, or else with every probe of any part."""
        probes = tuple(dict.fromkeys(each for part in parts for each in part.probes) if probes is None else probes)
        payloads: dict[tuple[TrendProbe, ...], list[bytes]] = {}
        for part in parts:  # As bytes, because NumPy is slow to join many small arrays of records.
            payloads.setdefault(part.probes, []).append(part.rows.tobytes())
        alike = (cls.unpack(own, b"".join(each))._of_probes(probes) for own, each in payloads.items())
        return cls.unpack(probes, b"".join(rows.tobytes() for rows in alike))

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, index: Array | slice) -> Self:
        return type(self)(self.probes, self.rows[index])

    def within(self, start_s: float, end_s: float) -> Self:
        """The records that reach into this time."""
        return self.take((self.rows["last_s"] >= start_s) & (self.rows["first_s"] < end_s))

    def slots(self, step_s: float) -> Array:
        slots: Array = np.floor(self.rows["first_s"] / step_s)
        return slots

    def thinned(self, step_s: float) -> Self:
        """At most one record for each step since 1970, oldest first. Records that overlap become one too."""
        if not len(self):
            return self
        ordered = self.take(np.argsort(self.rows["first_s"], kind="stable"))
        rows = ordered.rows
        reached_s = np.maximum.accumulate(rows["last_s"])
        begins = np.r_[True, (np.diff(ordered.slots(step_s)) > 0) & (rows["first_s"][1:] > reached_s[:-1])]
        if begins.all():
            return ordered
        starts = np.flatnonzero(begins)
        merged = np.empty(len(starts), rows.dtype)
        for names, pick in ((_HIGHEST, np.fmax), (_LOWEST, np.fmin)):
            for name in names:
                merged[name] = pick.reduceat(rows[name], starts)
        known_at_s = np.where(np.isnan(rows["gap_v"]), np.nan, rows["last_s"][:, None])
        columns = np.arange(len(self.probes))
        merged["gap_v"] = rows["gap_v"][_largest(known_at_s, starts), columns]
        for name in VECTOR_FIELDS.values():
            merged[name] = rows[name][_largest(rows[name][..., 0], starts), columns]
        before = ordered._breaks_before()
        before[starts] = np.nan
        breaks = np.stack([before, rows["break_s"]], axis=1).reshape(-1, 2)
        merged["break_s"] = breaks[_largest(np.diff(breaks), 2 * starts)[:, 0]]
        return type(self)(self.probes, merged)

    def breaks(self) -> Array:
        """Of thinned records: the start and end of each break between them, and of the longest inside each."""
        found = np.stack([self._breaks_before(), self.rows["break_s"]], axis=1).reshape(-1, 2)
        breaks: Array = found[np.isfinite(found[:, 0])]
        return breaks

    def not_in(self, finer: "TrendRecords", step_s: float) -> Self:
        """Those of these records, one a step, that hold a time or an extreme which the finer ones lack."""
        finer = finer.thinned(step_s)
        _, own, theirs = np.intersect1d(self.slots(step_s), finer.slots(step_s), return_indices=True)
        lacking = np.ones(len(self), bool)
        lacking[own] = (self.take(own)._extremes() > finer.take(theirs)._extremes()).any(axis=1)
        return self.take(lacking)

    def _extremes(self) -> Array:
        rows = self.rows
        highest = [*(rows[name] for name in _HIGHEST), *(rows[name][..., 0] for name in VECTOR_FIELDS.values())]
        extremes: Array = np.nan_to_num(np.column_stack([*highest, *(-rows[name] for name in _LOWEST)]), nan=-np.inf)
        return extremes

    def _breaks_before(self) -> Array:
        first_s = self.rows["first_s"]
        reached_s = np.r_[np.nan, np.maximum.accumulate(self.rows["last_s"])][:-1]
        return np.where((first_s - reached_s > SHORTEST_BREAK_S)[:, None], np.c_[reached_s, first_s], np.nan)

    def _of_probes(self, probes: tuple[TrendProbe, ...]) -> Array:
        if probes == self.probes:
            return self.rows
        rows = self.blank(probes, len(self)).rows
        new = [at for at, each in enumerate(probes) if each in self.probes]
        old = [self.probes.index(probes[at]) for at in new]
        for name in rows.dtype.names or ():
            if name in _PER_PROBE:
                rows[name][:, new] = self.rows[name][:, old]
            else:
                rows[name] = self.rows[name]
        return rows


def _largest(values: Array, starts: Array) -> Array:
    """For each group of rows and each column, the row of the largest value. NaN is the smallest."""
    values = np.where(np.isnan(values), -np.inf, values)
    largest = np.repeat(np.maximum.reduceat(values, starts), np.diff(starts, append=len(values)), axis=0)
    rows: Array = np.maximum.reduceat(np.where(values == largest, np.arange(len(values))[:, None], 0), starts)
    return rows
