"""Stored networks, their snapshots and results, and the timeline."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    snapshot_id = sa.BigInteger().with_variant(sa.Integer, "sqlite")
    op.create_table(
        "networks",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
    )
    op.create_table(
        "network_versions",
        sa.Column("network_id", sa.Text, sa.ForeignKey("networks.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        *(sa.Column(name, sa.LargeBinary, nullable=False) for name in ("catalogue", "findings", "definition")),
    )
    op.create_table(
        "snapshots",
        sa.Column("id", snapshot_id, primary_key=True),
        sa.Column("network_id", sa.Text, nullable=False),
        sa.Column("instant", sa.BigInteger, nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("fingerprint", sa.String(32), nullable=False),
        sa.Column("job_id", sa.String(36), sa.ForeignKey("jobs.id", ondelete="SET NULL")),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.ForeignKeyConstraint(
            ["network_id", "version"], ["network_versions.network_id", "network_versions.version"], ondelete="CASCADE"
        ),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_snapshots_network_id_instant_id", "snapshots", ["network_id", "instant", "id"])
    op.create_index("ix_snapshots_job_id", "snapshots", ["job_id"])
    op.create_table(
        "snapshot_results",
        sa.Column(
            "snapshot_id",
            snapshot_id,
            sa.ForeignKey("snapshots.id", ondelete="CASCADE"),
            primary_key=True,
            autoincrement=False,
        ),
        sa.Column("status", sa.String(16), nullable=False),
        sa.Column("objective", sa.Double),
        sa.Column("passed", sa.Boolean),
        sa.Column("suspects", sa.JSON, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "timeline",
        sa.Column("network_id", sa.Text, primary_key=True),
        sa.Column("instant", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("snapshot_id", snapshot_id, sa.ForeignKey("snapshots.id", ondelete="CASCADE"), nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("figures", sa.LargeBinary, nullable=False),
    )
    op.create_index("ix_timeline_snapshot_id", "timeline", ["snapshot_id"])
    if op.get_bind().dialect.name == "postgresql":
        # These do not compress, and a slice of an uncompressed value is read without the rest.
        for table, column in (("snapshots", "content"), ("snapshot_results", "body"), ("timeline", "figures")):
            op.execute(f"ALTER TABLE {table} ALTER COLUMN {column} SET STORAGE EXTERNAL")
