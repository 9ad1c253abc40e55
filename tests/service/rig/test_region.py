"""The acceptance region on the rig: it alerts through the latches, and says when it cannot judge."""

import shutil
import threading
from contextlib import closing

import pytest

from hil_sim import Weight
from service.acceptance.documents import NewReference
from service.acceptance.reference import choose_reference
from service.errors import ConflictError
from service.lab import DATABASE_FILE
from service.rig import region
from service.store.copying import copy_database
from service.store.database import sqlite_url
from service.store.store import Store
from tests.service.bench import client_for, config_with, eventually, open_lab, take_run
from tests.service.casing.sensors import ACCELEROMETER, LEVELS
from tests.service.rig.stepped import SteppedRig

CHEAP = {"sample_rate_hz": 4000}
RAMP = {"kind": "ramp", "from_rpm": 1200, "to_rpm": 3000, "rate_rpm_s": 400}
HOLD = {"kind": "hold", "rpm": 2600, "duration_s": 2, "slow_roll": False}
SMALL = Weight(disc=0, mass_g=0.3, radius_mm=30, angle_deg=100)


@pytest.fixture(scope="module")
def referenced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("referenced")
    with open_lab(folder, config_with(simulator=CHEAP)) as lab:
        choose_reference(lab, NewReference(run_id=take_run(lab, RAMP).id), "Kim")
    return folder, lab.region.reference


@pytest.fixture
def folder(referenced, tmp_path):
    return shutil.copytree(referenced[0], tmp_path / "data")


def watching(reference):
    """On the wall clock, with a motor that someone has started at the drive."""
    probes = [probe.model_dump() for probe in config_with().rig.probes]
    rig = SteppedRig(probes=probes, tracking={"orders": [1, 2]}, speed={"max_rpm": 6000}, simulator=CHEAP, knob=True)
    rig.acquisition.region.use(reference)
    rig.rotor.turn_knob([(0, 0), (3, 2600)])
    return rig


def test_after_a_restart_healthy_runs_pass_and_a_lost_weight_alerts_once_per_vector(folder):
    with open_lab(folder, config_with(simulator=CHEAP | {"drift": {}, "seed": 4})) as lab, client_for(lab) as client:
        steps = {"kind": "steps", "from_rpm": 1700, "to_rpm": 1800, "step_rpm": 100, "slow_roll": False}
        for profile in (steps, {"kind": "coast_down", "from_rpm": 2400, "to_rpm": 1400, "slow_roll": False}):
            assert take_run(lab, profile).alarms == []
        assert client.get("/runs/3/region").json()["status"]["state"] == "inside"
        lab.devices.simulator.inject("thrown_weight", weight=SMALL)
        run = take_run(lab, HOLD)
        assert (run.status, {(each.kind, each.order) for each in run.alarms}) == ("completed", {("region", 1)})
        assert client.get("/events", params={"kind": "region_alert"}).json()["total"] == len(run.alarms)
        assert len(client.get("/rig").json()["alarms"]) == len(run.alarms)
        worst = max(run.alarms, key=lambda each: each.share_of_limit)
        stored = client.get(f"/runs/{run.id}/region").json()
        point = stored["trace"]["points"][stored["trace"]["worst"]]
        assert (stored["status"]["state"], stored["trace"]["probe"], point["state"]) == ("left", worst.probe, "left")
        assert (point["share"], point["time_s"]) == pytest.approx((worst.share_of_limit, worst.peak_time_s), rel=0.02)
        assert client.get(f"/runs/{run.id}/region", params={"order": 3}).status_code == 422


def test_a_run_of_another_rig_in_the_database_is_no_reference_even_with_the_same_probes(folder):
    with open_lab(folder, config_with(name="Its twin", simulator=CHEAP)) as lab, client_for(lab) as client:
        refused = client.put("/rig/region", json={"run_id": 1})
        assert (refused.status_code, "of the rig 'Simulated rig'" in refused.json()["detail"]) == (422, True)


def test_other_weights_or_another_config_are_named_and_nothing_is_judged(folder):
    with open_lab(folder, config_with(simulator=CHEAP)) as lab, client_for(lab) as client:
        client.put("/rig/weights", json={"weights": [{"plane": "A", "hole": 1, "mass_g": 0.3}]})
        assert take_run(lab, HOLD).alarms == []
        assert client.get("/rig").json()["region"]["reason"] == "weights_changed"
        assert client.get("/runs/2/region").json()["status"]["reason"] == "weights_changed"
        client.put("/rig/weights", json={"weights": []})
        assert client.get("/rig/region").json()["status"]["reason"] == "no_speed"
    with open_lab(folder, config_with(protection={"alert_um_pp": 250})) as lab:
        assert lab.region.status.reason == "no_speed"
    with open_lab(folder, config_with(keyphasor={"angle_deg": 30})) as lab, client_for(lab) as client:
        status = client.get("/rig/region").json()["status"]
        assert (status["reason"], "the keyphasor" in status["message"]) == ("config_changed", True)
        assert "another config" in client.put("/rig/region", json={"run_id": 1}).json()["detail"]


def test_the_reference_cannot_be_deleted_until_the_region_is_switched_off(folder):
    with open_lab(folder) as lab, client_for(lab) as client:
        reference = client.get("/rig/region").json()["reference"]
        assert (reference["run_id"], reference["chosen_by"], len(reference["sensitivity"])) == (1, "Kim", 8)
        assert client.delete("/runs/1").status_code == 409
        assert client.put("/rig/region", json={"run_id": 9}).status_code == 404
        client.post("/imports", files={"file": ("table.csv", "rpm,re,im\n1000,1,2\n1100,2,3\n1200,3,3")})
        assert client.put("/rig/region", json={"run_id": 2}).status_code == 422
        assert client.delete("/rig/region").status_code == client.delete("/runs/1").status_code == 204
        assert (client.get("/rig").json()["region"], client.get("/rig/region/vectors").status_code) == (None, 409)
        assert lab.store.rigs.reference(lab.rig.name) is None
        assert client.get("/events", params={"kind": "reference"}).json()["total"] == 2


def test_the_reference_is_copied_with_the_database(referenced, database_url):
    with closing(Store(sqlite_url(referenced[0] / DATABASE_FILE))) as source, closing(Store(database_url)) as copy:
        copy_database(source.database, copy.database)
        assert copy.rigs.reference(config_with().rig.name).model_dump_json() == referenced[1].model_dump_json()
        with pytest.raises(ConflictError, match="is the reference"):
            copy.runs.delete(1)


def test_an_accelerometer_s_region_works_in_its_own_unit(tmp_path):
    config = config_with(probes=[ACCELEROMETER], casing=LEVELS, shaft=None, simulator=CHEAP | {"drift": {}})
    with open_lab(tmp_path, config) as lab:
        choose_reference(lab, NewReference(run_id=take_run(lab, RAMP).id))
        assert take_run(lab, HOLD).alarms == []
        lab.devices.simulator.inject("thrown_weight", weight=Weight(disc=1, mass_g=2, radius_mm=30, angle_deg=100))
        assert [(each.kind, each.unit) for each in take_run(lab, HOLD).alarms] == [("region", "mm/s")]


def test_it_watches_a_rotor_that_turns_outside_any_run(referenced):
    rig = watching(referenced[1])

    def wait(seconds):
        for _ in range(round(10 * seconds)):
            rig.tick()
            eventually(lambda: all(each.name != "region" for each in threading.enumerate()))

    wait(6)
    assert (rig.state.region.state, rig.state.alarms) == ("inside", ())
    rig.rotor.inject("thrown_weight", weight=SMALL)
    wait(2)
    assert (rig.state.region.state, {(each.kind, each.run_id) for each in rig.state.alarms}) == (
        "left",
        {("region", None)},
    )
    rig.rotor.turn_knob([(0, 2600), (1, 3600)])
    wait(2.5)
    assert (rig.state.region.reason, any(each.active for each in rig.state.alarms)) == ("not_covered", False)


def test_a_region_that_hangs_says_so_and_does_not_delay_a_trip(referenced, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(region, "_judge", lambda *_: released.wait())
    rig = watching(referenced[1])
    rig.wait(5)
    rig.rotor.inject("thrown_weight")
    assert rig.until(lambda state: state.trip) < 0.5
    rig.until(lambda state: state.region.reason == "failed", 10)
    released.set()
