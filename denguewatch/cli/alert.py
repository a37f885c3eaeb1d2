"""`denguewatch alert`."""

import sys
from typing import Annotated

import typer

from denguewatch.cli.app import AsOf, app, as_of_date, console, open_workspace


@app.command()
def alert(
    as_of: AsOf = None,
    csv: Annotated[bool, typer.Option("--csv", help="Write every area as CSV.")] = False,
) -> None:
    """Set and show each area's level from the date's stored forecast. Sends nothing."""
    from alerts.levels import LEVELS
    from alerts.mail.envelope import one_line
    from denguewatch.steps.alert import assess
    from warehouse.areas import read_areas
    from warehouse.csv_export import write_csv

    ws = open_workspace()
    assessment = assess(ws, as_of_date(as_of))
    rows = assessment.alerts.copy()
    with ws.db.connect() as conn:
        rows.insert(1, "area", rows["area_code"].map(read_areas(conn)["name"]))
    if csv:
        write_csv(rows.round({"probability": 3, "last_threshold": 2}).convert_dtypes(), sys.stdout)
        return
    for level, style in LEVELS.items():
        areas = rows[rows["level"] == level].sort_values("probability", ascending=False)
        if level != "normal" and len(areas):
            console.print(f"{style.label} ({len(areas)})", style="bold")
            for area in areas.itertuples():
                console.print(f"  {one_line(area.area)}: {area.reason}")
    for notice in assessment.notices:
        console.print(f"Note: {notice}")
    console.print(str(assessment))
