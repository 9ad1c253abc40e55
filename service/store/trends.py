"""Each rig's trend, in tiers from fine to coarse. Every tier has the same room, so a coarse one reaches further back.

A tier is stored in pages of 60 steps. Its newest page is open. When a page closes, its records are merged into the
next tier. Only then can it be deleted, in the order of writing: a wrong clock therefore deletes nothing.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from service.store import tables
from service.store.database import Database
from service.store.trend_records import TrendProbe, TrendRecords

STEPS_S = (1, 10, 60, 600, 7200)
_PAGE_STEPS = 60
_FINEST_S = 0.1
"""The first tier has a record for each second of signal, and a simulator may deliver several in one second."""
_RECORDS_SHARE = 0.5
"""The rest of the stated size is left for the database's indexes, partly filled pages and deleted rows."""
_ROW_BYTES = 200
_PAGES = tables.trend_pages


@dataclass(frozen=True)
class TrendSpan:
    records: TrendRecords
    step_s: float
    probes: tuple[TrendProbe, ...]
    """All that were stored in or near the span."""


class Trends:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, connection: sa.Connection, rig: str, records: TrendRecords, most_mb: float) -> None:
        """Adding a record twice changes nothing."""
        for number in range(len(STEPS_S)):
            if not len(records):
                return
            tier = _Tier(connection, rig, number)
            records = tier.add(records)
            if len(records):
                tier.trim(most_mb * 1e6 * _RECORDS_SHARE / len(STEPS_S))

    def probes(self, rig: str) -> list[TrendProbe]:
        """All that the rig's trend has, the most recent first."""
        query = sa.select(_PAGES.c.probes).filter_by(rig=rig).order_by(_PAGES.c.last_s.desc())
        with self._database.read() as connection:
            return [*dict.fromkeys((name, unit) for probes in connection.scalars(query) for name, unit in probes)]

    def read(
        self, rig: str, span_s: tuple[float, float], points: int, probes: Sequence[TrendProbe], recent: TrendRecords
    ) -> TrendSpan:
        """At most so many records, as fine as they are still stored. `recent` ones need not be stored yet."""
        recent = recent.within(*span_s)
        with self._database.snapshot() as connection:
            ends = sa.select(sa.func.min(_PAGES.c.first_s), sa.func.max(_PAGES.c.last_s))
            stored_s = connection.execute(ends.where(_PAGES.c.rig == rig, *_overlapping(*span_s))).one()
            step_s = _step_for(span_s, [*stored_s, *_ends_s(recent)], points)
            chosen = sum(each <= step_s for each in STEPS_S[1:])
            parts, known = [recent], list(recent.probes)
            finer = None
            for number, own_step_s in enumerate(STEPS_S):
                # Whole steps of the next tier, to compare with its records.
                window_s = _widened(span_s, STEPS_S[min(number + 1, len(STEPS_S) - 1)])
                pages = _Tier(connection, rig, number).read(window_s, only_open=number < chosen)
                known += (each for page in pages for each in page.probes)
                records = TrendRecords.join(pages, probes).within(*window_s)
                # A coarser tier supplies only what the finer one has deleted.
                wanted = records.within(*span_s)
                parts.append(wanted if finer is None else wanted.not_in(finer, own_step_s))
                finer = records if number >= chosen else None
        return TrendSpan(_at_most(TrendRecords.join(parts, probes), step_s, points), step_s, (*dict.fromkeys(known),))


def recent_span(
    span_s: tuple[float, float], points: int, probes: Sequence[TrendProbe], recent: TrendRecords
) -> TrendSpan:
    """`Trends.read` without the database."""
    recent = recent.within(*span_s)
    step_s = _step_for(span_s, _ends_s(recent), points)
    return TrendSpan(_at_most(TrendRecords.join([recent], probes), step_s, points), step_s, recent.probes)


class _Tier:
    def __init__(self, connection: sa.Connection, rig: str, number: int) -> None:
        self._connection = connection
        self._key = {"rig": rig, "step_s": STEPS_S[number]}
        self._own = (_PAGES.c.rig == rig, _PAGES.c.step_s == STEPS_S[number])
        self._slot_s = STEPS_S[number] if number else _FINEST_S
        self._page_s = STEPS_S[number] * _PAGE_STEPS

    def read(self, span_s: tuple[float, float], *, only_open: bool) -> list[TrendRecords]:
        return self._pages(*_overlapping(*span_s), *([_PAGES.c.is_open] if only_open else []))

    def add(self, records: TrendRecords) -> TrendRecords:
        """The page of the last record stays open. Returns the records of the pages that are closed by that."""
        numbers = records.slots(self._page_s)
        touched = _PAGES.c.is_open | _PAGES.c.page.in_([int(each) for each in np.unique(numbers)])
        old = self._pages(touched)
        if any(page.probes != records.probes for page in old):
            pages = self._split_by_probes(old, records)
        else:
            pages = self._split(TrendRecords.join([*old, records]))
        newest = int(numbers[-1])
        serial = self._connection.scalar(sa.select(sa.func.max(_PAGES.c.serial)).where(*self._own)) or 0
        ordered = sorted(pages, key=lambda number: number == newest)
        rows = [self._row(each, pages[each], at, is_open=each == newest) for at, each in enumerate(ordered, serial + 1)]
        self._connection.execute(_PAGES.delete().where(*self._own, touched))
        self._connection.execute(_PAGES.insert(), rows)
        return TrendRecords.join([pages[number] for number in ordered[:-1]])

    def trim(self, most_bytes: float) -> None:
        """Delete the closed pages that were written first, until the rest fit."""
        so_far = sa.func.sum(_PAGES.c.size_bytes).over(order_by=_PAGES.c.serial.desc())
        sizes = sa.select(_PAGES.c.serial, so_far.label("so_far")).where(*self._own).subquery()
        last = self._connection.scalar(sa.select(sa.func.max(sizes.c.serial)).where(sizes.c.so_far > most_bytes))
        if last is not None:
            self._connection.execute(_PAGES.delete().where(*self._own, _PAGES.c.serial <= last, ~_PAGES.c.is_open))

    def _pages(self, *conditions: sa.ColumnElement[bool]) -> list[TrendRecords]:
        query = sa.select(_PAGES.c.probes, _PAGES.c.payload).where(*self._own, *conditions)
        return [TrendRecords.unpack(*row) for row in self._connection.execute(query)]

    def _split(self, records: TrendRecords) -> dict[int, TrendRecords]:
        records = records.thinned(self._slot_s)
        numbers, starts = np.unique(records.slots(self._page_s), return_index=True)
        ends = [*starts[1:], None]
        return {int(each): records.take(slice(a, b)) for each, a, b in zip(numbers, starts, ends, strict=True)}

    def _split_by_probes(self, old: Sequence[TrendRecords], records: TrendRecords) -> dict[int, TrendRecords]:
        """Page by page, so that only a page in which the list of probes changed has both lists."""
        pages = self._split(records)
        for page in old:
            number = int(page.slots(self._page_s)[0])
            pages |= self._split(TrendRecords.join([page, pages[number]] if number in pages else [page]))
        return pages

    def _row(self, number: int, page: TrendRecords, serial: int, *, is_open: bool) -> dict[str, Any]:
        return self._key | {
            "page": number,
            "serial": serial,
            "is_open": is_open,
            "first_s": float(page.rows["first_s"][0]),
            "last_s": float(page.rows["last_s"][-1]),
            "size_bytes": page.rows.nbytes + len(json.dumps(page.probes)) + _ROW_BYTES,
            "probes": page.probes,
            "payload": page.rows.tobytes(),
        }


def _overlapping(start_s: float, end_s: float) -> tuple[sa.ColumnElement[bool], ...]:
    return _PAGES.c.last_s >= start_s, _PAGES.c.first_s < end_s


def _widened(span_s: tuple[float, float], step_s: float) -> tuple[float, float]:
    return math.floor(span_s[0] / step_s) * step_s, math.ceil(span_s[1] / step_s) * step_s


def _ends_s(records: TrendRecords) -> list[float]:
    return [records.rows["first_s"].min(), records.rows["last_s"].max()] if len(records) else []


def _step_for(span_s: tuple[float, float], ends_s: Sequence[float | None], points: int) -> float:
    """For the part of the span that has readings. It is a whole number of one tier's steps."""
    known_s = np.clip([each for each in ends_s if each is not None] or [0], *span_s)
    least_s = max(float(np.ptp(known_s)) / (points - 1), _FINEST_S)
    unit_s = max(each for each in (_FINEST_S, *STEPS_S) if each <= least_s)
    # Below a second, only steps that divide it, as the records do.
    return math.ceil(least_s / unit_s) * unit_s if least_s > 1 else min(s for s in (0.1, 0.5, 1) if s >= least_s)


def _at_most(records: TrendRecords, step_s: float, points: int) -> TrendRecords:
    """A record that began before the span may make one too many. It then joins the next."""
    records = records.thinned(step_s)
    if (extra := len(records) - points) <= 0:
        return records
    return TrendRecords.join([records.take(slice(extra + 1)).thinned(math.inf), records.take(slice(extra + 1, None))])
