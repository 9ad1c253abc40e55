"""The changes that acquisition makes to the database. Applying one twice does no harm.

They wait on disk as JSON, perhaps across an upgrade, so their fields are a stored format.
"""

from datetime import datetime
from typing import Annotated, Any, Literal

import sqlalchemy as sa
from pydantic import ConfigDict, Field

from service.models import Model, ResultWarning
from service.store import tables, track_codec
from service.store.records import Alarm, Analysis, Event, LatchedAlarm, RunStatus, Trip, now
from service.store.runs import TrackKind
from service.store.store import Store
from service.store.trend_records import TrendProbe, TrendRecords


class Measured(Model):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    change: Literal["measured"] = "measured"
    run_uid: str
    kind: TrackKind
    position: int
    payload: bytes

    def apply(self, store: Store, connection: sa.Connection) -> None:
        run_id = connection.execute(sa.select(tables.runs.c.id).filter_by(uid=self.run_uid)).scalar_one()
        store.runs.append(connection, run_id, self.kind, self.position, track_codec.unpack(self.payload))


class Analysed(Model):
    """What a procedure has measured so far. It replaces the run's earlier record of this kind."""

    change: Literal["analysed"] = "analysed"
    run_uid: str
    kind: str
    result: dict[str, Any]

    def apply(self, store: Store, connection: sa.Connection) -> None:
        run_id = connection.execute(sa.select(tables.runs.c.id).filter_by(uid=self.run_uid)).scalar_one()
        connection.execute(tables.analyses.delete().filter_by(run_id=run_id, kind=self.kind))
        store.analyses.insert(connection, Analysis(run_id=run_id, kind=self.kind, inputs={}, result=self.result))


class Ended(Model):
    change: Literal["ended"] = "ended"
    run_uid: str
    status: RunStatus
    reason: str | None
    warnings: list[ResultWarning] = []
    ended_at: datetime = Field(default_factory=now)

    def apply(self, store: Store, connection: sa.Connection) -> None:
        values = self.model_dump(include={"status", "reason", "warnings", "ended_at"})
        connection.execute(tables.runs.update().filter_by(uid=self.run_uid).values(values))


class Logged(Model):
    change: Literal["logged"] = "logged"
    event: Event

    def apply(self, store: Store, connection: sa.Connection) -> None:
        if connection.scalar(sa.select(tables.events.c.id).filter_by(uid=self.event.uid)) is None:
            store.events.insert(connection, self.event)


class Latched(Model):
    change: Literal["latched"] = "latched"
    rig: str
    trip: Trip | None

    def apply(self, store: Store, connection: sa.Connection) -> None:
        trip = self.trip.model_dump(mode="json") if self.trip else None
        connection.execute(tables.rigs.update().filter_by(name=self.rig).values(trip=trip))


class Alarmed(Model):
    """All the rig's latched alarms, and all those of the run in progress."""

    change: Literal["alarmed"] = "alarmed"
    rig: str
    latched: list[LatchedAlarm]
    run_uid: str | None
    of_run: list[Alarm]

    def apply(self, store: Store, connection: sa.Connection) -> None:
        stored = self.model_dump(mode="json")
        connection.execute(tables.rigs.update().filter_by(name=self.rig).values(alarms=stored["latched"]))
        if self.run_uid is not None:
            connection.execute(tables.runs.update().filter_by(uid=self.run_uid).values(alarms=stored["of_run"]))


class Trended(Model):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    change: Literal["trended"] = "trended"
    rig: str
    probes: tuple[TrendProbe, ...]
    payload: bytes
    most_mb: float

    def apply(self, store: Store, connection: sa.Connection) -> None:
        store.trends.add(connection, self.rig, TrendRecords.unpack(self.probes, self.payload), self.most_mb)


Change = Annotated[Measured | Analysed | Ended | Logged | Latched | Alarmed | Trended, Field(discriminator="change")]
