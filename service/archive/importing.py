"""Add what an archive holds, all or nothing. Importing it again adds only what is missing."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path, PurePath
from typing import IO

import sqlalchemy as sa

from service.archive.manifest import ArchivedRun
from service.archive.reading import ArchiveReader
from service.archive.site import Site
from service.errors import ConflictError
from service.models import Model, ResultWarning
from service.progress import stage
from service.store import tables
from service.store.records import Event, Job, Run, new_uid

_PLAIN_SUFFIX = re.compile(r"\.[a-z0-9]{1,8}")


class Arrival(Model):
    id: int
    """In this database."""
    uid: str
    kind: str
    name: str
    new: bool
    """False if it was here already."""


class Imported(Model):
    runs: list[Arrival]
    job: Arrival | None
    warnings: list[ResultWarning]


@stage("Importing the archive")
def import_archive(site: Site, file: IO[bytes], actor: str) -> Imported:
    return _Import(site, ArchiveReader(file), actor).run()


class _Import:
    def __init__(self, site: Site, reader: ArchiveReader, actor: str) -> None:
        self._site = site
        self._store = site.store
        self._reader = reader
        self._actor = actor
        self._warnings: list[ResultWarning] = []
        runs = [each.run for each in reader.manifest.runs]
        self._known = {run.uid: found for run in runs if (found := site.store.runs.find(uid=run.uid))}
        self._file_names = {run.recording: _own_name(run.recording) for run in runs if run.recording}
        for run in runs:
            if run.recording and run.uid in self._known and (name := self._known[run.uid].recording):
                self._file_names[run.recording] = name

    def run(self) -> Imported:
        manifest = self._reader.manifest
        with ExitStack() as undo:
            self._unpack_recordings(undo)
            with self._store.database.write() as connection:
                runs = [self._add_run(connection, index, each) for index, each in enumerate(manifest.runs)]
                job = self._add_job(connection, manifest.job, [run.id for run in runs]) if manifest.job else None
            undo.pop_all()
        return Imported(runs=runs, job=job, warnings=self._warnings)

    def _unpack_recordings(self, undo: ExitStack) -> None:
        absent = [theirs for theirs, ours in self._file_names.items() if self._site.recording(ours) is None]
        sizes = {name: size for name in absent if (size := self._reader.recording_bytes(name)) is not None}
        if len(sizes) < len(absent):
            message = "The archive lacks raw recordings. To track its runs again, import one that was made with them."
            self._warnings.append(ResultWarning(code="recording_missing", message=message))
        self._site.check_room(self._site.recordings_dir, sum(sizes.values()))
        total, done = sum(sizes.values()), 0
        with stage("Unpacking the recordings") as reached:

            def counted(name: str) -> Iterator[bytes]:
                nonlocal done
                for piece in self._reader.recording(name):
                    yield piece
                    done += len(piece)
                    reached(done / total)

            for name in sizes:
                path = self._site.recordings_dir / PurePath(self._file_names[name]).name
                self._unpack(counted(name), path)
                undo.callback(path.unlink, missing_ok=True)

    def _unpack(self, pieces: Iterator[bytes], path: Path) -> None:
        draft = path.with_name(f"{new_uid()}.part")
        try:
            with draft.open("xb") as copy:
                copy.writelines(pieces)
                copy.flush()
                os.fsync(copy.fileno())
            draft.replace(path)
        except OSError as error:
            raise ConflictError(f"A recording cannot be saved: {error.strerror}. Free some disk space.") from None
        finally:
            draft.unlink(missing_ok=True)

    def _add_run(self, connection: sa.Connection, index: int, archived: ArchivedRun) -> Arrival:
        known = self._known.get(archived.run.uid)
        run_id = known.id if known else self._insert_run(connection, index, archived)
        stamps = sa.select(tables.analyses.c.kind, tables.analyses.c.created_at).filter_by(run_id=run_id)
        present = {tuple(row) for row in connection.execute(stamps)}
        for analysis in archived.analyses:
            if (analysis.kind, analysis.created_at) not in present:
                self._store.analyses.insert(connection, analysis.model_copy(update={"run_id": run_id}))
        return _arrival(known or archived.run, run_id, new=known is None)

    def _insert_run(self, connection: sa.Connection, index: int, archived: ArchivedRun) -> int:
        run = archived.run.model_copy(update={"recording": self._file_names.get(archived.run.recording or "")})
        run_id = self._store.runs.insert_whole(connection, run, self._reader.tracks(index))
        message = "The run came from an archive, and so did its earlier events."
        for event in (*archived.events, Event(rig=self._site.rig, kind="imported", message=message, actor=self._actor)):
            self._store.events.insert(connection, event.model_copy(update={"uid": new_uid(), "run_id": run_id}))
        return run_id

    def _add_job(self, connection: sa.Connection, job: Job, run_ids: list[int]) -> Arrival:
        known = self._store.jobs.find(uid=job.uid)
        job_id = known.id if known else self._store.jobs.insert(connection, job).id
        if known and known.state != job.state:
            # A job of this rig goes on here, and says what is on the rotor: no file may rewrite it.
            if job.updated_at <= known.updated_at or known.rig == self._site.rig:
                message = f"Job {job_id} is here already, at another stage, and was kept. Delete it to take this one."
                self._warnings.append(ResultWarning(code="job_kept", message=message))
                return _arrival(known, job_id, new=False)
            values = {"name": job.name, "state": job.state, "updated_at": job.updated_at}
            values |= job.model_dump(mode="json", include={"sign_off"}) if job.sign_off else {}
            connection.execute(tables.jobs.update().filter_by(id=job_id).values(values))
        self._store.jobs.link(connection, job_id, run_ids)
        message = f"Job {job_id} came from an archive."
        self._store.events.insert(
            connection, Event(rig=self._site.rig, kind="imported", message=message, actor=self._actor)
        )
        return _arrival(job, job_id, new=known is None)


def _own_name(theirs: str) -> str:
    """Only a plain suffix carries over, because it tells the format."""
    suffix = PurePath(theirs).suffix
    return new_uid() + (suffix if _PLAIN_SUFFIX.fullmatch(suffix) else "")


def _arrival(record: Run | Job, own_id: int, *, new: bool) -> Arrival:
    return Arrival(id=own_id, uid=record.uid, kind=record.kind, name=record.name, new=new)
