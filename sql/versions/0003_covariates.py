"""Tables for covariates, and the views that put them beside the cases."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

LOCAL = (
    *("rain_mm", "temp_min_c", "temp_mean_c", "temp_max_c", "humidity_pct", "wind_ms"),
    *("pressure_kpa", "lst_day_c", "lst_night_c", "ndvi", "evi", "larva_free_pct"),
)
STORM = ("storm_category", "storm_wind_kt")
NATIONAL = ("soi", "nino12_anom_c", "nino3_anom_c", "nino34_anom_c", "nino4_anom_c")
STANDING = ("elevation_m", "poverty_pct", "sanitation_pct")

CORRECTED = """CASE WHEN c.value * j.scale + j.shift < j.low THEN j.low
            WHEN c.value * j.scale + j.shift > j.high THEN j.high
            ELSE c.value * j.scale + j.shift END"""

COVARIATE_VALUES = f"""
CREATE VIEW covariate_values AS
SELECT c.variable, c.area_code, c.week_start, {CORRECTED} AS value,
       c.source, c.value AS source_value, c.valid_share, c.known_on
FROM covariate_weeks c JOIN covariate_joins j USING (variable, area_code, source)
WHERE c.value IS NOT NULL AND NOT j.kept_apart AND NOT EXISTS (
    SELECT 1 FROM covariate_joins k JOIN covariate_weeks better USING (variable, area_code, source)
    WHERE k.variable = c.variable AND k.area_code = c.area_code AND k.precedence < j.precedence
      AND better.week_start = c.week_start AND better.value IS NOT NULL AND NOT k.kept_apart
)
"""


def _weekly(variable: str, area: str) -> str:
    return f"""(SELECT {CORRECTED}
    FROM covariate_joins j CROSS JOIN covariate_weeks c
    WHERE j.variable = '{variable}' AND j.area_code = {area} AND NOT j.kept_apart
      AND c.variable = j.variable AND c.area_code = j.area_code AND c.source = j.source
      AND c.week_start = w.week_start AND c.value IS NOT NULL
    ORDER BY j.precedence LIMIT 1)"""


def _standing(variable: str) -> str:
    own_then_wider = ", ".join(
        f"""(SELECT i.value FROM indicators i
        WHERE i.variable = '{variable}' AND i.area_code = w.{area}
          AND i.first_week <= w.week_start AND i.value IS NOT NULL
        ORDER BY i.period_start DESC, i.precedence, i.source LIMIT 1)"""
        for area in ("area_code", "province_code", "region_code")
    )
    return f"COALESCE({own_then_wider})"


def _area_view() -> str:
    nation = "'0000000000'"
    columns = [
        *(f"{_weekly(name, 'w.area_code')} AS {name}" for name in LOCAL + STORM),
        *(f"{_weekly(name, nation)} AS {name}" for name in NATIONAL),
        *(f"{_standing(name)} AS {name}" for name in STANDING),
    ]
    return f"CREATE VIEW area_week_covariates AS SELECT w.*, {', '.join(columns)} FROM area_week w"


def _province_view() -> str:
    """Means weighted by population, given only if the areas with a value hold half the people."""
    people = "COALESCE(a.population, 1)"
    columns = []
    for name in LOCAL + STORM + NATIONAL + STANDING:
        covered = f"SUM(CASE WHEN a.{name} IS NOT NULL THEN {people} END)"
        total = f"SUM(a.{name} * {people})"
        mean = f"CASE WHEN 2 * {covered} >= SUM({people}) THEN {total} / {covered} END"
        columns.append(f"{f'MAX(a.{name})' if name in STORM + NATIONAL else mean} AS {name}")
    # The name is in the join so that a filter on it reaches the inner query.
    return f"""
    CREATE VIEW province_week_covariates AS
    SELECT p.*, {", ".join(f"c.{name}" for name in LOCAL + STORM + NATIONAL + STANDING)}
    FROM province_week p JOIN (
        SELECT a.province_code, n.name, a.week_start, {", ".join(columns)}
        FROM area_week_covariates a JOIN areas n ON n.code = a.province_code
        GROUP BY a.province_code, n.name, a.week_start
    ) c ON c.province_code = p.province_code AND c.week_start = p.week_start
       AND c.name = p.province
    """


def _keys(*names: str) -> list[sa.Column]:
    return [sa.Column(name, sa.Text, primary_key=True) for name in names]


def _reading() -> list[sa.Column]:
    return [
        sa.Column("value", sa.Float),
        sa.Column("valid_share", sa.Float),
        sa.Column("missing_reason", sa.Text),
        sa.Column("known_on", sa.Date, nullable=False),
    ]


def upgrade() -> None:
    series = ("variable", "area_code", "source")
    for name in ("observation_blocks", "week_blocks"):
        op.create_table(
            name,
            *_keys("variable", "source"),
            sa.Column("year", sa.Integer, primary_key=True),
            *_keys("area_code"),
            sa.Column("records", sa.LargeBinary, nullable=False),
        )
    op.create_table(
        "covariate_weeks",
        *_keys(*series),
        sa.Column("week_start", sa.Date, primary_key=True),
        *_reading(),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "covariate_joins",
        *_keys(*series),
        sa.Column("precedence", sa.Integer, nullable=False),
        sa.Column("overlap_weeks", sa.Integer, nullable=False),
        sa.Column("scale", sa.Float, nullable=False),
        sa.Column("shift", sa.Float, nullable=False),
        sa.Column("calibrated", sa.Boolean, nullable=False),
        sa.Column("kept_apart", sa.Boolean, nullable=False),
        sa.Column("low", sa.Float, nullable=False),
        sa.Column("high", sa.Float, nullable=False),
    )
    op.create_table(
        "indicators",
        *_keys(*series),
        sa.Column("period_start", sa.Date, primary_key=True),
        sa.Column("period_end", sa.Date, nullable=False),
        *_reading(),
        sa.Column("first_week", sa.Date, nullable=False),
        sa.Column("precedence", sa.Integer, nullable=False),
    )
    op.create_table(
        "rejected_readings",
        *_keys(*series),
        sa.Column("period_start", sa.Date, primary_key=True),
        sa.Column("reading", sa.Float),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("known_on", sa.Date, nullable=False),
    )
    op.create_table(
        "source_status",
        *_keys("source"),
        sa.Column("last_attempt", sa.DateTime),
        sa.Column("last_success", sa.DateTime),
        sa.Column("newest_period", sa.Date),
        sa.Column("error", sa.Text),
    )
    op.create_table("source_pieces", *_keys("source", "key"))
    for view in (COVARIATE_VALUES, _area_view(), _province_view()):
        op.execute(view)
