"""Connections and transactions."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from pydantic_core import to_json

from service.errors import ConflictError, InputError, UnavailableError
from service.store import migrations
from service.store.records import LARGEST_ID as LARGEST_ID
from service.store.spare_room import SpareRoom

_URL_FORMS = "Use sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE."
_SQLITE_BUSY_TIMEOUT_S = 10
_POSTGRESQL_DISK_FULL = "53100"
# Without these, a pulled network cable leaves a call hanging for many minutes.
_POSTGRESQL_TIMEOUTS = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 20_000,
}


class DiskFullError(UnavailableError):
    """The database has no room for a change."""


def sqlite_url(path: Path) -> str:
    """Escapes what a folder's name may hold and a URL may not."""
    return sa.URL.create("sqlite", database=str(path)).render_as_string()


class Database:
    """An open, migrated database. While it cannot be reached, every use raises `UnavailableError`."""

    def __init__(self, url: str, *, create: bool = True) -> None:
        self.engine = _create_engine(url)
        if not create and self.is_sqlite and not Path(str(self.engine.url.database)).is_file():
            raise InputError(f"{self.label} does not exist. Give the --config and --database-url of the service.")
        self.spare_room = SpareRoom(Path(f"{self.engine.url.database}.spare")) if self.is_sqlite else None
        try:
            with self.write() as connection:
                migrations.upgrade(connection)
        except BaseException:
            self.close()
            raise

    @property
    def label(self) -> str:
        """The address without its secrets, for messages and logs."""
        return self.engine.url.set(query={}).render_as_string(hide_password=True)

    @property
    def is_sqlite(self) -> bool:
        return self.engine.dialect.name == "sqlite"

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        with self.explaining_outages(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[sa.Connection]:
        """Reads that all see the database as it was at one moment, without holding up its writers."""
        with self.read() as connection:
            connection.exec_driver_sql("BEGIN" if self.is_sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """One transaction."""
        if self.spare_room:
            self.spare_room.release_if_needed()
        with self.explaining_outages(), self.engine.begin() as connection:
            if self.is_sqlite:
                # Takes the write lock now, when waiting for it works, and makes schema changes atomic too.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    @contextmanager
    def explaining_outages(self) -> Iterator[None]:
        """Whatever is not the fault of the data counts as an outage: a read-only standby or a lost grant passes too."""
        try:
            yield
        except sa.exc.IntegrityError as error:
            raise ConflictError(
                f"The database refused the change: {_first_line(error)}. "
                "Someone may have changed or deleted the record meanwhile; load it again."
            ) from None
        except (sa.exc.DataError, UnicodeEncodeError) as error:
            raise InputError(f"A value cannot be stored: {_first_line(error)}. Correct it.") from None
        except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            if _is_disk_full(error):
                if self.spare_room:
                    self.spare_room.release()
                raise DiskFullError(
                    f"The database {self.label} is not available, because its disk is full. "
                    "Delete old runs, or other files on that disk."
                ) from None
            raise UnavailableError(
                f"The database {self.label} is not available: {_first_line(error)}. "
                "Check that it is running and has disk space; if it is damaged, restore a backup."
            ) from None

    def close(self) -> None:
        self.engine.dispose()


def _is_disk_full(error: Exception) -> bool:
    cause = getattr(error, "orig", None)
    return (
        getattr(cause, "sqlite_errorname", None) == "SQLITE_FULL"
        or getattr(cause, "sqlstate", None) == _POSTGRESQL_DISK_FULL
    )


def _first_line(error: Exception) -> str:
    return str(getattr(error, "orig", error)).strip().partition("\n")[0].rstrip(".")


def _json(value: object) -> str:
    """NaN is not JSON: PostgreSQL would refuse it, and SQLite hand it on to clients."""
    return to_json(value, inf_nan_mode="null").decode()


def _create_engine(url: str) -> sa.Engine:
    try:
        parsed = sa.make_url(url)
    except (sa.exc.ArgumentError, ValueError):
        raise InputError(f"The database URL cannot be read. {_URL_FORMS}") from None
    backend = parsed.get_backend_name()
    if backend in ("postgresql", "postgres"):
        if "@" in f"{parsed.host}{parsed.database}":  # Messages would show the rest of the password as the host.
            raise InputError("The database URL has more than one @. Write an @ in the password as %40.")
        driver_url = parsed.set(drivername="postgresql+psycopg")
        return sa.create_engine(
            driver_url, pool_pre_ping=True, connect_args=_POSTGRESQL_TIMEOUTS, json_serializer=_json
        )
    if backend != "sqlite" or parsed.database in (None, "", ":memory:"):
        raise InputError(f"The database must be a SQLite file or PostgreSQL. {_URL_FORMS}")
    settings = {"timeout": _SQLITE_BUSY_TIMEOUT_S, "isolation_level": None}
    engine = sa.create_engine(parsed.set(drivername="sqlite"), connect_args=settings, json_serializer=_json)
    sa.event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _record: Any) -> None:
    connection.execute("PRAGMA journal_mode=WAL")
    connection.execute("PRAGMA foreign_keys=ON")
    # SQLite's own lower() knows only ASCII, so a search for "läufer" would miss "LÄUFER".
    connection.create_function("lower", 1, lambda text: text and text.lower(), deterministic=True)
