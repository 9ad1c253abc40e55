"""The size of a month's trend, and how long any span of it and the rotor's history take to serve.

    python -m benchmarks.monitoring [--only SQLite | PostgreSQL] [--days 31] [--requests 60]
    python -m benchmarks.monitoring --kills 6

A made-up record for every second of four probes goes through the service's own thinning, an hour at a time, and the
last ten minutes as the service sends them. PostgreSQL is vacuumed about as often as it would do that itself in real
time. A real service process then answers over HTTP, while it monitors its rig.
"""

import argparse
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path

import httpx2
import numpy as np
import psutil

from service.config.load import load_config
from service.monitoring.run_figures import VERSION, figures_of
from service.rig.trend import STORE_EVERY_S
from service.runs.data import RunData
from service.store.database import sqlite_url
from service.store.records import Event, new_uid
from service.store.store import Store
from tests.service.bench import FULL_RAMP, eventually, open_lab, take_run
from tests.service.databases import PostgresServer
from tests.service.mishaps import service_on
from tests.service.monitoring.readings import keep, made_records, stored_until_s

TARGET_MS = 300
HOUR_S = 3600
RUNS = 500
CONFIG = load_config()
RIG, MOST_MB = CONFIG.rig.name, CONFIG.storage.trend_mb


def size_mb(store: Store) -> float:
    """On disk, with indexes and unused room. For SQLite it is the whole file."""
    with store.database.read() as connection:
        if store.database.is_sqlite:
            query = "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()"
        else:
            query = "SELECT pg_total_relation_size('trend_pages')"
        return connection.exec_driver_sql(query).scalar_one() / 1e6


def fill_trend(store: Store, start_s: int, hours: int) -> dict[int, float]:
    """Returns the spikes that it put in, one a day, by their second."""
    random, spikes, largest_mb = np.random.default_rng(2), {}, 0.0
    for hour in range(hours):
        records = made_records(start_s + hour * HOUR_S, HOUR_S)
        if hour % 24 == 0:
            second = int(random.integers(HOUR_S))
            spikes[start_s + hour * HOUR_S + second] = records.rows["direct_pp"][second, 2] = 1000 - hour // 24
        keep(store, RIG, records, MOST_MB)
        if hour % 6 == 5:
            largest_mb = max(largest_mb, size_mb(store))
            if not store.database.is_sqlite:
                with store.database.engine.connect() as connection:
                    connection.execution_options(isolation_level="AUTOCOMMIT").exec_driver_sql("VACUUM trend_pages")
    seconds, began_s = range(0, 600, int(STORE_EVERY_S)), time.perf_counter()
    for second in seconds:
        keep(store, RIG, made_records(start_s + hours * HOUR_S + second, int(STORE_EVERY_S)), MOST_MB)
    write_ms = 1000 * (time.perf_counter() - began_s) / len(seconds)
    largest_mb = max(largest_mb, size_mb(store))
    print(f"  at most {largest_mb:.1f} MB of the stated {MOST_MB:g}; a write takes {write_ms:.1f} ms", flush=True)
    if largest_mb > MOST_MB:
        sys.exit("The trend is larger than stated.")
    return spikes


def fill_log_and_runs(store: Store, start_s: int, hours: int, run, figures) -> None:
    with store.database.write() as connection:
        for hour in range(hours):
            at = datetime.fromtimestamp(start_s + hour * HOUR_S).astimezone()
            store.events.insert(connection, Event(rig=RIG, kind="alert", message="An alert.", at=at))
        ids = [store.runs.insert(connection, run.model_copy(update={"uid": new_uid()})).id for _ in range(RUNS)]
    for run_id in ids:
        store.run_figures.keep(run_id, VERSION, figures)


def timed(client: httpx2.Client, path: str, **query) -> tuple[float, dict]:
    began_s = time.perf_counter()
    answer = client.get(path, params=query).raise_for_status()
    return 1000 * (time.perf_counter() - began_s), answer.json()


def serve(client: httpx2.Client, pid: int, start_s: int, end_s: int, spikes: dict[int, float], requests: int) -> float:
    """Returns the slowest answer. The fixed spans are the most records that each tier is ever asked for."""
    random, whole_s = np.random.default_rng(3), end_s - start_s
    spans = [(end_s - min(1990 * step_s, whole_s), end_s) for step_s in (10, 60, 600, 7200)]
    for length_s in np.geomspace(10, whole_s, requests).astype(int):
        first_s = end_s - length_s - int((whole_s - length_s) * random.random() ** 4)  # Mostly where it is still fine.
        spans.append((first_s, first_s + length_s))
    times_ms, cpu_ms, hidden, service = [], [], 0, psutil.Process(pid)
    for first_s, last_s in spans:
        used_s = sum(service.cpu_times()[:2])
        took_ms, trend = timed(client, "/rig/trend", start=first_s, end=last_s, points=2000)
        cpu_ms.append(1000 * (sum(service.cpu_times()[:2]) - used_s))
        shown = {sample["direct_pp"][2] for sample in trend["samples"]}
        hidden += sum(first_s <= second < last_s and size not in shown for second, size in spikes.items())
        times_ms.append(took_ms)
    print(f"  {len(spans)} spans: median {np.median(times_ms):.0f} ms, slowest {max(times_ms):.0f} ms")
    print(f"  CPU time of the service meanwhile: median {np.median(cpu_ms):.0f} ms, most {max(cpu_ms):.0f} ms")
    print(f"  spikes of one second that a span hid: {hidden}")
    history_ms = [timed(client, "/rig/history", limit=RUNS)[0] for _ in range(6)]
    print(f"  history of {RUNS} runs: median {np.median(history_ms):.0f} ms, slowest {max(history_ms):.0f} ms")
    return np.inf if hidden else max(times_ms)


def kills(folder: Path, count: int) -> None:
    """The kills are spread evenly over the time between two writes."""
    url, lost_s = sqlite_url(folder / "killed.db"), []
    with closing(Store(url)) as store:
        for number in range(count):
            with service_on(folder, url) as (process, _):
                began_s = time.time()
                eventually(lambda began_s=began_s: stored_until_s(store, RIG) > began_s)
                time.sleep(max(0, stored_until_s(store, RIG) + STORE_EVERY_S * (number + 1) / count - time.time()))
                killed_s = time.time()
                process.kill()
                process.wait()
            with open_lab(folder, database_url=url):
                lost_s.append(killed_s - stored_until_s(store, RIG))
    print(f"Seconds of trend lost in each kill: {', '.join(f'{each:.1f}' for each in lost_s)}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", choices=("SQLite", "PostgreSQL"))
    parser.add_argument("--days", type=int, default=31)
    parser.add_argument("--requests", type=int, default=60)
    parser.add_argument("--kills", type=int, help="measure only what so many kills of the service lose")
    args = parser.parse_args()
    slowest_ms, hours = 0.0, 24 * args.days
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if args.kills:
            kills(folder, args.kills)
            return 0
        with open_lab(folder / "original") as lab:
            run = take_run(lab, FULL_RAMP)
            figures = figures_of(RunData(lab, run)).model_dump(mode="json")
        for label in [args.only] if args.only else ["SQLite", "PostgreSQL"]:
            with ExitStack() as opened:
                server = opened.enter_context(closing(PostgresServer())) if label == "PostgreSQL" else None
                url = server.new() if server else sqlite_url(folder / "month.db")
                end_s = int(time.time())
                start_s = end_s - hours * HOUR_S - 600
                print(f"{label}, {args.days} days", flush=True)
                with closing(Store(url)) as store:
                    spikes = fill_trend(store, start_s, hours)
                    fill_log_and_runs(store, start_s, hours, run, figures)
                with service_on(folder / label, url) as (process, client):
                    client.get("/rig")
                    slowest_ms = max(slowest_ms, serve(client, process.pid, start_s, end_s, spikes, args.requests))
    return 0 if slowest_ms < TARGET_MS else 1


if __name__ == "__main__":
    sys.exit(main())
