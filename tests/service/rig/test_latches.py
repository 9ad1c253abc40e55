"""Alarms leave a trace: on the rig until they are acknowledged, and on the run for good."""

import io
import json
import re
import zipfile
from datetime import UTC, datetime

import numpy as np
import pytest
import sqlalchemy as sa
from alembic import command

from service.runs.data import RunData
from service.store import migrations
from service.store.database import sqlite_url
from service.store.store import Store
from tests.service.bench import client_for, config_with, open_lab, take_run
from tests.service.casing.sensors import ACCELEROMETER, PROBE
from tests.service.rig.stepped import SteppedRig

THROUGH_THE_CRITICAL = {"kind": "ramp", "from_rpm": 1500, "to_rpm": 2100, "rate_rpm_s": 200, "slow_roll": False}
HOLD = {"kind": "hold", "rpm": 1600, "duration_s": 60, "slow_roll": False}
LOW_ALERT = {"alert_um_pp": 150}


def alerting_config():
    return config_with(protection=LOW_ALERT, simulator={"sample_rate_hz": 4000})


def holding(**changes):
    rig = SteppedRig(**changes)
    assert rig.start(**HOLD)
    rig.until(lambda state: state.phase == "measuring")
    return rig


def test_an_alert_stays_on_the_rig_across_a_restart_and_on_the_run_for_good(database_url, tmp_path):
    with open_lab(tmp_path / "a", alerting_config(), database_url=database_url) as lab:
        run = take_run(lab, THROUGH_THE_CRITICAL)
        turns = RunData(lab, run).revolutions
    assert run.status == "completed"
    highest = {name: row.max() for name, row in zip(turns.channels, turns.direct_pp, strict=True)}
    assert {each.probe for each in run.alarms} == {name for name, peak in highest.items() if peak > 150}
    for alarm in run.alarms:
        top = np.argmax(turns.direct_pp[turns.channels.index(alarm.probe)])
        assert (alarm.kind, alarm.limit, alarm.unit, alarm.measure) == ("alert", 150, "µm", "pp")
        assert alarm.peak == pytest.approx(highest[alarm.probe], rel=0.03)
        assert alarm.peak_rpm == pytest.approx(turns.rpm[top], abs=50)
        assert alarm.peak_time_s == pytest.approx(turns.time_s[top], abs=0.3)

    with open_lab(tmp_path / "a", alerting_config(), database_url=database_url) as lab, client_for(lab) as client:
        stored = [each.model_dump(mode="json") for each in run.alarms]
        latched = client.get("/rig").json()["alarms"]
        assert latched == [each | {"run_id": run.id, "active": False, "acknowledged": False} for each in stored]
        assert client.post("/rig/alerts/acknowledge").json()["alarms"] == []
        (logged,) = client.get("/events", params={"kind": "acknowledged"}).json()["items"]
        assert (logged["run_id"], bool(logged["actor"])) == (run.id, True)
        assert all(each.message in logged["message"] for each in run.alarms)
        assert lab.store.rigs.latched_alarms(lab.rig.name) == []
        assert client.get("/runs").json()["items"][0]["alarms"] == stored
        archive = client.get(f"/runs/{run.id}/archive", params={"recordings": False}).content

    with open_lab(tmp_path / "b") as lab, client_for(lab) as client:
        client.post("/archives", files={"file": archive}).raise_for_status()
        assert client.get("/runs/1").json()["alarms"] == stored
        assert client.get("/rig").json()["alarms"] == []
        client.delete("/runs/1").raise_for_status()
        client.post("/archives", files={"file": _without_alarms(archive)}).raise_for_status()
        from_log = client.get("/runs/2").json()["alarms"]
        assert [(each["probe"], each["peak"]) for each in from_log] == [(each.probe, None) for each in run.alarms]


def _without_alarms(archive):
    """As an earlier release wrote it."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(archive)) as source, zipfile.ZipFile(copy, "w") as target:
        manifest = json.loads(source.read("manifest.json")) | {"version": 1}
        del manifest["runs"][0]["run"]["alarms"]
        for name in source.namelist():
            target.writestr(name, json.dumps(manifest) if name == "manifest.json" else source.read(name))
    return copy.getvalue()


def test_the_report_gives_the_alarms_with_their_peaks(tmp_path):
    with open_lab(tmp_path, alerting_config()) as lab, client_for(lab) as client:
        run = take_run(lab, HOLD | {"rpm": 1780, "duration_s": 1})
        report = client.get(f"/runs/{run.id}/report").text
    assert "Completed with alerts" in report
    highest_first = sorted((each.peak for each in run.alarms), reverse=True)
    listed = re.findall(r"<b>(\d+) µm pp</b>", report.partition('id="alarms"')[2].partition("</table>")[0])
    assert (len(listed) > 1, listed) == (True, [f"{peak:.0f}" for peak in highest_first])


def test_the_probe_that_tripped_stays_latched_until_the_trip_is_acknowledged():
    rig = holding()
    rig.rotor.inject("thrown_weight")
    rig.until(lambda state: state.trip)
    rig.acquisition.latches.acknowledge("test")
    rig.until(lambda state: state.run_id is None)
    (trip,) = (each for each in rig.state.alarms if each.kind == "trip")
    assert (rig.state.trip.probe, trip.probe, trip.cause, trip.active) == ("x", "x", "vibration", False)
    assert trip.peak > trip.limit == 450
    rig.acknowledge()
    assert rig.state.alarms == ()


def test_an_alert_that_is_acknowledged_while_it_lasts_goes_when_it_ends_and_latches_when_it_returns():
    rig = holding(protection={"alert_um_pp": 30})
    rig.until(lambda state: state.alarms)
    rig.acknowledge()
    rig.wait(1)
    assert [(each.active, each.acknowledged) for each in rig.state.alarms] == [(True, True)]
    rig.stop()
    rig.until(lambda state: state.at_rest)
    assert rig.state.alarms == ()
    assert rig.start(**HOLD)
    rig.until(lambda state: state.alarms)
    assert not rig.state.alarms[0].acknowledged


def test_a_rise_that_is_shorter_than_the_delay_counts_for_the_peak_and_alone_gives_a_warning(tmp_path):
    """Two close critical speeds beat in a fast ramp. The first rise lasts longer, but the second is higher."""

    def swept(delay_s):
        protection = {"alert_um_pp": 46, "alert_delay_s": delay_s}
        simulator = {"sample_rate_hz": 4000, "block_s": 0.05}
        config = config_with(
            probes=[{"name": "x", "angle_deg": 45}], rotation="cw", protection=protection, simulator=simulator
        )
        with open_lab(tmp_path / str(delay_s), config) as lab:
            run = take_run(lab, THROUGH_THE_CRITICAL | {"to_rpm": 2400, "rate_rpm_s": 400})
            return run, lab.engine.snapshot.alarms, RunData(lab, run).revolutions.direct_pp.max()

    run, latched, highest = swept(0.5)
    assert [each.peak for each in (*run.alarms, *latched)] == pytest.approx([highest] * 2, rel=0.03)
    assert "alert_level_passed" not in {each.code for each in run.warnings}
    silent, latched, _ = swept(2)
    (warning,) = (each for each in silent.warnings if each.code == "alert_level_passed")
    assert (silent.alarms, latched) == ([], ())
    assert warning.message.startswith(run.alarms[0].message)


def test_a_casing_sensor_latches_its_rms_and_a_broken_one_latches_no_peak():
    rig = holding(probes=[ACCELEROMETER, PROBE], casing={"alert": "0.01 mm/s rms", "trip": "50 mm/s rms"})
    rig.wait(2)
    (alert,) = rig.state.alarms
    assert (alert.probe, alert.kind, alert.unit, alert.measure) == ("g", "alert", "mm/s", "rms")
    assert alert.peak >= rig.state.readings.level[0] > 0.01
    rig.rotor.inject("probe_open", probe="g")
    rig.until(lambda state: state.trip)
    (trip,) = (each for each in rig.state.alarms if each.kind == "trip")
    assert (trip.probe, trip.cause, trip.peak) == ("g", "probe_not_ok", None)


def test_a_run_of_an_earlier_release_gets_its_alerts_from_the_log(tmp_path):
    url, at = sqlite_url(tmp_path / "old.db"), datetime(2026, 1, 2, 3, 4, tzinfo=UTC)
    message = "Probe a b read 329 µm pp at 1800 rpm, above its alert level of 300."
    engine, schema = sa.create_engine(url), sa.MetaData()
    with engine.begin() as connection:
        command.upgrade(migrations.alembic_config(connection), "0002")
        schema.reflect(connection)
        run = dict.fromkeys(("uid", "rig", "kind", "name", "notes"), "") | {"status": "completed", "created_at": at}
        run |= {"channels": [{"name": name, "unit": "µm"} for name in ("a", "a b")], "orders": [1], "point_count": 0}
        connection.execute(
            schema.tables["runs"].insert(), run | {"has_phase": True, "profile": {}, "weights": [], "warnings": []}
        )
        event = {"uid": "", "rig": "", "at": at, "kind": "alert", "run_id": 1, "message": message}
        connection.execute(schema.tables["events"].insert(), event)
    engine.dispose()
    store = Store(url)
    (alarm,) = store.runs.get(1).alarms
    store.close()
    assert (alarm.probe, alarm.kind, alarm.at, alarm.message, alarm.peak) == ("a b", "alert", at, message, None)
