"""Runs and jobs get the sign-off of their reports, and the list of runs learns which are stored compensated."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    for table in ("runs", "jobs"):
        op.add_column(table, sa.Column("sign_off", sa.JSON()))
    op.add_column("runs", sa.Column("compensated", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.execute("""UPDATE runs SET compensated = TRUE WHERE CAST(warnings AS TEXT) LIKE '%"slow_roll_subtracted"%'""")
