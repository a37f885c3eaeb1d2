"""The record of every case file that was loaded."""

from datetime import date

import pandas as pd
from sqlalchemy import Connection, insert, select

from warehouse.frames import read_frame
from warehouse.tables import imports
from warehouse.weeks import utc_now


def add_import(conn: Connection, file_name: str, sha256: str, shape: str, exported_on: date) -> int:
    row = {"file_name": file_name, "sha256": sha256, "shape": shape, "exported_on": exported_on}
    statement = insert(imports).values(imported_at=utc_now(), **row).returning(imports.c.id)
    return conn.execute(statement).scalar_one()


def read_imports(conn: Connection) -> pd.DataFrame:
    return read_frame(conn, select(imports).order_by(imports.c.id))
