"""The DengueWatch page in Airflow's navigation, and the bulletin behind it."""

from urllib.parse import urlsplit

from airflow.api_fastapi.core_api.security import requires_authenticated
from airflow.configuration import conf
from airflow.plugins_manager import AirflowPlugin
from airflow.sdk import Connection
from airflow.sdk.exceptions import AirflowNotFoundException
from fastapi import Depends, FastAPI, HTTPException
from fastapi.responses import FileResponse, HTMLResponse

from denguewatch.orchestration import dashboard

PREFIX = "/denguewatch"
AIRFLOW_PATH = urlsplit(conf.get("api", "base_url", fallback="")).path.rstrip("/")

# Airflow mounts a plugin's app with no authentication, and FastAPI's own routes skip dependencies.
app = FastAPI(dependencies=[Depends(requires_authenticated())], openapi_url=None)


def find_connection(conn_id: str) -> Connection | None:
    try:
        return Connection.get(conn_id)
    except AirflowNotFoundException:
        return None


@app.get("/", response_class=HTMLResponse)
def overview() -> str:
    return dashboard.render(find_connection)


@app.get("/site/{path:path}")
def bulletin(path: str) -> FileResponse:
    file = dashboard.site_file(path)
    if file is None:
        raise HTTPException(404, "No such page in the bulletin")
    return FileResponse(file, headers={"Cache-Control": "private, no-cache"})


class DengueWatchPlugin(AirflowPlugin):
    name = "denguewatch"
    fastapi_apps = [{"app": app, "url_prefix": PREFIX, "name": "DengueWatch"}]  # noqa: RUF012
    external_views = [  # noqa: RUF012
        {
            "name": "DengueWatch",
            "href": f"{AIRFLOW_PATH}{PREFIX}/",
            "destination": "nav",
            "url_route": "denguewatch",
        }
    ]
