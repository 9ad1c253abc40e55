"""Runs and their measurements."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
import sqlalchemy as sa

from analysis.conventions import amplitude_pp
from analysis.tracking import Track
from service.errors import ConflictError
from service.probes.units import leading_rows
from service.store import tables, track_codec
from service.store.records import Page, Run, RunSummary, now
from service.store.repository import Repository

TrackKind = Literal["points", "revolutions", "slow_roll"]
"""Speed steps; every revolution of the run, approach and run-down included; the revolutions held at slow roll."""

_POINTS_PER_INSERT = 2000


class Runs(Repository[Run]):
    table = tables.runs
    noun = "run"
    model = Run

    def summaries(self, *, search: str = "", limit: int = 50, offset: int = 0, **equal_to: Any) -> Page[RunSummary]:
        """Newest first. `search` looks in names and notes."""
        filters = self._filters(equal_to)
        if search:
            columns = self.table.c
            filters.append(sa.or_(*(text.icontains(search, autoescape=True) for text in (columns.name, columns.notes))))
        return self._page(RunSummary, filters, limit, offset)

    def add_whole(self, run: Run, tracks: Mapping[TrackKind, Track]) -> Run:
        """Store a finished run and its measurements, all or nothing."""
        with self._database.write() as connection:
            run_id = self.insert_whole(connection, run, tracks)
        return self.get(run_id)

    def insert_whole(self, connection: sa.Connection, run: Run, tracks: Mapping[TrackKind, Track]) -> int:
        run_id = self.insert(connection, run.model_copy(update={"point_count": 0})).id
        for kind, track in tracks.items():
            self.append(connection, run_id, kind, 0, track)
        return run_id

    def append(self, connection: sa.Connection, run_id: int, kind: TrackKind, position: int, track: Track) -> None:
        """Add to a run's measurements. `position` counts what came before, so that a repeat changes nothing."""
        if len(track) == 0:
            return
        if kind == "points":
            self._append_points(connection, run_id, position, track)
            return
        key = {"run_id": run_id, "kind": kind, "position": position}
        if connection.execute(sa.select(tables.chunks.c.run_id).filter_by(**key)).first() is None:
            connection.execute(tables.chunks.insert().values(**key, payload=track_codec.pack(track)))

    def _append_points(self, connection: sa.Connection, run_id: int, position: int, track: Track) -> None:
        columns = self.table.c
        so_far = sa.select(columns.channels, columns.point_count, columns.min_rpm, columns.max_rpm, columns.peak_pp)
        channels, count, *extremes = connection.execute(so_far.filter_by(id=run_id)).one()
        stored = sa.select(tables.points.c.run_id).filter_by(run_id=run_id, position=position)
        if connection.execute(stored).first() is not None:
            return
        for start in range(0, len(track), _POINTS_PER_INSERT):
            part = track.take(slice(start, start + _POINTS_PER_INSERT))
            connection.execute(tables.points.insert(), track_codec.to_rows(part, run_id, position + start))
        min_rpm, max_rpm, peak_pp = np.array(extremes, dtype=float)
        amplitudes = np.append(amplitude_pp(track.order(1)[leading_rows([each["unit"] for each in channels])]), peak_pp)
        summary = {
            "point_count": count + len(track),
            "min_rpm": float(np.fmin(min_rpm, track.rpm.min())),
            "max_rpm": float(np.fmax(max_rpm, track.rpm.max())),
            "peak_pp": float(amplitudes.max(initial=0, where=np.isfinite(amplitudes))),
        }
        connection.execute(self.table.update().filter_by(id=run_id).values(summary))

    def track(self, run: Run, kind: TrackKind, *, skip: int = 0) -> Track:
        """What is stored so far, without the first `skip` points; empty where the run has none of this kind."""
        names = [channel.name for channel in run.channels]
        with self._database.read() as connection:
            if kind == "points":
                columns = tables.points.c
                query = sa.select(tables.points).where(columns.run_id == run.id, columns.position >= skip)
                rows = connection.execute(query.order_by(columns.position, columns.channel)).all()
                return track_codec.from_rows(rows, names, run.orders)
            payloads = sa.select(tables.chunks.c.payload).filter_by(run_id=run.id, kind=kind).order_by("position")
            parts = [track_codec.unpack(payload) for payload in connection.scalars(payloads)]
        return Track.join([Track.blank(names, run.orders), *parts]).take(slice(skip, None))

    def chunk_count(self, run: Run) -> int:
        """It grows for as long as revolutions are stored, which after a stop goes on until the rotor is at rest."""
        with self._database.read() as connection:
            return (
                connection.scalar(sa.select(sa.func.count()).select_from(tables.chunks).filter_by(run_id=run.id)) or 0
            )

    def mark_interrupted(self, rig: str) -> list[int]:
        """Close the runs that an earlier service of this rig left open. Other rigs' runs are not touched."""
        reason = "The service ended abruptly during the run. What was measured until then is kept."
        change = self.table.update().filter_by(rig=rig, status="running").returning(self.table.c.id)
        with self._database.write() as connection:
            return list(connection.scalars(change.values(status="interrupted", reason=reason, ended_at=now())))

    def deletable(self, run_id: int) -> Run:
        """The run, unless something forbids deleting it."""
        run = self.get(run_id)
        if run.status == "running":
            raise ConflictError(f"Run {run_id} is still running. Stop it first.")
        with self._database.read() as connection:
            users = sa.select(tables.jobs.c.id, tables.jobs.c.kind).join(tables.job_runs)
            job = connection.execute(users.where(tables.job_runs.c.run_id == run_id)).first()
            references = connection.execute(sa.select(tables.rigs.c.name, tables.rigs.c.reference)).all()
        for rig, reference in references:
            if reference and reference["run_id"] == run_id:
                raise ConflictError(
                    f"Run {run_id} is the reference of the acceptance region of {rig!r}. "
                    "Choose another reference first, or switch the region off."
                )
        if job is not None:
            what = "worksheet" if job.kind == "worksheet" else "job"
            raise ConflictError(f"Run {run_id} is part of {what} {job.id}. Delete the {what} first.")
        return run

    def delete(self, record_id: int, before_commit: Callable[[], None] = lambda: None) -> None:
        """If `before_commit` raises, the run stays."""
        self.deletable(record_id)
        with self._database.write() as connection:
            connection.execute(self.table.delete().filter_by(id=record_id))
            before_commit()
