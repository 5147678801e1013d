"""Measured SNRs, and a row that shows whether the database takes writes.

The JSON in rows gains fields too. Each is optional, so the old text stays as it is.
"""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.add_column("frames", sa.Column("measurement", sa.Text))
    op.add_column(
        "frames", sa.Column("has_users", sa.Boolean, nullable=False, server_default=sa.true())
    )
    frames = sa.table("frames", sa.column("sent", sa.Text), sa.column("has_users", sa.Boolean))
    idle = frames.c.sent.startswith('{"users_m":[]', autoescape=True)
    op.execute(frames.update().where(idle).values(has_users=False))
    op.create_table(
        "write_probe",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("filler", sa.Text, nullable=False),
    )
