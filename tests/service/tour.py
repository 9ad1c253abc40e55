"""A tour of the REST API on the simulated rigs, which leaves one of everything in a data folder.

python -m tests.service.tour examples        # records the response examples of the OpenAPI document again
python -m tests.service.tour stored FOLDER   # writes what this release stores, for later releases to open
"""

import argparse
import json
import re
import sqlite3
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

from service.access.tokens import TokenFile
from service.api.openapi import EXAMPLES_PATH, json_answers
from service.config.load import load_config, sample_path
from service.runs.control import wait_for_run
from service.store import track_codec
from service.store.changes import Analysed, Ended, Latched, Logged, Measured
from service.store.claim import rig_key
from service.store.outbox import Outbox
from service.store.records import Event, new_uid
from tests.service.bench import client_for, config_with, eventually, open_lab, take_run
from tests.service.slow_speed import bench as slow_speed

RAMP = {"kind": "ramp", "from_rpm": 1200, "to_rpm": 2400, "rate_rpm_s": 300}
HOLD = {"kind": "hold", "rpm": 900, "duration_s": 1, "slow_roll": False}
PLOTS = ("waveform", "orbits", "centreline", "cascade", "trend", "vectors", "spectra", "spectral-map?count=2")
OF_A_RUN = ("", "/points", "/sweeps", "/whirl", "/findings", "/identifications", "/whirl/stored", "/drawing", "/peaks")
OF_THE_RIG = (
    "rig",
    "rig/check",
    "rig/config",
    "rig/trend",
    "rig/weights",
    "live/frame",
    "session",
    "units",
    "../../healthz",
)
LISTS = ("events", "runs", "fatigue", "balancing/jobs", "balancing/recommendations", "slow-speed/jobs")
BALDA = Path(__file__).parents[1] / "data" / "balda-rundown.csv"
_LIST_ITEMS = 2


class Visitor:
    """A client that keeps its latest answer of each model."""

    def __init__(self, client, answers):
        self.client, self._answers = client, answers
        self._document = client.app.openapi()

    def __call__(self, method, path, body=None, **options):
        response = self.client.request(method, path, json=body, **options)
        assert response.is_success, response.text
        for template, operations in self._document["paths"].items():
            if re.fullmatch(re.sub(r"\{.*?}", r"\\d+", template), response.url.path):
                self._answers |= {model: response.json() for model, _ in json_answers(operations[method.lower()])}
        return response.json()

    def example(self, model):
        return self._document["components"]["schemas"][model]["examples"][0]


def tour(data_dir, config):
    """Job 1 balances runs 1 to 4; run 5 is a short hold, run 6 a table, and job 2 another rig's slow-speed job."""
    answers = {}
    with open_lab(data_dir, config) as lab, client_for(lab) as client:
        ask = Visitor(client, answers)
        _balance(ask, lab)
        for kind in ("identifications", "whirl"):
            ask("POST", f"runs/1/{kind}", {})
        eventually(lambda: not ask("GET", "rig/history?limit=1")["pending"])
        ask("POST", "balancing/recommendations", {"baseline": 1, "trials": [2, 3]})
        ask("POST", "balancing/cases", ask.example("Case"))
        ask("GET", "balancing/jobs/1/vectors")
        ask("POST", "what-if", ask.example("WhatIfRequest"))
        wait_for_run(lab, ask("POST", "runs", {"profile": HOLD, "name": "Läufer"})["id"])
        ask("PUT", "rig/region", {"run_id": 1})
        ask("GET", "runs/1/region")
        ask("POST", "imports", files={"file": (BALDA.name, BALDA.read_bytes())})
        ask("PUT", "jobs/1/sign-off", ask.example("SignOffNames"))
        ask("GET", "setting-labels")
        ask("GET", "progress/1")
        upload = ask("POST", "uploads", files={"file": (BALDA.name, BALDA.read_bytes())})
        ask("POST", f"uploads/{upload['id']}/preview", {"columns": {"re": {"unit": "um"}}})
        ask("POST", "archives", files={"file": client.get("jobs/1/archive").content})
        with open_lab(data_dir, slow_speed.quick_config()) as other, client_for(other) as other_client:
            slow_speed.play(other_client, slow_speed.create(other_client), until="check")
        ask("POST", "balancing/worksheets", ask.example("WorksheetEntries"))
        of_a_run = [f"runs/1{part}" for part in (*OF_A_RUN, *(f"/plots/{plot}" for plot in PLOTS))]
        of_a_run += [f"runs/2/{part}" for part in ("criticals", "difference?reference_id=1", "shifts?reference_id=1")]
        for path in (*of_a_run, *OF_THE_RIG, *LISTS, "slow-speed/jobs/2", "balancing/worksheets"):
            ask("GET", path)
    return answers


def casing_tour(data_dir):
    answers = {}
    with open_lab(data_dir, config_with("simulated-accelerometers.toml")) as lab, client_for(lab) as client:
        run = take_run(lab, RAMP | {"from_rpm": 2600, "to_rpm": 3400})
        for path in (f"runs/{run.id}/severity", "rig/probes"):
            Visitor(client, answers)("GET", path)
    return answers


def _balance(ask, lab):
    job = ask("POST", "balancing/jobs", {"name": "New coupling", "profile": RAMP})
    while len(job["runs"]) < 4 or job["next_step"]["action"] == "wait":
        match (step := job["next_step"])["action"]:
            case "wait":
                wait_for_run(lab, step["run_id"])
                job = ask("GET", "balancing/jobs/1")
            case action:
                job = ask("POST", f"balancing/jobs/1/{'runs' if action == 'run' else 'mount'}", {})


def shortened(value):
    match value:
        case dict():
            return {key: shortened(each) for key, each in value.items()}
        case list():
            return [shortened(each) for each in value[:_LIST_ITEMS]]
        case float():
            return float(f"{value:.5g}")
    return value


def write_examples(data_dir):
    answers = tour(data_dir, load_config()) | casing_tour(data_dir / "casing")
    lines = [
        f"{json.dumps(model)}: {json.dumps(shortened(answers[model]), ensure_ascii=False)}" for model in sorted(answers)
    ]
    EXAMPLES_PATH.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def write_stored(data_dir, folder):
    """To stay small, it samples slowly and keeps one raw recording, and no revolutions of the slow-speed runs."""
    folder.mkdir(parents=True)
    text = sample_path().read_text(encoding="utf-8").replace("[simulator]", "[simulator]\nsample_rate_hz = 4000")
    (folder / "rig.toml").write_text(text + "\n[storage]\nreserve_mb = 50\n", encoding="utf-8")
    config = load_config(folder / "rig.toml")
    answers = tour(data_dir, config)
    with open_lab(data_dir, config) as lab, client_for(lab) as client:
        with lab.store.database.write() as connection:
            connection.exec_driver_sql("DELETE FROM chunks WHERE run_id > 6")
        for job_id, name in ((1, "balancing-job.zip"), (2, "slow-speed-job.zip")):
            (folder / name).write_bytes(client.get(f"jobs/{job_id}/archive?recordings=false").content)
        hold = lab.store.runs.get(5)
        _leave_unsent_run(lab, hold, data_dir / "unsent")
    with closing(sqlite3.connect(data_dir / "rotorscope.db")) as database:
        database.execute("VACUUM")
    expected = {
        "reader_token": TokenFile(data_dir).add("visitor", "reader"),
        "first_points": answers["PointsDocument"]["channels"][0]["points"][:3],
        "modes_rpm": [mode["rpm"] for mode in answers["StoredIdentification"]["modes"]],
        "weights": answers["Weights"]["weights"],
    }
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n", encoding="utf-8")
    with zipfile.ZipFile(folder / "data-folder.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
        for name in ("rotorscope.db", "tokens.json", f"recordings/{hold.recording}"):
            archive.write(data_dir / name, name)
        for path in (data_dir / "unsent").iterdir():
            archive.write(path, f"outbox/{rig_key(config.rig.name)}/{path.name}")


def _leave_unsent_run(lab, like, folder):
    """A copy of a run that is still in the outbox, as after an outage."""
    empty = {"uid": new_uid(), "name": "Unsent", "status": "running", "point_count": 0, "recording": None}
    run = lab.store.runs.add(like.model_copy(update=empty))
    payloads = {kind: track_codec.pack(lab.store.runs.track(like, kind)) for kind in ("points", "revolutions")}
    changes = [
        *(Measured(run_uid=run.uid, kind=kind, position=0, payload=payload) for kind, payload in payloads.items()),
        Analysed(run_uid=run.uid, kind="remark", result={}),
        Logged(event=Event(rig=run.rig, kind="alert", message="Unsent.", run_id=run.id)),
        Latched(rig=run.rig, trip=None),
        Ended(run_uid=run.uid, status="completed", reason=None),
    ]
    Outbox(lab.store, folder, lambda: None).put(changes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("examples", "stored"))
    parser.add_argument("folder", nargs="?", type=Path)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if args.what == "examples":
            write_examples(Path(scratch))
        else:
            write_stored(Path(scratch), args.folder or parser.error("name a new folder"))
