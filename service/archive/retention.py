"""Delete old raw recordings. Their runs, points, revolutions and analyses stay."""

import logging
import threading
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path

import sqlalchemy as sa

from service.archive.site import Site
from service.errors import ServiceError
from service.models import Model, ResultWarning
from service.progress import stage
from service.rig.recorder import BYTES_PER_MB
from service.store import tables
from service.store.records import now
from service.threads import in_background

_log = logging.getLogger(__name__)
_DAY_S = 24 * 3600
_EVERY_S = 3600
_JOIN_TIMEOUT_S = 5


class Pruned(Model):
    files: list[str]
    freed_mb: float
    warnings: list[ResultWarning]


@stage("Pruning old recordings")
def prune(site: Site, days: float, *, actor: str | None = None, orphans: bool = False, dry_run: bool = False) -> Pruned:
    """A file goes once it and every run that uses it are older than `days`, unless one is running or part of a job."""
    cutoff_s = now().timestamp() - days * _DAY_S
    old = [path for path in sorted(site.recordings_dir.iterdir()) if _written_before(path, cutoff_s)]
    known, needed = _recordings_in_use(site, cutoff_s)
    chosen = [path for path in old if path.name not in needed and (orphans or path.name in known)]
    pruned = Pruned(files=[], freed_mb=0, warnings=[])
    for path in chosen:
        _remove(path, pruned, dry_run=dry_run)
    if not orphans and (strays := sum(path.name not in known for path in old)):
        message = f"No run in this database uses {strays} of the old files. If it is the right one, add --orphans."
        pruned.warnings.append(ResultWarning(code="orphans", message=message))
    if pruned.files and not dry_run:
        message = (
            f"Raw recordings older than {days:g} days were deleted: {len(pruned.files)}, {pruned.freed_mb:.0f} MB."
        )
        site.log("pruned", message, actor)
        _log.info("%s", message, extra={"event": "pruned", "rig": site.rig})
    return pruned


def pruning(site: Site, days: float | None) -> AbstractContextManager[None]:
    """Prune now and every hour, in the background; with no `days`, never."""
    if days is None:
        return nullcontext()
    return in_background("retention", partial(_keep_pruning, site, days), _JOIN_TIMEOUT_S)


def _keep_pruning(site: Site, days: float, ended: threading.Event) -> None:
    while True:
        try:
            prune(site, days)
        except (ServiceError, OSError) as error:
            _log.warning("Pruning is put off for an hour: %s", error)
        if ended.wait(_EVERY_S):
            return


def _written_before(path: Path, cutoff_s: float) -> bool:
    return path.is_file() and path.stat().st_mtime < cutoff_s


def _recordings_in_use(site: Site, cutoff_s: float) -> tuple[set[str], set[str]]:
    """The names that any run uses, and those that must stay."""
    runs = tables.runs.c
    held = (runs.status == "running") | runs.id.in_(sa.select(tables.job_runs.c.run_id))
    with site.store.database.read() as connection:
        rows = connection.execute(sa.select(runs.recording, runs.created_at, held.label("held"))).all()
    needed = {row.recording for row in rows if row.held or row.created_at.timestamp() >= cutoff_s}
    return {row.recording for row in rows}, needed


def _remove(path: Path, pruned: Pruned, *, dry_run: bool) -> None:
    try:
        size_mb = path.stat().st_size / BYTES_PER_MB
        if not dry_run:
            path.unlink()
    except OSError as error:
        message = f"{path.name} cannot be deleted: {error.strerror}. Close the program that has it open."
        pruned.warnings.append(ResultWarning(code="not_deleted", message=message))
    else:
        pruned.files.append(path.name)
        pruned.freed_mb += size_mb
