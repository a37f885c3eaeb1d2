"""Every reported version of a week's count, and the one that held on a given date."""

from datetime import date

import pandas as pd
from sqlalchemy import Connection, bindparam, delete, select

from warehouse.areas import read_areas, read_populations
from warehouse.denominators import reporting_grid
from warehouse.frames import insert_frame, read_frame, upsert_frame
from warehouse.tables import area_weeks, case_reports, imports

KEY = ["area_code", "week_start"]


def add_reports(conn: Connection, import_id: int, reports: pd.DataFrame) -> None:
    """Store an import's rows, in the columns of `case_reports`."""
    insert_frame(conn, case_reports, reports.assign(import_id=import_id))


def read_versions(conn: Connection, as_of: date | None = None) -> pd.DataFrame:
    """All reports known by `as_of` from imports that stand, the oldest export first."""
    standing = select(imports.c.id).where(imports.c.undone_at.is_(None))
    order = conn.scalars(standing.order_by(imports.c.exported_on, imports.c.id)).all()
    query = select(case_reports).where(case_reports.c.import_id.in_(standing))
    if as_of is not None:
        query = query.where(case_reports.c.known_on <= as_of)
    rank = {import_id: position for position, import_id in enumerate(order)}
    return read_frame(conn, query).sort_values(
        "import_id", key=lambda ids: ids.map(rank), kind="stable", ignore_index=True
    )


def read_weekly(conn: Connection, as_of: date | None = None) -> pd.DataFrame:
    """The columns of `area_weeks` as they stood on `as_of`, unreported weeks included."""
    latest = read_versions(conn, as_of).drop_duplicates(KEY, keep="last")
    grid = reporting_grid(latest, read_areas(conn), read_populations(conn), as_of)
    return grid.merge(latest, on=KEY, how="left")[list(area_weeks.columns.keys())]


def read_cases(conn: Connection, as_of: date | None = None) -> pd.DataFrame:
    """The newest version known by `as_of` of each reported area-week, with its population."""
    weekly = read_weekly(conn, as_of)
    return weekly[weekly["import_id"].notna()].astype({"import_id": int}).reset_index(drop=True)


def refresh_area_weeks(conn: Connection) -> None:
    """Bring the table behind the views up to date, writing only what changed."""
    wanted = read_weekly(conn).set_index(KEY)
    stored = read_frame(conn, select(area_weeks)).set_index(KEY)
    gone = stored.index[~stored.index.isin(wanted.index)]
    if len(gone):
        statement = delete(area_weeks).where(
            area_weeks.c.area_code == bindparam("code"),
            area_weeks.c.week_start == bindparam("week"),
        )
        conn.execute(statement, [{"code": code, "week": week.date()} for code, week in gone])
    before = stored.reindex(wanted.index)
    same = ((wanted == before) | (wanted.isna() & before.isna())).all(axis=1)
    upsert_frame(conn, area_weeks, wanted[~(same & wanted.index.isin(stored.index))].reset_index())
