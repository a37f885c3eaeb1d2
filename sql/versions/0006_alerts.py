"""Alert levels, their outlook, and the mail ledger."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def _area() -> sa.Column:
    return sa.Column("area_code", sa.Text, sa.ForeignKey("areas.code"), primary_key=True)


def upgrade() -> None:
    op.create_table(
        "alerts",
        sa.Column("as_of", sa.Date, primary_key=True),
        _area(),
        sa.Column("level", sa.Text, nullable=False),
        sa.Column("previous_level", sa.Text),
        sa.Column("standing_level", sa.Text, nullable=False),
        sa.Column("supported_on", sa.Date),
        sa.Column("basis", sa.Text, nullable=False),
        sa.Column("probability", sa.Float),
        sa.Column("first_week", sa.Date),
        sa.Column("last_week", sa.Date),
        sa.Column("last_report_week", sa.Date),
        sa.Column("last_cases", sa.Integer),
        sa.Column("last_threshold", sa.Float),
        sa.Column("history_years", sa.Integer),
        sa.Column("short_history", sa.Boolean, nullable=False),
        sa.Column("formula", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("model_version", sa.Text),
        sa.Column("hits", sa.Integer, nullable=False),
        sa.Column("misses", sa.Integer, nullable=False),
        sa.Column("false_alarms", sa.Integer, nullable=False),
    )
    op.create_table(
        "alert_outlooks",
        sa.Column("as_of", sa.Date, primary_key=True),
        _area(),
        sa.Column("target_week", sa.Date, primary_key=True),
        sa.Column("threshold", sa.Float),
        sa.Column("probability", sa.Float),
    )
    op.create_table(
        "mail_ledger",
        sa.Column("message_id", sa.Text, primary_key=True),
        sa.Column("as_of", sa.Date, nullable=False),
        sa.Column("channel", sa.Text, nullable=False),
        sa.Column("recipient", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("updated_at", sa.DateTime, nullable=False),
    )
    op.create_table(
        "mail_told",
        sa.Column("channel", sa.Text, primary_key=True),
        sa.Column("recipient", sa.Text, primary_key=True),
        _area(),
        sa.Column("as_of", sa.Date, primary_key=True),
        sa.Column("level", sa.Text, nullable=False),
        sa.Column("silent", sa.Boolean, nullable=False),
    )
