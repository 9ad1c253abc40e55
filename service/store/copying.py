"""Copy a whole database into an empty one, of either kind, with every id kept."""

import sqlalchemy as sa

from service.errors import ConflictError
from service.store import tables
from service.store.database import Database

_ROWS_AT_ONCE = 2000
_LARGE_ROWS_AT_ONCE = {tables.chunks: 1, tables.trend_pages: 100}
"""One chunk may hold a whole import."""


def check_empty(database: Database) -> None:
    """A service registers its rig as it starts, so an empty database also has no service on it."""
    with database.read() as connection:
        if any(connection.execute(sa.select(table).limit(1)).first() for table in tables.metadata.sorted_tables):
            raise ConflictError(
                f"{database.label} is already in use, and nothing was changed. "
                "Restore into a new data folder or a new database, before any service starts on it."
            )


def copy_database(source: Database, target: Database) -> None:
    """All or nothing. The source may be in use."""
    check_empty(target)
    with source.snapshot() as reading, target.write() as writing:
        for table in tables.metadata.sorted_tables:
            at_once = _LARGE_ROWS_AT_ONCE.get(table, _ROWS_AT_ONCE)
            rows = reading.execute(sa.select(table).execution_options(yield_per=at_once)).mappings()
            for part in rows.partitions():
                writing.execute(table.insert(), [dict(row) for row in part])
            if "id" in table.c:
                _continue_ids(writing, table, _last_id(reading, table))


def _last_id(connection: sa.Connection, table: sa.Table) -> int:
    """The log still names deleted runs, so their ids must not be given out again."""
    columns = (table.c.id, tables.events.c.run_id) if table is tables.runs else (table.c.id,)
    return max(connection.scalar(sa.select(sa.func.max(column))) or 0 for column in columns)


def _continue_ids(connection: sa.Connection, table: sa.Table, last_id: int) -> None:
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("DELETE FROM sqlite_sequence WHERE name = ?", (table.name,))
        connection.exec_driver_sql("INSERT INTO sqlite_sequence VALUES (?, ?)", (table.name, last_id))
    elif last_id:
        connection.execute(sa.select(sa.func.setval(sa.func.pg_get_serial_sequence(table.name, "id"), last_id)))
