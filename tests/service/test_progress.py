"""Long work names its stage, and the terminal, a log and a REST client each get it in their own way."""

import json
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from contextvars import copy_context
from pathlib import Path

import pytest

from service import progress
from service.cli import balance, status_line
from service.cli.output import progress as say
from service.cli.run_stage import following_runs
from service.cli.status_line import StatusLine
from service.errors import InputError
from service.progress import Stage, stage, watching
from service.rig.profiles import Hold
from service.runs.control import start_run
from service.workers import Workers
from tests.service.bench import client_for, eventually, open_lab, take_run

HOLD = {"kind": "hold", "rpm": 900, "duration_s": 1, "slow_roll": False}


def test_the_innermost_stage_shows_and_the_outer_one_returns_after_an_error():
    with watching() as watched:
        with stage("Outer"):
            with pytest.raises(KeyError), stage("Inner"):
                raise KeyError(watched.now().text)
            assert watched.now() == Stage("Outer")
        assert watched.now() is None


def test_a_log_gets_nothing_of_short_work_and_a_few_lines_of_an_hour(capsys):
    line = StatusLine()
    line.show(Stage("Tracking", 0.5), 1.0)
    assert capsys.readouterr() == ("", "")
    for tick in range(10, 5 * 3600):
        line.show(Stage("Tracking", tick / (5 * 3600)), tick / 5)
    line.show(Stage("Fitting"), 3602)
    line.clear()
    out, err = capsys.readouterr()
    lines = err.splitlines()
    assert (out, "\r" in err, lines[0], lines[-1]) == ("", False, "Tracking: 0 %, 2 s", "Fitting: 60 min 2 s")
    assert 20 < len(lines) < 45


def test_a_terminal_gets_one_line_that_fits_and_is_wiped(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "60")
    line = StatusLine()
    line.show(Stage(f"Tracking /{'folder/' * 20}run.csv", 0.426), 5)
    shown = capsys.readouterr().err
    assert shown.startswith("\rTracking /folder")
    assert (shown.endswith("run.csv: 42 %, 5 s\r"), len(shown)) == (True, 61)
    say("Stays")
    line.clear()
    assert capsys.readouterr().err == f"\r{' ' * 59}\rStays\n\r{' ' * 59}\r"


def test_a_slow_command_shows_its_stage_and_its_json_stays_clean(rotorscope, monkeypatch):
    shown, solve, show = threading.Event(), balance.solve_case, StatusLine.show
    monkeypatch.setattr(status_line, "QUIET_S", 0)
    monkeypatch.setattr(
        StatusLine, "show", lambda line, now, elapsed_s: (show(line, now, elapsed_s), now and shown.set())
    )
    monkeypatch.setattr(balance, "solve_case", lambda case: shown.wait(60) and solve(case))
    result = rotorscope("balance", Path(__file__).parents[1] / "data/balancing/goodman.json", "--json")
    assert result.err.startswith("Working out the weights: ")
    assert json.loads(result.out)["corrections"]


def test_commands_name_their_stages_and_each_fraction_rises_to_one(rotorscope, tmp_path, monkeypatch):
    with open_lab(tmp_path / "data") as lab:
        recording = lab.recordings_dir / take_run(lab, HOLD).recording
        take_run(lab, HOLD)
    seen = []
    monkeypatch.setattr(progress, "Stage", lambda *fields: seen.append(Stage(*fields)) or seen[-1])
    here, archive, backup = ("--data-dir", tmp_path / "data"), tmp_path / "run.zip", tmp_path / "backup"
    for words, counted in [
        (("track", recording, "--keyphasor", "keyphasor"), f"Tracking {recording}"),
        (("export", "run", 1, "--out", archive, *here), "Packing the recordings"),
        (("import-archive", archive, "--data-dir", tmp_path / "other"), "Unpacking the recordings"),
        (("backup", backup, *here), "Copying the recordings"),
        (("restore", backup, "--data-dir", tmp_path / "restored"), "Copying the recordings"),
    ]:
        seen.clear()
        assert rotorscope(*words).status == 0
        fractions = [each.fraction for each in seen if each.text == counted and each.fraction is not None]
        assert (fractions, fractions[-1]) == (sorted(fractions), 1), words
    assert fractions[0] == pytest.approx(0.5, abs=0.1)


def test_a_run_is_the_stage_of_the_command_that_waits_for_it(tmp_path):
    with open_lab(tmp_path, speedup=1) as lab, watching() as watched, following_runs(lab):
        assert watched.now() is None
        run = start_run(lab, Hold(kind="hold", rpm=900, duration_s=600))
        now = watched.now()
        lab.engine.begin_closing()
    assert now.text.startswith(f"Run {run.id}")
    assert (0 <= now.fraction < 1, "rpm" in now.detail) == (True, True)


def test_a_worker_process_tells_its_stage(tmp_path):
    work = f"""
import pathlib, time, service.progress
with service.progress.stage("Tracking Läufer.csv") as reached:
    reached(0.25)
    while not pathlib.Path({str(tmp_path / "seen")!r}).exists():
        time.sleep(0.01)
"""
    with ThreadPoolExecutor(1) as threads, closing(Workers(1)) as workers, watching() as watched:
        answer = threads.submit(copy_context().run, workers.run, exec, work, {})
        eventually(lambda: watched.now() == Stage("Tracking Läufer.csv", 0.25), 120)
        (tmp_path / "seen").touch()
        answer.result(60)
        assert watched.now() is None


@pytest.mark.parametrize("naming", [{"headers": {"Progress-Id": "mine"}}, {"params": {"progress_id": "mine"}}])
def test_a_client_can_ask_how_far_its_request_is(tmp_path, monkeypatch, naming):
    go_on = threading.Event()

    def slow(*_, **__):
        with stage("Tracking") as reached:
            reached(0.4)
            go_on.wait(60)
        raise InputError("It is empty.")

    monkeypatch.setattr("service.runs.imports.load_measurement", slow)
    with open_lab(tmp_path) as lab, client_for(lab) as client, ThreadPoolExecutor(1) as threads:
        answer = threads.submit(client.post, "imports", files={"file": ("run.csv", b"1")}, **naming)
        eventually(lambda: client.get("progress/mine").json()["fraction"])
        during, other = (client.get(f"progress/{name}").json() for name in ("mine", "other"))
        go_on.set()
        assert answer.result().status_code == 422
        assert (during["stage"], during["fraction"], during["elapsed_s"] > 0) == ("Tracking", 0.4, True)
        assert (other["under_way"], client.get("progress/mine").json()["under_way"]) == (False, False)
