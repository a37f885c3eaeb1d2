"""Airflow connections as settings."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, urlencode

if TYPE_CHECKING:
    from denguewatch.workspace import Workspace

FindConnection = Callable[[str], Any]


def open_workspace(find: FindConnection) -> "Workspace":
    """`find` gives the connection with an id, or None."""
    from denguewatch.workspace import Workspace

    return Workspace.open(secrets=settings_from(find))


def settings_from(find: FindConnection) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    if warehouse := find("denguewatch_warehouse"):
        settings["database_url"] = _postgres_url(warehouse)
    if smtp := find("denguewatch_smtp"):
        given = {"host": smtp.host, "port": smtp.port, "username": smtp.login}
        given |= {"password": smtp.password, "security": smtp.extra_dejson.get("security")}
        settings["mail"] = {key: value for key, value in given.items() if value}
    if earthdata := find("denguewatch_earthdata"):
        settings["rasters"] = (
            {"earthdata_username": earthdata.login, "earthdata_password": earthdata.password}
            if earthdata.login
            else {"earthdata_token": earthdata.password}
        )
    if wunderground := find("denguewatch_wunderground"):
        settings["sources"] = {"wunderground": {"api_key": wunderground.password}}
    return settings


def _postgres_url(connection: Any) -> str:
    login = ":".join(
        quote(part, safe="") for part in (connection.login, connection.password) if part
    )
    address = f"{connection.host}:{connection.port or 5432}/{connection.schema}"
    return f"postgresql://{login}@{address}?{urlencode(connection.extra_dejson)}"
