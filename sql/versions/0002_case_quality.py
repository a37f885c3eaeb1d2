"""Tables for the details of imports, monthly counts, data-quality findings and nowcasts."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _import_key() -> sa.Column:
    return sa.Column("import_id", sa.Integer, sa.ForeignKey("imports.id"), primary_key=True)


def _area_key() -> sa.Column:
    return sa.Column("area_code", sa.Text, sa.ForeignKey("areas.code"), primary_key=True)


def _finding() -> list[sa.Column]:
    return [
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("check", sa.Text, nullable=False),
        sa.Column("area_code", sa.Text),
        sa.Column("week_start", sa.Date),
        sa.Column("message", sa.Text, nullable=False),
    ]


def upgrade() -> None:
    op.create_table(
        "import_details",
        _import_key(),
        sa.Column("options", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("received_on", sa.Date),
        sa.Column("counted_to", sa.Date, nullable=False),
        sa.Column("has_entry_dates", sa.Boolean, nullable=False),
        sa.Column("rows_used", sa.Integer, nullable=False),
        sa.Column("rows_held", sa.Integer, nullable=False),
        sa.Column("rows_skipped", sa.Integer, nullable=False),
        sa.Column("tally", sa.Text, nullable=False),
        sa.Column("superseded_by", sa.Integer),
        sa.Column("superseded_on", sa.Date),
    )
    op.create_table(
        "import_contents",
        _import_key(),
        sa.Column("part", sa.Text, primary_key=True),
        sa.Column("packed", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "entry_counts",
        _import_key(),
        _area_key(),
        sa.Column("week_start", sa.Date, primary_key=True),
        sa.Column("counted_on", sa.Date, primary_key=True),
        sa.Column("known_on", sa.Date, nullable=False),
        sa.Column("cases", sa.Integer, nullable=False),
        sa.Column("deaths", sa.Integer),
    )
    op.create_table(
        "monthly_reports",
        _import_key(),
        _area_key(),
        sa.Column("month_start", sa.Date, primary_key=True),
        sa.Column("cases", sa.Integer),
        sa.Column("deaths", sa.Integer),
        sa.Column("held_reason", sa.Text),
        sa.Column("known_on", sa.Date, nullable=False),
    )
    op.create_table(
        "import_findings",
        _import_key(),
        *_finding(),
        sa.Column("known_on", sa.Date),
        sa.Column("place_in_file", sa.Text),
    )
    op.create_table(
        "run_findings",
        sa.Column("as_of", sa.Date, primary_key=True),
        *_finding(),
        sa.Column("import_id", sa.Integer),
    )
    op.create_table(
        "nowcasts",
        sa.Column("as_of", sa.Date, primary_key=True),
        _area_key(),
        sa.Column("week_start", sa.Date, primary_key=True),
        sa.Column("reported", sa.Integer, nullable=False),
        sa.Column("median", sa.Float, nullable=False),
        sa.Column("lower_90", sa.Float, nullable=False),
        sa.Column("upper_90", sa.Float, nullable=False),
    )
