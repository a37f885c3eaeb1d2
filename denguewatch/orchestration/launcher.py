"""Setting Airflow up for these DAGs, and running it on one machine."""

import json
import os
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import denguewatch
from denguewatch.orchestration.pools import POOLS
from warehouse.errors import DengueWatchError

USER = "admin"
READY_WITHIN_S = 300
# Airflow's log servers listen on every interface, and one machine has no need of them.
COMPONENTS = (["api-server"], ["dag-processor"], ["scheduler", "--skip-serve-logs"])


def airflow_folder(name: str) -> Path:
    """dags or plugins, in the wheel or the checkout."""
    package = Path(denguewatch.__file__).parent
    in_wheel = package / "_airflow" / name
    return in_wheel if in_wheel.is_dir() else package.parent / name


def local_environment(home: Path, port: int) -> dict[str, str]:
    """Airflow's settings for one machine. Variables that are already set win."""
    url = f"http://127.0.0.1:{port}"
    defaults = {
        "AIRFLOW_HOME": str(home / "airflow"),
        "AIRFLOW__CORE__DAGS_FOLDER": str(airflow_folder("dags")),
        "AIRFLOW__CORE__PLUGINS_FOLDER": str(airflow_folder("plugins")),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
        "AIRFLOW__CORE__PARALLELISM": "4",
        "AIRFLOW__CORE__DEFAULT_TIMEZONE": "Asia/Manila",
        "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"{url}/execution/",
        "AIRFLOW__API__HOST": "127.0.0.1",
        "AIRFLOW__API__PORT": str(port),
        "AIRFLOW__API__BASE_URL": url,
        "AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "600",
    }
    search_path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}"
    return defaults | os.environ | {"DENGUEWATCH_HOME": str(home), "PATH": search_path}


def initialise(environment: dict[str, str]) -> None:
    """Migrate Airflow's own database and create the pools. Safe to repeat."""
    if find_spec("airflow") is None:
        raise DengueWatchError("Airflow is not installed: add the extra denguewatch[airflow]")
    pools = {name: {"slots": n, "description": "DengueWatch"} for name, n in POOLS.items()}
    with tempfile.TemporaryDirectory() as folder:
        pool_file = Path(folder) / "pools.json"
        pool_file.write_text(json.dumps(pools))
        for arguments in (["db", "migrate"], ["pools", "import", str(pool_file)]):
            done = subprocess.run(
                airflow_command(*arguments), env=environment, capture_output=True, text=True
            )
            if done.returncode:
                output = (done.stdout + done.stderr)[-2000:]
                raise DengueWatchError(f"airflow {' '.join(arguments[:2])} failed:\n{output}")


def airflow_command(*arguments: str) -> list[str]:
    return [sys.executable, "-m", "airflow", *arguments]


def ensure_password(airflow_home: Path, chosen: str | None = None) -> Path:
    """The file with the admin's password: the chosen one, else a random one made once."""
    path = airflow_home / "simple_auth_manager_passwords.json.generated"
    if chosen or not path.exists():
        airflow_home.mkdir(parents=True, exist_ok=True)
        path.touch(0o600)
        path.write_text(json.dumps({USER: chosen or secrets.token_urlsafe(12)}))
    return path


def serve(home: Path, port: int, say: Callable[[str], None]) -> None:
    """Run until interrupted, or until a component stops."""
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        raise DengueWatchError(f"port {port} is in use: choose another with --port") from None
    environment = local_environment(home, port)
    airflow_home = Path(environment["AIRFLOW_HOME"])
    password_file = ensure_password(airflow_home)
    say("Preparing Airflow's database ...")
    initialise(environment)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    processes = {}
    try:
        for arguments in COMPONENTS:
            log = airflow_home / f"{arguments[0]}.log"
            processes[log] = start_component(arguments, environment, log)
        url, is_ready, started = f"http://127.0.0.1:{port}", False, time.monotonic()
        while True:
            for log, process in processes.items():
                if process.poll() is not None:
                    raise DengueWatchError(f"Airflow's {log.stem} stopped: see {log}")
            if not is_ready and (is_ready := is_healthy(url)):
                say(f"Airflow is ready at {url}. Log in as {USER}; see {password_file}")
                say("The DAGs start paused: switch them on there. Ctrl-C stops Airflow.")
            if not is_ready and time.monotonic() - started > READY_WITHIN_S:
                raise DengueWatchError(f"Airflow did not start: see the logs in {airflow_home}")
            time.sleep(1)
    except KeyboardInterrupt:
        say("Stopping Airflow ...")
    finally:
        stop_components(list(processes.values()))


def start_component(
    arguments: list[str], environment: dict[str, str], log: Path
) -> subprocess.Popen:
    with log.open("wb") as output:
        return subprocess.Popen(
            airflow_command(*arguments),
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )


def stop_components(processes: list[subprocess.Popen]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + 20
    for process in processes:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(deadline - time.monotonic(), 0))
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def is_healthy(url: str) -> bool:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"{url}/api/v2/monitor/health", timeout=5) as reply:
            health = json.load(reply)
    except OSError:
        return False
    return all(health[part]["status"] == "healthy" for part in ("scheduler", "dag_processor"))
