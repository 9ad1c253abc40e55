"""The figures of each run for the rotor's history. They only save working the same answer out again."""

from typing import Any

import sqlalchemy as sa

from service.store import tables
from service.store.database import Database
from service.store.records import MountedWeight

_RUNS, _FIGURES = tables.runs, tables.run_figures
_SHOWN = ("id", "name", "kind", "status", "created_at", "min_rpm", "max_rpm", "weights")


class StoredFigures:
    def __init__(self, database: Database) -> None:
        self._database = database

    def page(
        self, rig: str, version: int, *, imports: bool, limit: int, offset: int
    ) -> tuple[list[dict[str, Any]], int, list[MountedWeight] | None]:
        """The rig's ended runs that have points, newest first; how many there are; and the weights before these."""
        run = _RUNS.c
        ended = [run.rig == rig, run.status != "running", run.point_count > 0, run.retracked_from.is_(None)]
        own = [*ended, run.kind != "import"]
        chosen = ended if imports else own
        # By time, because an archive may bring older runs.
        newest_first = (run.created_at.desc(), run.id.desc())
        joined = _RUNS.outerjoin(_FIGURES, (_FIGURES.c.run_id == run.id) & (_FIGURES.c.version == version))
        query = sa.select(*(run[name] for name in _SHOWN), _FIGURES.c.figures).select_from(joined).where(*chosen)
        with self._database.snapshot() as connection:
            total = connection.execute(sa.select(sa.func.count()).select_from(_RUNS).where(*chosen)).scalar_one()
            rows = connection.execute(query.order_by(*newest_first).limit(limit).offset(offset)).mappings().all()
            before = None
            if rows:
                earlier = sa.select(run.weights).where(*own, run.created_at < rows[-1]["created_at"])
                before = connection.scalar(earlier.order_by(*newest_first).limit(1))
        return [dict(row) for row in rows], total, before and [MountedWeight(**each) for each in before]

    def has(self, run_id: int, version: int) -> bool:
        with self._database.read() as connection:
            return bool(connection.scalar(sa.select(_FIGURES.c.run_id).filter_by(run_id=run_id, version=version)))

    def keep(self, run_id: int, version: int, figures: dict[str, Any]) -> None:
        with self._database.write() as connection:
            connection.execute(_FIGURES.delete().filter_by(run_id=run_id))
            connection.execute(_FIGURES.insert().values(run_id=run_id, version=version, figures=figures))
