"""How long a user waits, as ratios to floors that are measured in the same run.

    python -m benchmarks.waiting [--only start files tracker service] [--rounds 5]

Run it on an idle computer. A command is timed by the wall clock, from the start of its process to its end, and the
least of several rounds counts. Works that are compared take turns. `serve` and `demo` are compared with an earlier
commit, which is taken from git. For the peer of the tracker, see `benchmarks/tracking_speed.py`.
"""

import argparse
import io
import socket
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import time
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

import httpx2

from benchmarks import long_recording, tracking_speed
from service.cli.arguments import COMMANDS

ROOT = Path(__file__).parents[1]
COMMAND = [str(Path(sysconfig.get_path("scripts")) / "rotorscope")]
FIRST_RELEASE = "993d7fd"
RAMP = {"kind": "ramp", "from_rpm": 600, "to_rpm": 5800, "rate_rpm_s": 300}
_FOLDERS = count()


class Row(NamedTuple):
    work: str
    floor: str
    ratio: float
    most: float | None = None
    took_s: float | None = None


def run_s(*words, cwd=ROOT):
    start_s = time.perf_counter()
    subprocess.run(list(map(str, words)), cwd=cwd, check=True, capture_output=True)
    return time.perf_counter() - start_s


def ours(*words):
    return partial(run_s, *COMMAND, *words)


def python(code, *words):
    return partial(run_s, sys.executable, "-c", code, *words)


def least_s(works, rounds):
    """By name. Each work returns its own time."""
    times_s = [{name: work() for name, work in works.items()} for _ in range(rounds)]
    return {name: min(each[name] for each in times_s) for name in works}


def compared(floor, measure_floor, works, rounds):
    """`works` has each work's measuring and its target, by name."""
    took_s = least_s({floor: measure_floor} | {name: work for name, (work, _) in works.items()}, rounds)
    floor_text = f"{floor}, {took_s[floor]:.2f} s"
    return [
        Row(name, floor_text, took_s[name] / took_s[floor], most, took_s[name]) for name, (_, most) in works.items()
    ]


def start(folder, options):
    works = {
        "`balance` on a typed case": (ours("balance", "tests/data/balancing/bruel-kjaer-two-plane.json"), 2),
        "`identify` on Balda's table": (ours("identify", "tests/data/balda-rundown.csv"), 3),
    }
    works |= {f"The slowest `--help`, of `{name}`": (ours(name, "--help"), 1.2) for name in COMMANDS}
    balance, identify, *helps = compared(
        "Importing numpy and scipy.linalg", python("import numpy, scipy.linalg"), works, options.rounds
    )
    return [balance, identify, max(helps, key=lambda row: row.ratio)]


def files(folder, options):
    points, commas, tdms = folder / "points.csv", folder / "commas.csv", folder / "run.tdms"
    long_recording.write_csv(points, 41)
    commas.write_bytes(points.read_bytes().translate(bytes.maketrans(b",.", b";,")))
    long_recording.write_streamed(tdms, 109)
    loadtxt = python("import numpy, sys; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)", points)
    nptdms = python("import nptdms, sys; nptdms.TdmsFile.read(sys.argv[1])", tdms)

    def track(path, what, most):
        name = f"`track` on {path.stat().st_size / 1e6:.0f} MB of {what}"
        return {name: (ours("track", path, "--keyphasor", "key", "--json"), most)}

    texts = track(points, "CSV", 1) | track(commas, "CSV with decimal commas", 1)
    return [
        *compared("numpy.loadtxt reading it", loadtxt, texts, options.rounds),
        *compared("npTDMS reading it", nptdms, track(tdms, "TDMS", 3), options.rounds),
    ]


def tracker(folder, options):
    found, floor = tracking_speed.ratios(2 * options.rounds), "One NumPy sum"
    rows = [
        Row("Tracker, 16 channels, whole record", floor, found["whole record"], 8),
        Row("The same in 100 ms blocks", floor, found["blocks"], 12),
        Row("Bare matrix products, with the angle given", floor, found["bare products"]),
    ]
    return rows + [Row("rota-order, whole record", floor, found[name]) for name in found if name == "rota-order"]


@contextmanager
def serving(command, folder, *more, cwd=ROOT):
    """A client of a new service, and how long that took to answer."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    words = [*command, "serve", "--port", str(port), "--data-dir", str(folder / f"data-{next(_FOLDERS)}"), *more]
    with httpx2.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False) as client:
        start_s = time.perf_counter()
        with subprocess.Popen(words, cwd=cwd, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            try:
                while not answers(client):
                    if process.poll() is not None:
                        raise SystemExit(f"{' '.join(words)} ended with status {process.returncode}.")
                    time.sleep(0.02)
                yield client, time.perf_counter() - start_s
            finally:
                process.terminate()


def answers(client):
    with suppress(httpx2.TransportError):
        return client.get("/healthz").is_success
    return False


def serve_s(command, folder, cwd=ROOT):
    with serving(command, folder, cwd=cwd) as (_, took_s):
        return took_s


def demo_s(command, folder, cwd=ROOT):
    return run_s(*command, "demo", "--data-dir", folder / f"data-{next(_FOLDERS)}", cwd=cwd)


def report_s(folder):
    """The first report of a job, asked for as soon as its verdict is there."""
    with serving(COMMAND, folder, "--speedup", "max") as (client, _):
        job = client.post("/api/v1/balancing/jobs", json={"profile": RAMP}).raise_for_status().json()
        path = f"/api/v1/balancing/jobs/{job['id']}"
        while not job["rounds"]:
            if (action := job["next_step"]["action"]) == "wait":
                time.sleep(0.1)
                answer = client.get(path)
            else:
                answer = client.post(f"{path}/{'runs' if action == 'run' else 'mount'}", json={})
            job = answer.raise_for_status().json()
        start_s = time.perf_counter()
        client.get(f"/api/v1/jobs/{job['id']}/report").raise_for_status()
        return time.perf_counter() - start_s


def service(folder, options):
    archive = subprocess.run(["git", "archive", options.before], cwd=ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(before := folder / "before", filter="data")
    run_s(sys.executable, "-m", "compileall", "-q", before)
    earlier, rows = [sys.executable, "-m", "service"], []
    for name, measure in (("`serve` until it answers", serve_s), ("`demo`", demo_s)):
        then, now = partial(measure, earlier, folder, before), partial(measure, COMMAND, folder)
        rows += compared(f"The same at commit {options.before}", then, {name: (now, 0.5)}, min(3, options.rounds))
    took_s = min(report_s(folder) for _ in range(min(3, options.rounds)))
    return [*rows, Row("A job's report, once the job is done", "Two seconds", took_s / 2, 1, took_s)]


def main():
    parts = {part.__name__: part for part in (start, files, tracker, service)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--before", default=FIRST_RELEASE, metavar="COMMIT", help="by default the first release")
    options = parser.parse_args()
    print("| Work | Time | Compared with | Ratio | Target |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.only:
            for row in parts[name](Path(folder), options):
                took = "" if row.took_s is None else f"{row.took_s:.2f} s"
                target = "" if row.most is None else f"{row.most:g}{'' if row.ratio <= row.most else ', missed'}"
                print(f"| {row.work} | {took} | {row.floor} | {row.ratio:.2f} | {target} |", flush=True)


if __name__ == "__main__":
    main()
