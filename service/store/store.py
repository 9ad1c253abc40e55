"""All the tables behind one object."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from service.store import tables
from service.store.database import Database
from service.store.records import (
    ALERT_EVENTS,
    TRIP_EVENTS,
    Analysis,
    Event,
    Job,
    LatchedAlarm,
    MountedWeight,
    ReferenceRun,
    Trip,
    now,
)
from service.store.repository import Repository
from service.store.run_figures import StoredFigures
from service.store.runs import Runs
from service.store.trends import Trends


class Analyses(Repository[Analysis]):
    table = tables.analyses
    noun = "analysis"
    model = Analysis

    def latest_of_rig(self, rig: str, kind: str) -> Analysis | None:
        """The newest analysis of a run that this rig measured itself."""
        runs = tables.runs.c
        own = sa.select(runs.id).where(runs.rig == rig, runs.kind != "import")
        found = self._page(Analysis, [self.table.c.kind == kind, self.table.c.run_id.in_(own)], 1, 0).items
        return found[0] if found else None


class Events(Repository[Event]):
    table = tables.events
    noun = "event"
    model = Event

    def alarms(self, rig: str, start: datetime, end: datetime, most: int) -> tuple[list[Event], int]:
        """Alerts and trips in this time, oldest first, and how many there are. Of too many, trips are kept first."""
        event = self.table.c
        chosen = (event.rig == rig, event.kind.in_([*ALERT_EVENTS, *TRIP_EVENTS]), event.at.between(start, end))
        query = sa.select(self.table).where(*chosen).order_by(event.kind.in_(ALERT_EVENTS), event.at.desc())
        with self._database.snapshot() as connection:
            total = connection.execute(sa.select(sa.func.count()).select_from(self.table).where(*chosen)).scalar_one()
            found = [Event(**row) for row in connection.execute(query.limit(most)).mappings()]
        return sorted(found, key=lambda each: each.at), total


class Jobs(Repository[Job]):
    table = tables.jobs
    noun = "job"
    model = Job

    def save(self, job_id: int, state: dict[str, Any], run_ids: Iterable[int] = ()) -> Job:
        """Replace a job's state, and add runs to those that belong to it, which then cannot be deleted alone."""
        with self._database.write() as connection:
            connection.execute(self.table.update().filter_by(id=job_id).values(state=state, updated_at=now()))
            self.link(connection, job_id, run_ids)
        return self.get(job_id)

    def replace(self, job_id: int, name: str, state: dict[str, Any], run_ids: Iterable[int]) -> Job:
        """As `save`, but runs that are not named belong to the job no longer."""
        with self._database.write() as connection:
            connection.execute(
                self.table.update().filter_by(id=job_id).values(name=name, state=state, updated_at=now())
            )
            connection.execute(tables.job_runs.delete().filter_by(job_id=job_id))
            self.link(connection, job_id, run_ids)
        return self.get(job_id)

    def link(self, connection: sa.Connection, job_id: int, run_ids: Iterable[int]) -> None:
        for run_id in set(run_ids) - set(connection.scalars(_runs_of(job_id))):
            connection.execute(tables.job_runs.insert().values(job_id=job_id, run_id=run_id))

    def run_ids(self, job_id: int) -> list[int]:
        with self._database.read() as connection:
            return list(connection.scalars(_runs_of(job_id)))


def _runs_of(job_id: int) -> sa.Select[Any]:
    return sa.select(tables.job_runs.c.run_id).filter_by(job_id=job_id).order_by("run_id")


class Rigs:
    """What must outlast a restart of each rig's service: weights, alarms, reference run and shaft fatigue."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def register(self, rig: str) -> tuple[list[MountedWeight], Trip | None]:
        """Add the rig if it is new, and return its weights and latched trip."""
        with self._database.write() as connection:
            row = connection.execute(sa.select(tables.rigs).filter_by(name=rig)).first()
            if row is None:
                connection.execute(tables.rigs.insert().values(name=rig, weights=[]))
                return [], None
        return [MountedWeight(**weight) for weight in row.weights], Trip(**row.trip) if row.trip else None

    def latched_alarms(self, rig: str) -> list[LatchedAlarm]:
        with self._database.read() as connection:
            stored = connection.scalar(sa.select(tables.rigs.c.alarms).filter_by(name=rig))
        return [LatchedAlarm(**each) for each in stored or []]

    def reference(self, rig: str) -> ReferenceRun | None:
        with self._database.read() as connection:
            stored = connection.scalar(sa.select(tables.rigs.c.reference).filter_by(name=rig))
        return ReferenceRun(**stored) if stored else None

    def set_reference(self, rig: str, reference: ReferenceRun | None) -> None:
        stored = reference and reference.model_dump(mode="json")
        with self._database.write() as connection:
            connection.execute(tables.rigs.update().filter_by(name=rig).values(reference=stored))

    def names(self) -> list[str]:
        with self._database.read() as connection:
            return list(connection.scalars(sa.select(tables.rigs.c.name).order_by("name")))

    def set_weights(self, rig: str, weights: Sequence[MountedWeight]) -> None:
        stored = [weight.model_dump(mode="json") for weight in weights]
        with self._database.write() as connection:
            connection.execute(tables.rigs.update().filter_by(name=rig).values(weights=stored))

    def shaft_life(self, rig: str, shaft: str) -> dict[str, Any]:
        """The fatigue damage of each run, by the run's uid. It is kept when the run is deleted."""
        with self._database.read() as connection:
            return connection.scalar(sa.select(tables.shaft_lives.c.runs).filter_by(rig=rig, shaft=shaft)) or {}

    def set_shaft_life(self, rig: str, shaft: str, runs: dict[str, Any]) -> None:
        with self._database.write() as connection:
            connection.execute(tables.shaft_lives.delete().filter_by(rig=rig, shaft=shaft))
            connection.execute(tables.shaft_lives.insert().values(rig=rig, shaft=shaft, runs=runs))


class Store:
    def __init__(self, url: str, *, create: bool = True) -> None:
        self.database = Database(url, create=create)
        self.runs = Runs(self.database)
        self.analyses = Analyses(self.database)
        self.jobs = Jobs(self.database)
        self.events = Events(self.database)
        self.rigs = Rigs(self.database)
        self.trends = Trends(self.database)
        self.run_figures = StoredFigures(self.database)

    def close(self) -> None:
        self.database.close()
