"""Load case exports within the hour of their arrival. A new one starts the weekly warning."""

from datetime import timedelta
from typing import Any

import pendulum
from airflow.sdk import DAG, Asset, CronTriggerTimetable, task
from airflow.sdk.exceptions import AirflowSkipException

from denguewatch.orchestration import tasks

with DAG(
    "denguewatch_inbox",
    doc_md=__doc__,
    start_date=pendulum.datetime(2010, 1, 1, tz="Asia/Manila"),
    schedule=CronTriggerTimetable("30 * * * *", timezone="Asia/Manila"),
    **tasks.dag_defaults(timeout=timedelta(hours=2)),
):

    @task(outlets=[Asset(tasks.CASES_ASSET)])
    def take_exports(**context: Any) -> None:
        if not tasks.take_inbox(context):
            raise AirflowSkipException("No new export")  # a skipped task emits no asset event

    take_exports()
