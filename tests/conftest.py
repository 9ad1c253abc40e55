import atexit
import gc
import json
import math
import os
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from tests.quick import QUICK

# The arrays are small and the tests run side by side, so BLAS threads only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The tests start many processes, and each would compile the product afresh.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
if "XDG_RUNTIME_DIR" not in os.environ:  # As in a container. The PostgreSQL package asks for it when imported.
    os.environ["XDG_RUNTIME_DIR"] = tempfile.mkdtemp(prefix="runtime")
    atexit.register(shutil.rmtree, os.environ["XDG_RUNTIME_DIR"])
# Nearly all that is imported lives to the end, so searching it for garbage again and again is wasted.
gc.set_threshold(50_000, 10, 10)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

OUTSIDE_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
NO_OUTSIDE_DATA = "../shared/data is absent"
NO_MOUNTING = "This system does not let a process mount a file system of its own"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(QUICK) and "postgresql" not in item.name:
            item.add_marker("quick")


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def outside_data():
    """The folder of measured files whose licences keep them out of this repository."""
    if not OUTSIDE_DATA.is_dir():
        pytest.skip(NO_OUTSIDE_DATA)
    return OUTSIDE_DATA


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _without_skips_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _without_skips_in_ci((yield))


def _without_skips_in_ci(report):
    """CI installs all that the tests need, so a skip there hides a test. It cannot install data or rights."""
    excused = any(reason in str(report.longrepr) for reason in (NO_OUTSIDE_DATA, NO_MOUNTING))
    if os.environ.get("CI") and report.skipped and not excused:
        report.outcome, report.longrepr = "failed", f"Nothing may skip in CI: {report.longrepr}"
    return report


@dataclass
class CommandResult:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def rotorscope(capsys, monkeypatch):
    """Run the command line in this process: `rotorscope("balance", path, "--json").json`."""
    from service.cli import main

    monkeypatch.setattr("service.cli.status_line.QUIET_S", math.inf)  # A busy computer must not change the output.

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return CommandResult(status, *capsys.readouterr())

    return run
