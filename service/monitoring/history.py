"""The rotor across its runs. A run's figures are worked out once, in the background, and then stored."""

import logging
import threading
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

from analysis.criticals.following import follow_modes
from service.errors import BusyError, ConflictError, NotFoundError, UnavailableError
from service.lab import Lab
from service.models import Model
from service.monitoring.run_figures import VERSION, RunFigures, figures_of
from service.runs.data import RunData
from service.store.records import MountedWeight, RunStatus
from service.weights.lists import difference

_log = logging.getLogger(__name__)
_THREAD = "rotor history"


class HistoryRun(Model):
    id: int
    name: str
    kind: str
    status: RunStatus
    created_at: datetime
    min_rpm: float | None
    max_rpm: float | None
    weights: list[MountedWeight]
    weights_put_on: list[MountedWeight] = []
    """Since the rig's run before. An imported file says nothing of weights, and shows no change."""
    weights_taken_off: list[MountedWeight] = []
    figures: RunFigures | None
    """Null until they have been worked out."""


class RotorHistory(Model):
    """Part of a list, newest first."""

    items: list[HistoryRun]
    total: int
    limit: int
    offset: int
    pending: int
    """How many of these runs have no `figures` yet. Ask again until it is 0."""


def rotor_history(lab: Lab, *, imports: bool, limit: int, offset: int) -> RotorHistory:
    """It never waits for a fit."""
    rows, total, before = lab.store.run_figures.page(lab.rig.name, VERSION, imports=imports, limit=limit, offset=offset)
    runs = [HistoryRun.model_validate(row) for row in rows]
    for run in (each for each in reversed(runs) if each.kind != "import"):
        if before is not None:
            run.weights_put_on, run.weights_taken_off = difference(run.weights, before), difference(before, run.weights)
        before = run.weights
    modes = [run.figures.modes for run in reversed(runs) if run.figures]
    for own, numbers in zip(modes, follow_modes([[mode.rpm for mode in own] for own in modes]), strict=True):
        for mode, number in zip(own, numbers, strict=True):
            mode.number = number
    if pending := [run.id for run in runs if run.figures is None]:
        _begin(lab, pending)
    return RotorHistory(items=runs, total=total, limit=limit, offset=offset, pending=len(pending))


def _begin(lab: Lab, run_ids: Sequence[int]) -> None:
    """One thread, so that other analyses wait for one fit at most. Whoever holds the lock is not waited for."""
    if not lab.job_lock.acquire(blocking=False):
        return
    try:
        working = lab.job_threads.get(_THREAD)
        if lab.engine.alive and not (working and working.is_alive()):
            thread = threading.Thread(target=_work_out, args=(lab, run_ids), name=_THREAD, daemon=True)
            thread.start()
            lab.job_threads = lab.job_threads | {_THREAD: thread}
    finally:
        lab.job_lock.release()


def _work_out(lab: Lab, run_ids: Sequence[int]) -> None:
    for run_id in run_ids:
        if not lab.engine.alive:
            return
        # A run may be deleted meanwhile. What a busy worker or the database puts off, the next request begins again.
        with suppress(NotFoundError, ConflictError, BusyError, UnavailableError):
            if not lab.store.run_figures.has(run_id, VERSION):
                figures = _figures_or_failure(RunData.of(lab, run_id))
                lab.store.run_figures.keep(run_id, VERSION, figures.model_dump(mode="json"))


def _figures_or_failure(data: RunData) -> RunFigures:
    try:
        return figures_of(data)
    except (BusyError, UnavailableError):
        raise
    except Exception as error:  # One such run must not keep the history pending for ever.
        _log.exception("The figures of run %s could not be worked out", data.run.id)
        return RunFigures(no_modes=f"Internal error: {error!r}. The service's log has the details.")
