"""Clusters of areas."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "area_clusters",
        sa.Column("as_of", sa.Date, primary_key=True),
        sa.Column("area_code", sa.Text, sa.ForeignKey("areas.code"), primary_key=True),
        sa.Column("cluster", sa.Integer, nullable=False),
        sa.Column("method", sa.Text, nullable=False),
        sa.Column("silhouette", sa.Float, nullable=False),
    )
