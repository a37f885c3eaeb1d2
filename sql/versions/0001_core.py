"""Areas, case reports, the weekly facts with their views, and runs."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

AREA_WEEK = """
CREATE VIEW area_week AS
SELECT w.area_code, a.name AS area, a.kind, w.province_code, a.region_code, w.week_start,
       w.cases, w.deaths, w.population,
       100000.0 * w.cases / NULLIF(w.population, 0) AS incidence_per_100k,
       w.held_reason, w.import_id, w.known_on
FROM area_weeks w JOIN areas a ON a.code = w.area_code
"""

# A total is given only if no part is unknown and the parts cover the province: either it
# reports itself, or all its cities and municipalities do.
PROVINCE_WEEK = """
CREATE VIEW province_week AS
WITH sums AS (
    SELECT w.province_code, w.week_start,
           SUM(w.cases) AS cases, SUM(w.deaths) AS deaths, SUM(w.population) AS population,
           COUNT(*) AS areas, COUNT(w.cases) AS areas_reported, COUNT(w.deaths) AS with_deaths,
           COUNT(w.held_reason) AS areas_held,
           SUM(CASE WHEN a.independent THEN 0 ELSE a.population END) AS covered
    FROM area_weeks w JOIN areas a ON a.code = w.area_code
    WHERE w.province_code IS NOT NULL
    GROUP BY w.province_code, w.week_start
), totals AS (
    SELECT s.*, p.name, p.region_code, s.covered >= COALESCE(p.population, 0) AS whole
    FROM sums s JOIN areas p ON p.code = s.province_code
)
SELECT province_code, name AS province, region_code, week_start,
       CASE WHEN whole AND areas_reported = areas THEN cases END AS cases,
       CASE WHEN whole AND with_deaths = areas THEN deaths END AS deaths,
       CASE WHEN whole THEN population END AS population,
       CASE WHEN whole AND areas_reported = areas
            THEN 100000.0 * cases / NULLIF(population, 0) END AS incidence_per_100k,
       cases AS cases_reported, areas, areas_reported, areas_held
FROM totals
"""


def _area_key() -> sa.Column:
    return sa.Column("area_code", sa.Text, sa.ForeignKey("areas.code"), primary_key=True)


def upgrade() -> None:
    op.create_table(
        "areas",
        sa.Column("code", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("province_code", sa.Text),
        sa.Column("region_code", sa.Text),
        sa.Column("independent", sa.Boolean, nullable=False),
        sa.Column("city_class", sa.Text),
        sa.Column("population", sa.BigInteger),
        sa.Column("latitude", sa.Float),
        sa.Column("longitude", sa.Float),
        sa.Column("former_names", sa.Text),
        sa.Column("former_code", sa.Text),
    )
    op.create_table(
        "populations",
        _area_key(),
        sa.Column("year", sa.Integer, primary_key=True),
        sa.Column("population", sa.BigInteger, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
    )
    op.create_table(
        "imports",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("file_name", sa.Text, nullable=False),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.Column("shape", sa.Text, nullable=False),
        sa.Column("exported_on", sa.Date, nullable=False),
        sa.Column("imported_at", sa.DateTime, nullable=False),
        sa.Column("undone_at", sa.DateTime),
    )
    op.create_table(
        "case_reports",
        sa.Column("import_id", sa.Integer, sa.ForeignKey("imports.id"), primary_key=True),
        _area_key(),
        sa.Column("week_start", sa.Date, primary_key=True),
        sa.Column("cases", sa.Integer),
        sa.Column("deaths", sa.Integer),
        sa.Column("held_reason", sa.Text),
        sa.Column("known_on", sa.Date, nullable=False),
        sa.Column("known_on_assumed", sa.Boolean, nullable=False),
    )
    op.create_table(
        "area_weeks",
        _area_key(),
        sa.Column("week_start", sa.Date, primary_key=True),
        sa.Column("province_code", sa.Text),
        sa.Column("cases", sa.Integer),
        sa.Column("deaths", sa.Integer),
        sa.Column("population", sa.BigInteger),
        sa.Column("held_reason", sa.Text),
        sa.Column("import_id", sa.Integer, sa.ForeignKey("imports.id")),
        sa.Column("known_on", sa.Date),
    )
    op.create_table(
        "runs",
        sa.Column("as_of", sa.Date, primary_key=True),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("started_at", sa.DateTime, nullable=False),
        sa.Column("finished_at", sa.DateTime),
        sa.Column("error", sa.Text),
        sa.Column("software_version", sa.Text, nullable=False),
    )
    op.create_table(
        "run_inputs",
        sa.Column("as_of", sa.Date, sa.ForeignKey("runs.as_of"), primary_key=True),
        sa.Column("import_id", sa.Integer, sa.ForeignKey("imports.id"), primary_key=True),
    )
    op.create_table(
        "run_notices",
        sa.Column("as_of", sa.Date, primary_key=True),
        sa.Column("step", sa.Text, primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("message", sa.Text, nullable=False),
    )
    op.execute(AREA_WEEK)
    op.execute(PROVINCE_WEEK)
