"""Any span of the rig's trend, as a document."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from service.errors import InputError, UnavailableError
from service.lab import Lab
from service.models import Model, Name, ResultWarning
from service.store.records import Event, now
from service.store.trend_records import VECTOR_FIELDS, Array, TrendProbe, TrendRecords
from service.store.trends import recent_span

_MOST_EVENTS = 300
_DIGITS = 6
_LATEST_S = datetime(3000, 1, 1, tzinfo=UTC).timestamp()
"""Windows cannot convert later times."""
Values = list[float | None]


class TrendQuery(Model):
    start: datetime | None = None
    """By default, the oldest reading. A time without a zone is UTC."""
    end: datetime | None = None
    """By default, the newest reading."""
    span_s: float | None = Field(default=None, gt=0, le=1e10)
    """In place of `start`: so many seconds before `end`, or before now."""
    points: int = Field(default=1200, ge=10, le=2000)
    """The most samples to return."""
    probe: Name | None = None
    """Only this probe. It may be one of `former_probes`."""
    unit: Name | None = None
    """Of that probe, if it had another unit before."""

    @field_validator("start", "end")
    @classmethod
    def _with_zone(cls, time: datetime | None) -> datetime | None:
        return time.replace(tzinfo=UTC) if time and time.tzinfo is None else time

    def in_seconds(self) -> tuple[float, float]:
        if self.start and self.span_s:
            raise InputError("Give `start` or `span_s`, but not both.")
        if self.start and self.end and self.start >= self.end:
            raise InputError("`start` is not before `end`. Give the earlier time as `start`.")
        end_s = self.end.timestamp() if self.end else now().timestamp() if self.span_s else _LATEST_S
        start_s = end_s - self.span_s if self.span_s else self.start.timestamp() if self.start else 0
        return min(max(start_s, 0), _LATEST_S), min(max(end_s, 0), _LATEST_S)


class TrendVectors(Model):
    """For each probe, the revolution in which this order was largest. Nothing is averaged or compensated."""

    amplitude_pp: Values
    phase_lag_deg: Values
    """Null where that revolution has no reliable phase."""
    rpm: Values


class TrendSample(Model):
    """The extremes from `since` to `at`, so that thinning never hides a peak. Lists go by probe."""

    since: datetime
    at: datetime
    rpm: float
    """The highest; 0 without keyphasor pulses."""
    min_rpm: float
    direct_pp: Values
    level: Values
    """What the alert and trip levels are compared with: `direct_pp`, or the RMS where they are given so."""
    gap_v: Values
    """The latest mean voltage."""
    min_gap_v: Values
    max_gap_v: Values
    one_x: TrendVectors
    two_x: TrendVectors
    """Its values are null unless `tracking.orders` has 2."""


class TrendBreak(Model):
    """A time without readings: the service was down, or the source delivered nothing."""

    start: datetime
    end: datetime


class FormerProbe(Model):
    name: str
    unit: str


class TrendDocument(Model):
    probes: list[str]
    units: list[str]
    """Of each probe's amplitudes."""
    samples: list[TrendSample]
    """Oldest first."""
    start: datetime
    end: datetime
    step_s: float
    """The time that a sample covers at most. It covers more where only coarser records are still stored."""
    breaks: list[TrendBreak]
    """All between the samples, and the longest inside each."""
    events: list[Event]
    """Alerts and trips, oldest first. Of more than 300, the trips and the newest alerts are given."""
    events_left_out: int
    former_probes: list[FormerProbe]
    """Probes with readings in or near the span that the config no longer has."""
    warnings: list[ResultWarning]


def trend_of(lab: Lab, query: TrendQuery) -> TrendDocument:
    """While the database is down, it holds what is still in memory."""
    trend, span_s = lab.engine.acquisition.trend, query.in_seconds()
    recent, rig = trend.recent(), lab.rig.name
    span, events, total, warnings = None, list[Event](), 0, []
    probes = trend.probes if query.probe is None else _named(trend.probes, query)
    # A server that has frozen would hold the request for ever. SQLite can be read while it takes no changes.
    if lab.outbox.outage is None or lab.store.database.is_sqlite:
        with suppress(UnavailableError):
            probes = probes or _former(lab, query)
            events, total = lab.store.events.alarms(rig, _time(span_s[0]), _time(span_s[1]), _MOST_EVENTS)
            span = lab.store.trends.read(rig, span_s, query.points, probes, recent)
    if span is None:
        span = recent_span(span_s, query.points, probes, recent)
        message = "The database is not available, so only the newest part of the trend is shown. Check the database."
        warnings.append(ResultWarning(code="trend_incomplete", message=message))
    start_s, end_s = _shown_span_s(query, span_s, span.records)
    return TrendDocument(
        probes=[name for name, _ in probes],
        units=[unit for _, unit in probes],
        samples=_samples(span.records),
        start=_time(start_s),
        end=_time(end_s),
        step_s=span.step_s,
        breaks=[TrendBreak(start=_time(start), end=_time(end)) for start, end in span.records.breaks().tolist()],
        events=events,
        events_left_out=total - len(events),
        former_probes=[FormerProbe(name=each[0], unit=each[1]) for each in span.probes if each not in trend.probes],
        warnings=warnings,
    )


def _named(probes: Sequence[TrendProbe], query: TrendQuery) -> tuple[TrendProbe, ...]:
    return tuple(each for each in probes if each[0] == query.probe and query.unit in (None, each[1]))[:1]


def _former(lab: Lab, query: TrendQuery) -> tuple[TrendProbe, ...]:
    known = dict.fromkeys([*lab.engine.acquisition.trend.probes, *lab.store.trends.probes(lab.rig.name)])
    if not (found := _named(list(known), query)):
        listed = ", ".join(f"{name} ({unit})" for name, unit in known)
        raise InputError(f"The trend has no such probe. Choose from: {listed}.")
    return found


def _shown_span_s(query: TrendQuery, span_s: tuple[float, float], records: TrendRecords) -> tuple[float, float]:
    """An end that was left open is that of the readings."""
    rows, now_s = records.rows, now().timestamp()
    end_s = span_s[1] if query.end or query.span_s else rows["last_s"][-1] if len(rows) else max(now_s, span_s[0])
    return span_s[0] if query.start or query.span_s else rows["first_s"][0] if len(rows) else end_s, end_s


def _time(unix_s: float) -> datetime:
    return datetime.fromtimestamp(unix_s, UTC)


def _samples(records: TrendRecords) -> list[TrendSample]:
    rows = records.rows
    columns: dict[str, list[Any]] = {
        "since": list(map(_time, rows["first_s"].tolist())),
        "at": list(map(_time, rows["last_s"].tolist())),
        "rpm": _numbers(rows["max_rpm"]),
    }
    for name in ("min_rpm", "direct_pp", "level", "gap_v", "min_gap_v", "max_gap_v"):
        columns[name] = _numbers(rows[name])
    for name in VECTOR_FIELDS.values():
        vectors = _numbers(rows[name].transpose(0, 2, 1))
        columns[name] = [{"amplitude_pp": size, "phase_lag_deg": lag, "rpm": rpm} for size, lag, rpm in vectors]
    return [TrendSample(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]


def _numbers(values: Array) -> list[Any]:
    """Without the false digits that single precision would show, and with None for what is not known."""
    known = np.isfinite(values)
    plain = np.where(known, values, 0).astype(float)
    scale = 10 ** (_DIGITS - np.ceil(np.log10(np.clip(np.abs(plain), 1e-15, 10**_DIGITS))))
    numbers = (np.round(plain * scale) / scale).astype(object)
    numbers[~known] = None
    return list(numbers.tolist())
