"""The warehouse as it stood on a date, in the shape that models read."""

from dataclasses import replace
from datetime import date

from denguewatch.workspace import Workspace
from forecasting.panel import KEY_COLUMNS, Panel
from warehouse.areas import read_areas
from warehouse.cases import read_weekly
from warehouse.errors import DengueWatchError


class NoCases(DengueWatchError):
    """There is nothing to forecast from."""


def load_panel(ws: Workspace, as_of: date) -> Panel:
    with ws.db.connect() as conn:
        weekly = read_weekly(conn, as_of)
        regions = read_areas(conn)["region_code"].dropna()
    weekly["cases"] = weekly["cases"].where(weekly["held_reason"].isna())
    if weekly["cases"].isna().all():
        raise NoCases(f"no weekly cases are known by {as_of}: put an export in {ws.inbox}")
    panel = Panel.from_long(weekly.rename(columns={"area_code": "area"})[list(KEY_COLUMNS)])
    return replace(panel, regions=regions[regions.index.isin(panel.areas)].to_dict())
