"""A GET changes nothing that a user can see, and uses up no number."""

import re
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic import command

from service.store import migrations, tables
from service.store.records import now
from service.store.store import Store
from tests.service.balancing.bench import RAMP, quick_config
from tests.service.bench import client_for, open_lab, take_run
from tests.service.first_version import EXPECTED, open_first_version, unpack
from tests.service.slow_speed import bench as slow_speed
from tests.service.slow_speed.bench import answer

ENDLESS = "/api/v1/live"
# The first release had no casing sensors, worksheets or reference run.
REFUSED = {"/severity": 422, "/worksheets/{job_id}": 404, "{run_id}/region": 409, "/region/vectors": 409}


def rows(lab):
    """All but the shaft's fatigue ledger and the runs' figures, which only save working the same answer out again."""
    lab.recorder.wait_until_stored()
    with lab.store.database.read() as connection:
        shown = (
            table for table in tables.metadata.sorted_tables if table not in (tables.shaft_lives, tables.run_figures)
        )
        return {table.name: connection.execute(table.select()).all() for table in shown}


def test_no_get_route_changes_a_row(tmp_path):
    unpack(tmp_path)
    with open_first_version(tmp_path) as lab, client_for(lab) as client:
        client.headers["Authorization"] = f"Bearer {EXPECTED['reader_token']}"
        # As if the service had stopped just after each job's last run.
        balancing, slow = lab.store.jobs.get(1).state, lab.store.jobs.get(2).state
        balancing["entries"][-1] |= {"status": "running", "used": False}
        slow["runs"][-1] |= {"used": False, "solved": [], "advice": None}
        lab.store.jobs.save(1, balancing)
        lab.store.jobs.save(2, slow)
        ids = {f"{kind}_id": lab.store.analyses.find(kind=kind).id for kind in ("identification", "recommendation")}
        before = rows(lab)

        paths = [path for path, methods in client.app.openapi()["paths"].items() if "get" in methods]
        for path in set(paths) - {ENDLESS}:
            run_id = 5 if re.search("recording|plots|report", path) else 1  # Only run 5 has kept its recording.
            url = path.format(run_id=run_id, job_id=2 if "slow-speed" in path else 1, progress_id="none", **ids)
            url += "?reference_id=1" if path.endswith(("/shifts", "/difference")) else ""
            status = next((code for ending, code in REFUSED.items() if path.endswith(ending)), 200)
            assert (path, client.get(f"http://127.0.0.1{url}").status_code) == (path, status)
            assert rows(lab) == before, path

        assert answer(client.get("/balancing/jobs/1"))["runs"][-1]["used"]
        assert answer(client.get("/slow-speed/jobs/2"))["corrections"]


@pytest.mark.parametrize("path", ["/balancing/jobs", "/slow-speed/jobs"])
def test_the_first_job_and_the_first_identification_have_the_number_1(tmp_path, path):
    shaft = quick_config().rig.shaft.model_dump(mode="json", exclude_unset=True)
    config = quick_config() if "balancing" in path else slow_speed.quick_config(shaft=shaft)
    with open_lab(tmp_path, config) as lab, client_for(lab) as client:
        take_run(lab, RAMP | {"to_rpm": 2300, "rate_rpm_s": 600})
        answer(client.get("/runs/1/findings"))
        answer(client.get("/fatigue"))
        assert answer(client.post("/runs/1/identifications", json={}), 201)["id"] == 1
        assert client.delete("/runs/1").status_code == 204
        assert answer(client.post(path, json={}), 201)["id"] == 1


def test_a_shafts_life_moves_out_of_the_jobs_and_they_keep_their_numbers(database_url):
    engine, life = sa.create_engine(database_url.replace("postgresql:", "postgresql+psycopg:")), {"uid": {"turns": 7}}
    with engine.begin() as connection:
        command.upgrade(migrations.alembic_config(connection), "0001")
        for kind in ("shaft_life", "balancing"):
            times = dict.fromkeys(("created_at", "updated_at"), now())
            connection.execute(tables.jobs.insert().values(uid=kind, rig="R", kind=kind, name="S", state=life, **times))
    engine.dispose()
    with closing(Store(database_url)) as store:
        assert store.rigs.shaft_life("R", "S") == life
        assert [(each.id, each.kind) for each in store.jobs.page().items] == [(2, "balancing")]
