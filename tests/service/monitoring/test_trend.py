import time
from contextlib import closing
from datetime import datetime

import numpy as np
import pytest

from analysis.conventions import amplitude_pp, lag_deg, vector_from_pp
from analysis.flags import Flag
from service.rig.trend import Trend
from service.store.database import sqlite_url
from service.store.records import Event
from service.store.store import Store
from tests.service.bench import SHORT_RAMP, client_for, config_with, eventually, open_lab, take_run
from tests.service.casing.sensors import ACCELEROMETER, LEVELS
from tests.service.mishaps import service_on
from tests.service.monitoring.readings import keep, made_records, stored_until_s
from tests.service.rig.stepped import SteppedRig

CHEAP = {"sample_rate_hz": 4000}
HOLD = {"kind": "hold", "rpm": 1200, "duration_s": 4, "slow_roll": False}


def trend(client, **query):
    return client.get("/rig/trend", params=query).raise_for_status().json()


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def test_a_steady_rotor_gives_a_record_a_second_with_its_true_vector():
    rig = SteppedRig()
    rig.acquisition.trend = Trend(rig.config, lambda: 1e9 + 0.05 + rig.rotor.time_s)
    rig.wait(2)
    rig.start(**HOLD | {"duration_s": 60})
    rig.until(lambda state: state.phase == "measuring")
    rig.wait(4)
    rows = rig.acquisition.trend.recent().rows
    assert (np.diff(np.floor(rows["first_s"])) == 1).all()
    assert rows["max_rpm"][0] == 0
    assert np.isnan(rows["one_x"][0]).all()
    size_pp, phase_deg, rpm = rows["one_x"][-2, 0]
    true = rig.rotor.truth.vectors_um(float(rpm), runout=True)[0]
    sigma = rig.state.readings.revolutions[-1].sigma[0, -1]
    assert abs(vector_from_pp(size_pp, phase_deg) - true) < 3 * sigma < 0.1 * abs(true)
    assert rpm == pytest.approx(1200, rel=0.01)
    assert np.isnan(rows["two_x"]).all()  # This rig tracks only 1X.


def test_the_first_turns_of_an_integrated_accelerometer_leave_no_false_peak(tmp_path):
    config = config_with(probes=[ACCELEROMETER], casing=LEVELS, shaft=None, simulator=CHEAP)
    with open_lab(tmp_path, config) as lab:
        turns = lab.store.runs.track(take_run(lab, HOLD | {"rpm": 250, "duration_s": 1}), "revolutions")
        kept_pp = np.nanmax(lab.engine.acquisition.trend.recent().rows["one_x"][:, 0, 0])
    assert kept_pp < np.nanmax(amplitude_pp(turns.order(1))) / 3


def test_a_fast_simulators_run_is_there_after_a_restart_with_other_probes(tmp_path):
    config = config_with(simulator=CHEAP, protection={"alert_um_pp": 60, "alert_delay_s": 0})
    with open_lab(tmp_path, config) as lab:
        turns = lab.store.runs.track(take_run(lab, SHORT_RAMP | {"slow_roll": False}), "revolutions")
    sound = turns.flags & ~np.uint16(Flag.LOW_AMPLITUDE) == 0
    probes = [{"name": "new", "angle_deg": 0}, {"name": "a_y", "angle_deg": -45}]
    with open_lab(tmp_path, config_with(probes=probes, shaft=None)) as lab, client_for(lab) as client:
        found = trend(client, points=10)
        assert (found["probes"], len(found["samples"]) <= 10) == (["new", "a_y"], True)
        assert [each["name"] for each in found["former_probes"]] == ["a_x", "b_x", "b_y"]
        assert {each["kind"] for each in found["events"]} == {"alert"}
        assert all(found["start"] <= each["at"] <= found["end"] for each in found["events"])
        assert {sample["direct_pp"][0] for sample in found["samples"]} == {None}
        for order, key in ((1, "one_x"), (2, "two_x")):
            for document, column, row in ((found, 1, 1), (trend(client, probe="b_x"), 0, 2)):
                peak = max((each[key] for each in document["samples"]), key=lambda v: v["amplitude_pp"][column] or 0)
                vector = turns.order(order)[row, turn := np.nanargmax(abs(turns.order(order)[row]) * sound[row])]
                expected = [amplitude_pp(vector), lag_deg(vector), turns.rpm[turn]]
                assert [values[column] for values in peak.values()] == pytest.approx(expected, rel=1e-5)


def test_after_a_kill_the_trend_is_there_and_the_time_between_is_a_break(tmp_path):
    config, url = config_with(simulator=CHEAP), sqlite_url(tmp_path / "rotorscope.db")
    with service_on(tmp_path, url) as (process, client), closing(Store(url)) as store:
        kept_s = eventually(lambda: stored_until_s(store, config.rig.name))
        before = trend(client, end=int(kept_s))["samples"]
        process.kill()
        process.wait()
        last_s = stored_until_s(store, config.rig.name)
    with open_lab(tmp_path, config) as lab, client_for(lab) as client:
        assert trend(client, end=int(kept_s))["samples"] == before != []
        lab.engine.acquisition.trend = Trend(lab.rig, lambda: time.time() + 60)  # As if started a minute later.
        take_run(lab, HOLD | {"duration_s": 1})
        down = [each for each in trend(client)["breaks"] if seconds(each["start"]) == pytest.approx(last_s, abs=1e-3)]
    assert [seconds(each["end"]) > last_s + 60 for each in down] == [True]


def test_during_an_outage_the_newest_part_is_served_and_afterwards_all_is_stored(postgres, tmp_path, monkeypatch):
    monkeypatch.setattr("service.rig.trend.STORE_EVERY_S", 0.05)
    monkeypatch.setattr("service.rig.trend._STORE_IN_OUTAGE_EVERY_S", 0.3)
    config, url = config_with(simulator=CHEAP), postgres.new()
    with open_lab(tmp_path, config, database_url=url, speedup=1) as lab, client_for(lab) as client:
        with postgres.outage():
            eventually(lambda: lab.outbox.outage and lab.outbox.backlog > 1)
            during = trend(client)
        assert [each["code"] for each in during["warnings"]] == ["trend_incomplete"]
        eventually(lambda: lab.outbox.outage is None and not lab.outbox.backlog)
    with open_lab(tmp_path, config, database_url=url) as lab, client_for(lab) as client:
        after = trend(client)
    assert (after["samples"][0]["since"], after["warnings"]) == (during["samples"][0]["since"], [])
    assert after["samples"][-1]["at"] >= during["samples"][-1]["at"]


def test_a_span_is_chosen_in_three_ways_and_bad_ones_are_explained(lab, client):
    now_s = int(time.time())
    keep(lab.store, lab.rig.name, made_records(now_s - 7200, 7000))
    assert len(trend(client, span_s=30)["samples"]) == 0
    assert 90 <= len(trend(client, span_s=3600, points=100)["samples"]) * 1.8 <= 180
    assert len(trend(client, start=now_s - 1000, end=now_s - 900)["samples"]) == 100
    assert trend(client, end=now_s - 900, span_s=100) == trend(client, start=now_s - 1000, end=now_s - 900)
    assert trend(client, start="0001-01-01T00:00:00+14:00", end="9999-12-31T23:59:59-12:00")["samples"]
    for query, cure in (
        ({"start": now_s, "end": now_s - 1}, "earlier time"),
        ({"start": now_s, "span_s": 5}, "not both"),
        ({"probe": "a_z"}, "a_x (µm)"),
        ({"points": 10**6}, "2000"),
    ):
        answer = client.get("/rig/trend", params=query)
        assert (answer.status_code, cure in answer.json()["detail"]) == (422, True)


def test_many_alerts_do_not_push_a_trip_out(lab, client):
    with lab.store.database.write() as connection:
        for kind, rig in (("tripped", lab.rig.name), ("tripped", "Other"), *[("alert", lab.rig.name)] * 305):
            lab.store.events.insert(connection, Event(rig=rig, kind=kind, message=""))
    found = trend(client)
    assert ([each["kind"] for each in found["events"]], found["events_left_out"]) == (["tripped"] + ["alert"] * 299, 6)
