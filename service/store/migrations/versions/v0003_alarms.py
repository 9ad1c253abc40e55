"""Runs keep their alarms, and rigs their latched alarms and reference run. Earlier alerts are taken from the log."""

from itertools import groupby

import sqlalchemy as sa
from alembic import op

from service.store.logged_alerts import alerts_in_log
from service.store.tables import UtcDateTime

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("rigs", sa.Column("alarms", sa.JSON(), nullable=False, server_default="[]"))
    op.add_column("rigs", sa.Column("reference", sa.JSON()))
    op.add_column("runs", sa.Column("alarms", sa.JSON(), nullable=False, server_default="[]"))
    runs = sa.table("runs", sa.column("id"), sa.column("channels", sa.JSON), sa.column("alarms", sa.JSON))
    events = sa.table("events", *map(sa.column, ("id", "run_id", "kind", "message")), sa.column("at", UtcDateTime))
    logged = sa.select(runs.c.id, runs.c.channels, events.c.at, events.c.message).where(
        events.c.run_id == runs.c.id, events.c.kind == "alert"
    )
    connection = op.get_bind()
    for run_id, group in groupby(connection.execute(logged.order_by(runs.c.id, events.c.id)).all(), lambda row: row.id):
        rows = list(group)
        alarms = alerts_in_log([each["name"] for each in rows[0].channels], [(row.at, row.message) for row in rows])
        connection.execute(runs.update().filter_by(id=run_id).values(alarms=alarms))
