"""Seconds to parse each DAG file in a new process that has already imported Airflow."""

import subprocess
import sys
from pathlib import Path

TIMED = """
import runpy, sys, time
from airflow.sdk import DAG, task
started = time.perf_counter()
runpy.run_path(sys.argv[1])
print(f"{time.perf_counter() - started:.2f} s")
"""


def main() -> None:
    for file in sorted((Path(__file__).parents[1] / "dags").glob("*.py")):
        output = subprocess.check_output([sys.executable, "-c", TIMED, file], text=True)
        print(f"{file.name}: {output.splitlines()[-1]}")


if __name__ == "__main__":
    main()
