"""Systems, their windows and their static updates."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    id_type = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    name_type = sa.String(64).with_variant(sa.String(64, collation="C"), "postgresql")

    def owner() -> sa.Column[int]:
        reference = sa.ForeignKey("systems.id", ondelete="CASCADE")
        return sa.Column("system_id", id_type, reference, nullable=False)

    op.create_table(
        "systems",
        sa.Column("id", id_type, primary_key=True),
        sa.Column("name", name_type, nullable=False, unique=True),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("frames", "design_version")),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("config", "design")),
        sa.Column("situation", sa.Text),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "frames",
        owner(),
        sa.Column("number", sa.BigInteger, nullable=False),
        sa.Column("frame_id", sa.String(128)),
        sa.Column("size_bytes", sa.Integer, nullable=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("sent", "decision")),
        sa.PrimaryKeyConstraint("system_id", "number"),
        sa.UniqueConstraint("system_id", "frame_id", name="frames_by_id"),
    )
    op.create_table(
        "static_updates",
        sa.Column("id", id_type, primary_key=True),
        owner(),
        sa.Column("number", sa.BigInteger, nullable=False),
        sa.Column("status", sa.String(16), nullable=False, index=True),
        *(sa.Column(name, sa.Boolean, nullable=False) for name in ("applies", "automatic")),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("heartbeat", sa.BigInteger, nullable=False),
        sa.Column("frames", sa.Integer, nullable=False),
        sa.Column("result", sa.Text),
        sa.UniqueConstraint("system_id", "number", name="static_updates_by_number"),
        sqlite_autoincrement=True,
    )
