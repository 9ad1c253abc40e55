"""What a new process loads. Users wait for imports, so each command must leave out what it does not use."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

ROOT = Path(__file__).resolve().parents[2]
SLOW_SCIPY = {"scipy.signal", "scipy.stats", "scipy.optimize", "scipy.interpolate"}
OF_THE_SERVICE = {"sqlalchemy", "alembic", "fastapi", "uvicorn", "service.lab", "hil_sim"}
OF_A_FEW = {"matplotlib", "jinja2", "httpx2", "httpx", "openpyxl", "h5py", "pyuff", "nidaqmx", "pymodbus", "psycopg"}
NOT_FOR_A_FILE = SLOW_SCIPY | OF_THE_SERVICE | OF_A_FEW
COMMAND = "from service.cli import main; assert main() == 0"
HELP = """
from contextlib import suppress
from service.cli import main
from service.cli.arguments import COMMANDS
for name in eval(sys.argv[1]):
    with suppress(SystemExit):
        main([name, "--help"])
"""
RUN_ON_A_RIG = """
import threading
from pathlib import Path
from service.backends import build_devices
from service.config.load import parse_config, read_toml
from service.lab import Lab
from service.rig.profiles import Ramp
from service.runs.control import start_run, wait_for_run

class Witness:
    def find_spec(self, name, *_):
        if threading.current_thread().name not in ("MainThread", "outbox"):
            late.append((threading.current_thread().name, name))

late, tables = [], read_toml(path := Path(sys.argv[1]))
tables["simulator"] = tables.get("simulator", {}) | {"sample_rate_hz": 2500, "block_s": 0.1}
config = parse_config(tables, path)
sys.meta_path.insert(0, Witness())
with Lab(config, build_devices(config, speedup="max"), Path("data")) as lab:
    run = wait_for_run(lab, start_run(lab, Ramp(kind="ramp", from_rpm=900, to_rpm=1800, rate_rpm_s=300)).id)
assert run.point_count, run.reason
assert not late, late
"""


def loaded(folder, script, *words):
    """The modules that a new process holds after this script."""
    program = f"import sys\n{script}\nprint(); print(*sys.modules)"
    paths = os.pathsep.join(map(str, (ROOT, ROOT / "service" / "notebook" / "top-level")))
    command = [sys.executable, "-c", program, *map(str, words)]
    result = subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": paths}, capture_output=True)
    assert result.returncode == 0, result.stderr.decode(errors="replace")
    return set(result.stdout.splitlines()[-1].decode().split())


def test_help_needs_no_library(tmp_path):
    modules = loaded(tmp_path, HELP, "set(COMMANDS) - {'stress'}")
    assert not modules & {"numpy", "pydantic", "analysis", "daq", "importlib.metadata"}
    assert not loaded(tmp_path, HELP, "['stress']") & {"numpy", "analysis", "daq"}


def test_a_typed_case_needs_only_its_solver(tmp_path):
    modules = loaded(tmp_path, COMMAND, "balance", ROOT / "tests/data/balancing/goodman.json")
    assert not modules & (NOT_FOR_A_FILE | {"scipy.linalg", "analysis.criticals", "analysis.balancing.sweeps"})


def test_a_table_is_identified_without_the_slow_parts_of_scipy(tmp_path):
    modules = loaded(tmp_path, COMMAND, "identify", ROOT / "tests/data/balda-rundown.csv")
    assert not modules & (NOT_FOR_A_FILE | {"analysis.balancing", "nptdms"})


def test_tracking_needs_no_part_of_scipy(tmp_path):
    time_s = np.arange(8000) / 4000
    turns = 20 * time_s + 2 * time_s**2
    with TdmsWriter(tmp_path / "run.tdms") as file:
        channels = {"key": 1.0 * (turns % 1 < 0.1), "x": np.cos(2 * np.pi * turns)}
        file.write_segment([ChannelObject("run", name, samples) for name, samples in channels.items()])
    modules = loaded(tmp_path, COMMAND, "track", "run.tdms", "--keyphasor", "key", "--rate", 4000)
    of_scipy = {"scipy.linalg", "scipy.ndimage", "scipy.special", "scipy.fft", "scipy.sparse"}
    assert not modules & (NOT_FOR_A_FILE | of_scipy | {"analysis.criticals", "analysis.balancing", "pyarrow"})


def test_the_work_of_workers_and_notebooks_needs_nothing_of_the_service(tmp_path):
    work = "workers runs.fits findings.runs findings.severity balancing.assessing balancing.case_solving whirl.measured"
    script = "".join(f"import service.{name}\n" for name in work.split())
    assert not loaded(tmp_path, script + "from rotorscope import balance, load") & NOT_FOR_A_FILE


def test_the_service_starts_without_what_only_some_requests_need(tmp_path):
    script = f"import uvicorn\nasync def leave(server): pass\nuvicorn.Server.main_loop = leave\n{COMMAND}"
    for _ in ("a new folder", "the same again"):
        modules = loaded(tmp_path, script, "serve", "--port", 0, "--data-dir", "data")
        assert not modules & (SLOW_SCIPY | OF_A_FEW | {"alembic", "scipy.ndimage", "scipy.special"})


@pytest.mark.parametrize("sample", ["simulated", "simulated-accelerometers"])
def test_no_thread_of_the_rig_waits_for_an_import(tmp_path, sample):
    assert "service.rig.foresight" in loaded(tmp_path, RUN_ON_A_RIG, ROOT / "configs" / f"{sample}.toml")


def test_commands_and_workers_limit_a_blas_library_that_they_load_later(tmp_path):
    script = """
import os; os.environ["OPENBLAS_NUM_THREADS"] = "2"
import numpy, service.threads, threadpoolctl
service.threads.use_one_blas_thread()
import scipy.linalg
assert {each["num_threads"] for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"} <= {1}
"""
    assert "scipy.linalg" in loaded(tmp_path, script)


def test_a_lazy_package_behaves_as_an_ordinary_one():
    package = importlib.import_module("analysis.balancing")
    assert set(package.__all__) <= set(dir(package))
    assert package.balance is package.readings.balance
    with pytest.raises(ImportError, match="balanse"):
        from analysis.balancing import balanse  # noqa: F401
