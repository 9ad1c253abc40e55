"""Alembic migrations, which run when a database is opened. Only an old schema waits for Alembic's import."""

from pathlib import Path
from typing import TYPE_CHECKING

import sqlalchemy as sa

from service.errors import InputError
from service.store import tables

if TYPE_CHECKING:
    from alembic.config import Config

_MIGRATION_LOCK = 0x524F544F52
_VERSION = sa.Table(
    "alembic_version",
    sa.MetaData(),
    sa.Column("version_num", sa.String(32), nullable=False),
    sa.PrimaryKeyConstraint("version_num", name="alembic_version_pkc"),
)


def alembic_config(connection: sa.Connection) -> "Config":
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    return config


def upgrade(connection: sa.Connection) -> None:
    """Bring the schema up to date inside the caller's transaction, so that a crash leaves it as it was."""
    if connection.dialect.name == "postgresql":
        # Several rig computers may start at once.
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
    known, found = revisions(), _revision_of(connection)
    if found is not None and found not in known:
        raise InputError(
            f"The database has schema {found}, which is newer than this Rotorscope knows ({max(known)}). "
            "Upgrade Rotorscope on this computer; nothing was changed."
        )
    if found is None:  # A new database needs no history. A test checks that the migrations lead to the same schema.
        _VERSION.create(connection, checkfirst=True)
        tables.metadata.create_all(connection, checkfirst=False)
        connection.execute(_VERSION.insert().values(version_num=max(known)))
    elif found != max(known):
        from alembic import command

        command.upgrade(alembic_config(connection), "head")


def revisions() -> list[str]:
    """In order, from the names of the files: `v0002_shaft_lives.py` is revision 0002."""
    return sorted(path.name[1:5] for path in (Path(__file__).parent / "versions").glob("v*.py"))


def _revision_of(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table(_VERSION.name):
        return None
    found: str | None = connection.scalar(_VERSION.select())
    return found
