"""Fuzzy rule sets and their firings; strata and their monthly forecasts."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def _run_and_area() -> list[sa.Column]:
    return [
        sa.Column("as_of", sa.Date, primary_key=True),
        sa.Column("area_code", sa.Text, sa.ForeignKey("areas.code"), primary_key=True),
    ]


def upgrade() -> None:
    op.create_table(
        "rule_sets",
        sa.Column("trained_on", sa.Date, primary_key=True),
        sa.Column("options", sa.Text, nullable=False),
        sa.Column("definition", sa.Text, nullable=False),
    )
    op.create_table(
        "rule_firings",
        *_run_and_area(),
        sa.Column("target_week", sa.Date, nullable=False),
        sa.Column("high", sa.Boolean, nullable=False),
        sa.Column("confidence", sa.Float, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("trained_on", sa.Date, nullable=False),
    )
    op.create_table(
        "strata",
        *_run_and_area(),
        sa.Column("stratum", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("peak_months", sa.Text, nullable=False),
        sa.Column("first_month", sa.Date, nullable=False),
        sa.Column("basis", sa.Text, nullable=False),
        sa.Column("method", sa.Text, nullable=False),
    )
    op.create_table(
        "monthly_forecasts",
        *_run_and_area(),
        sa.Column("month_start", sa.Date, primary_key=True),
        sa.Column("cases", sa.Float),
        sa.Column("larva_free_pct", sa.Float),
    )
