"""Backups: a folder of dated SQLite copies of the database, whichever kind it is, and one set of recordings."""

import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from service.archive.site import Site
from service.errors import InputError
from service.models import Model, ResultWarning
from service.progress import stage
from service.store import tables
from service.store.copying import check_empty, copy_database
from service.store.database import Database, sqlite_url
from service.store.records import now

_PATTERN = "rotorscope-*Z.db"
_RECORDINGS = "recordings"
_SCHEMA_BYTES = 2**20
_PIECE_BYTES = 8 * 2**20


class Copied(Model):
    database_file: str
    """The dated copy that was written or read."""
    run_count: int
    recordings_copied: int
    warnings: list[ResultWarning]


@stage("Copying the database")
def back_up(site: Site, folder: Path) -> Copied:
    """Safe during a run. Nothing of an earlier backup is lost, and recordings already there are not copied again."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"rotorscope-{now():%Y%m%dT%H%M%S.%f}Z.db"
    with tempfile.TemporaryDirectory() as scratch:  # SQLite is not safe on a network drive, where backups often go.
        draft = Path(scratch, path.name)
        with closing(_open(draft)) as copy:
            copy_database(site.store.database, copy)
            # After the database, so that each recording reaches at least as far as its run's points.
            copied = _copy_recordings(site, copy, site.recordings_dir, folder / _RECORDINGS)
            run_count = _run_count(copy)
        _copy_file(draft, path)
    return Copied(database_file=str(path), run_count=run_count, recordings_copied=copied, warnings=[])


def find_backup(given: Path) -> Path:
    """That file, or the newest in that folder."""
    path = max(given.glob(_PATTERN), default=None) if given.is_dir() else given
    if path is None or not path.is_file() or not _is_our_database(path):
        raise InputError(f"{given} is no backup. Name a folder that `rotorscope backup` wrote, or a .db file in it.")
    return path


@stage("Copying the database")
def restore(site: Site, path: Path, actor: str) -> Copied:
    """The database comes last, so a restore that was cut short can be run again."""
    check_empty(site.store.database)
    # Opening a database upgrades it, and the backup must stay as it is.
    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(_open(shutil.copyfile(path, Path(scratch, path.name)))) as copy,
    ):
        copied = _copy_recordings(site, copy, path.parent / _RECORDINGS, site.recordings_dir)
        copy_database(copy, site.store.database)
        missing = sum(site.recording(name) is None for name in _recording_names(copy))
        run_count = _run_count(copy)
    site.log("restored", f"The database was restored from {path.name}.", actor)
    message = "The list of mounted weights is as old as the backup. Compare it with the rotor before the next run."
    warnings = [ResultWarning(code="check_weights", message=message)]
    if missing:
        message = f"The backup lacks {missing} of the raw recordings: pruned ones, or those of other rigs' computers."
        warnings.append(ResultWarning(code="recording_missing", message=message))
    return Copied(database_file=str(path), run_count=run_count, recordings_copied=copied, warnings=warnings)


def _is_our_database(path: Path) -> bool:
    """Without opening it as one, which would write beside it."""
    with path.open("rb") as file:
        start = file.read(_SCHEMA_BYTES)
    return start.startswith(b"SQLite format 3") and b"alembic_version" in start


def _open(path: Path) -> Database:
    return Database(sqlite_url(path))


def _run_count(database: Database) -> int:
    with database.read() as connection:
        return connection.execute(sa.select(sa.func.count()).select_from(tables.runs)).scalar_one()


def _recording_names(database: Database) -> list[str]:
    with database.read() as connection:
        names = connection.scalars(sa.select(tables.runs.c.recording).distinct())
        return sorted(Path(name).name for name in names if name)


def _copy_recordings(site: Site, database: Database, source: Path, target: Path) -> int:
    """Recordings only ever grow, so one that is as long as its original is up to date."""
    target.mkdir(exist_ok=True)
    names = [name for name in _recording_names(database) if _size(source / name) > _size(target / name)]
    total, done = sum(_size(source / name) for name in names), 0
    site.check_room(target, total)
    with stage("Copying the recordings") as reached:

        def count(size: int) -> None:
            nonlocal done
            done += size
            reached(done / max(total, done))  # A run in progress adds to its recording.

        for name in names:
            _copy_file(source / name, target / name, count)
    return len(names)


def _size(path: Path) -> int:
    return path.stat().st_size if path.is_file() else -1


def _copy_file(source: Path, target: Path, count: Callable[[int], None] = lambda _: None) -> None:
    draft = target.with_name(f"{target.name}.part")
    try:
        with source.open("rb") as original, draft.open("wb") as file:
            while piece := original.read(_PIECE_BYTES):
                count(file.write(piece))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
