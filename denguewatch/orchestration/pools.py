"""Airflow's pools: one slot for each rate-limited service, and one for heavy computing."""

from etl.rasters.config import SERVICES as RASTER_SERVICES
from etl.sources.config import SERVICES as OTHER_SERVICES

COMPUTE_POOL = "denguewatch_compute"
SOURCE_POOLS = {
    source: f"denguewatch_{service or 'files'}"
    for source, service in (OTHER_SERVICES | RASTER_SERVICES).items()
}
POOLS = dict.fromkeys([COMPUTE_POOL, *SOURCE_POOLS.values()], 1)
