"""Boundaries, and the outlines and neighbours worked out from them."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "boundaries",
        sa.Column("area_code", sa.Text, sa.ForeignKey("areas.code"), primary_key=True),
        sa.Column("wkb_hex", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("file_name", sa.Text, nullable=False),
    )
    op.create_table(
        "area_footprints",
        sa.Column("area_code", sa.Text, sa.ForeignKey("areas.code"), primary_key=True),
        sa.Column("basis", sa.Text, nullable=False),
        sa.Column("latitude", sa.Float),
        sa.Column("longitude", sa.Float),
        sa.Column("wkb_hex", sa.Text),
        sa.Column("made_from", sa.Text, nullable=False),
    )
    op.create_table(
        "area_neighbours",
        sa.Column("area_code", sa.Text, sa.ForeignKey("areas.code"), primary_key=True),
        sa.Column("neighbour_code", sa.Text, sa.ForeignKey("areas.code"), primary_key=True),
    )
