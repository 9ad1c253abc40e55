"""The schema as it is today. Every change to it needs a migration in `migrations/versions/`."""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa


class UtcDateTime(sa.TypeDecorator[datetime]):
    """SQLite forgets time zones, so times are stored in UTC and get their zone back when read."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


def _required(name: str, kind: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, **options)


def _of_run(**options: Any) -> sa.Column[int]:
    return sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id", ondelete="CASCADE"), nullable=False, **options)


metadata = sa.MetaData()

rigs = sa.Table(
    "rigs",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    _required("weights", sa.JSON),
    sa.Column("trip", sa.JSON),
    _required("alarms", sa.JSON, server_default="[]"),
    sa.Column("reference", sa.JSON),
)

runs = sa.Table(
    "runs",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    _required("uid", sa.Text, unique=True),
    _required("rig", sa.Text, index=True),
    _required("kind", sa.Text),
    _required("name", sa.Text),
    _required("notes", sa.Text),
    _required("status", sa.Text, index=True),
    sa.Column("reason", sa.Text),
    _required("created_at", UtcDateTime),
    sa.Column("ended_at", UtcDateTime),
    sa.Column("min_rpm", sa.Double),
    sa.Column("max_rpm", sa.Double),
    sa.Column("peak_pp", sa.Double),
    _required("point_count", sa.Integer),
    _required("channels", sa.JSON),
    _required("orders", sa.JSON),
    _required("has_phase", sa.Boolean),
    _required("profile", sa.JSON),
    sa.Column("config", sa.JSON),
    _required("weights", sa.JSON),
    _required("warnings", sa.JSON),
    sa.Column("recording", sa.Text),
    sa.Column("retracked_from", sa.Text),
    _required("alarms", sa.JSON, server_default="[]"),
    sa.Column("sign_off", sa.JSON),
    _required("compensated", sa.Boolean, server_default=sa.false()),
    sqlite_autoincrement=True,
)

points = sa.Table(
    "points",
    metadata,
    _of_run(primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    sa.Column("channel", sa.Integer, primary_key=True),
    sa.Column("start_s", sa.Double),
    sa.Column("end_s", sa.Double),
    _required("rpm", sa.Double),
    _required("turns", sa.Integer),
    _required("direction", sa.Integer),
    sa.Column("amplitude_pp", sa.Double),
    sa.Column("phase_lag_deg", sa.Double),
    sa.Column("sigma", sa.Double),
    sa.Column("direct_pp", sa.Double),
    sa.Column("mean", sa.Double),
    _required("flags", sa.Integer),
    _required("vectors", sa.LargeBinary),
)

chunks = sa.Table(
    "chunks",
    metadata,
    _of_run(primary_key=True),
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    _required("payload", sa.LargeBinary),
)

analyses = sa.Table(
    "analyses",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    _of_run(index=True),
    _required("kind", sa.Text),
    _required("created_at", UtcDateTime),
    _required("inputs", sa.JSON),
    _required("result", sa.JSON),
    sqlite_autoincrement=True,
)

jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    _required("uid", sa.Text, unique=True),
    _required("rig", sa.Text),
    _required("kind", sa.Text),
    _required("name", sa.Text),
    _required("created_at", UtcDateTime),
    _required("updated_at", UtcDateTime),
    _required("state", sa.JSON),
    sa.Column("sign_off", sa.JSON),
    sqlite_autoincrement=True,
)

shaft_lives = sa.Table(
    "shaft_lives",
    metadata,
    sa.Column("rig", sa.Text, primary_key=True),
    sa.Column("shaft", sa.Text, primary_key=True),
    _required("runs", sa.JSON),
)

job_runs = sa.Table(
    "job_runs",
    metadata,
    sa.Column("job_id", sa.Integer, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id"), primary_key=True, index=True),
)

events = sa.Table(
    "events",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    _required("uid", sa.Text, unique=True),
    _required("rig", sa.Text),
    _required("at", UtcDateTime),
    _required("kind", sa.Text),
    sa.Column("actor", sa.Text),
    # No foreign key: the log of who deleted a run outlives the run.
    sa.Column("run_id", sa.Integer, index=True),
    _required("message", sa.Text),
    sqlite_autoincrement=True,
)

trend_pages = sa.Table(
    "trend_pages",
    metadata,
    sa.Column("rig", sa.Text, primary_key=True),
    sa.Column("step_s", sa.Integer, primary_key=True),
    sa.Column("page", sa.BigInteger, primary_key=True),
    _required("serial", sa.BigInteger),
    _required("is_open", sa.Boolean),
    _required("first_s", sa.Double),
    _required("last_s", sa.Double),
    _required("size_bytes", sa.Integer),
    _required("probes", sa.JSON),
    _required("payload", sa.LargeBinary),
)

run_figures = sa.Table(
    "run_figures",
    metadata,
    _of_run(primary_key=True),
    _required("version", sa.Integer),
    _required("figures", sa.JSON),
)
