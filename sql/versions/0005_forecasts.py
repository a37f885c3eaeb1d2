"""Model versions, issued forecasts, their drivers and their scores."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

PER_MILLE = (10, 25, *range(50, 951, 50), 975, 990)


def _key() -> list[sa.Column]:
    return [
        sa.Column("issued_on", sa.Date, primary_key=True),
        sa.Column("area_code", sa.Text, sa.ForeignKey("areas.code"), primary_key=True),
    ]


def upgrade() -> None:
    op.create_table(
        "model_versions",
        sa.Column("version", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("options", sa.Text, nullable=False),
        sa.Column("trained_as_of", sa.Date, nullable=False),
        sa.Column("last_week", sa.Date, nullable=False),
        sa.Column("observations", sa.Integer, nullable=False),
        sa.Column("inputs_sha256", sa.Text, nullable=False),
        sa.Column("file_sha256", sa.Text, nullable=False),
        sa.Column("software_version", sa.Text, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("pinned", sa.Boolean, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("rel_wis", sa.Float),
        sa.Column("coverage_90", sa.Float),
    )
    for name in ("forecasts", "baseline_forecasts"):
        op.create_table(
            name,
            *_key(),
            sa.Column("horizon", sa.Integer, primary_key=True),
            sa.Column("reference_week", sa.Date, nullable=False),
            sa.Column("target_week", sa.Date, nullable=False),
            sa.Column("model_version", sa.Text, nullable=False),
            *(sa.Column(f"q{level:03d}", sa.Float, nullable=False) for level in PER_MILLE),
        )
    op.create_table(
        "forecast_drivers",
        *_key(),
        sa.Column("rank", sa.Integer, primary_key=True),
        sa.Column("text", sa.Text, nullable=False),
    )
    op.create_table(
        "forecast_scores",
        *_key(),
        sa.Column("horizon", sa.Integer, primary_key=True),
        sa.Column("scored_on", sa.Date, primary_key=True),
        sa.Column("observed", sa.Float),
        sa.Column("wis", sa.Float),
        sa.Column("baseline_wis", sa.Float),
    )
