"""A run stops before a critical speed that would trip it, and protection never depends on that."""

import threading

import pytest

from service.rig import foresight
from service.rig.profiles import Ramp
from service.rig.state import rig_state
from service.runs.control import start_run, wait_for_run
from tests.service.balancing.bench import follow, new_job, true_peak_pp
from tests.service.bench import config_with, open_lab, take_run
from tests.service.casing.sensors import ACCELEROMETER
from tests.service.rig.stepped import SteppedRig

RAMP = {"kind": "ramp", "from_rpm": 1000, "to_rpm": 2300, "rate_rpm_s": 300, "slow_roll": False}
STEPS = {"kind": "steps", "from_rpm": 1300, "to_rpm": 2000, "step_rpm": 70, "dwell_s": 0.3, "slow_roll": False}
HEAVY = {
    "rotor": {"unbalance_g_mm": [115, 145]},
    "sample_rate_hz": 4000,
    "block_s": 0.1,
    "motor": {"brake_rpm_s": 3000},
}
LEVELS = {"alert_um_pp": 250, "trip_um_pp": 300}


def heavy_lab(folder, *, foresee=True, **changes):
    return open_lab(folder, config_with(**{"simulator": HEAVY, "protection": LEVELS | {"foresee": foresee}} | changes))


def codes(run):
    return [each.code for each in run.warnings]


def highest_share(lab):
    """Of the trip level, in a run from start to rest."""
    acquisition, highest = lab.engine.acquisition, [0.0]
    add, levels = acquisition.trend.add, [lab.rig.trip_level(probe).value for probe in lab.rig.probes]

    def watch(readings):
        highest[0] = max(highest[0], *(readings.level / levels))
        add(readings)

    acquisition.trend.add = watch
    return highest


@pytest.mark.parametrize("profile", [RAMP, STEPS], ids=["ramp", "steps"])
def test_a_heavy_rotor_is_stopped_below_the_trip_level(tmp_path, profile):
    with heavy_lab(tmp_path) as lab:
        highest, truth = highest_share(lab), lab.devices.simulator.truth
        run = take_run(lab, profile)
        ahead = rig_state(lab, lab.engine.snapshot).critical_ahead
        assert (run.status, codes(run)) == ("stopped", ["trip_foreseen"])
        assert f"near {ahead.rpm:.0f} rpm" in run.reason
        assert "Balance the rotor" in run.reason
        assert 0.98 * truth.modes[0].rpm < ahead.rpm < 1.02 * truth.modes[1].rpm
        assert 300 <= ahead.least_peak < true_peak_pp(lab)
        assert take_run(lab, {"kind": "hold", "rpm": 400, "duration_s": 0.1, "slow_roll": False}).status == "completed"
        assert highest[0] < 1
        assert lab.engine.snapshot.critical_ahead is None


def test_without_the_key_it_warns_and_the_rig_trips_and_a_simulation_repeats_exactly(tmp_path):
    runs = []
    for name in "ab":
        with heavy_lab(tmp_path / name, foresee=False) as lab:
            runs.append(take_run(lab, RAMP))
    assert (runs[0].status, codes(runs[0])[0]) == ("tripped", "trip_foreseen")
    assert runs[0].warnings == runs[1].warnings


def test_a_run_that_ends_below_the_critical_is_not_stopped(tmp_path):
    with heavy_lab(tmp_path) as lab:
        highest = highest_share(lab)
        run = take_run(lab, RAMP | {"to_rpm": 1600})
    assert (run.status, codes(run)) == ("completed", ["alert_level_passed"])
    assert highest[0] > 0.4


def test_an_accelerometer_with_an_rms_level_is_foreseen_in_its_own_unit(tmp_path):
    sensors = {"probes": [ACCELEROMETER], "casing": {"alert": "0.7 mm/s rms", "trip": "0.7 mm/s rms"}}
    with heavy_lab(tmp_path, shaft=None, **sensors) as lab:
        highest = highest_share(lab)
        run = take_run(lab, RAMP | {"rate_rpm_s": 150})
    assert run.status == "stopped"
    assert "mm/s rms, and its trip level is 0.7 mm/s rms." in run.reason
    assert highest[0] < 1


def test_a_job_balances_from_the_stopped_run_and_goes_through_with_no_trip(tmp_path):
    with heavy_lab(tmp_path) as lab:
        highest = highest_share(lab)
        job = new_job(lab, profile=RAMP | {"from_rpm": 500, "slow_roll": True}, trials="none")
        follow(lab, job, until=lambda _: lab.devices.simulator.truth.peak_um_pp(2300) < 150)
        assert take_run(lab, RAMP).status == "completed"
        assert lab.engine.acquisition.counts["stops"] == 1
        assert highest[0] < 1


@pytest.mark.parametrize("fault", ["fails", "hangs"])
def test_protection_trips_at_the_same_moment_whatever_becomes_of_the_forecast(monkeypatch, fault):
    def trip_s():
        rig = SteppedRig(protection=LEVELS | {"foresee": True}, simulator={"rotor": HEAVY["rotor"]})
        assert rig.start(**RAMP)
        seconds = rig.until(lambda state: state.trip)
        rig.until(lambda state: state.run_id is None)
        return seconds, codes(rig.ended())

    def broken(*_):
        assert threading.current_thread().name == "forecast"
        if fault == "hangs":
            released.wait()
        raise ValueError("broken")

    released = threading.Event()
    monkeypatch.setattr(foresight, "_HUNG_S", 0.5)
    with monkeypatch.context() as without:
        without.setattr(foresight.Foresight, "take", lambda *_: None)
        expected_s, _ = trip_s()
    monkeypatch.setattr(foresight, "forecast_peak", broken)
    try:
        seconds, warned = trip_s()
    finally:
        released.set()
    assert seconds == expected_s
    assert "forecast_failed" in warned


def test_a_cautious_run_stops_where_a_trip_is_only_likely(tmp_path):
    with heavy_lab(tmp_path, protection={"alert_um_pp": 900, "trip_um_pp": 1050, "foresee": True}) as lab:
        assert take_run(lab, RAMP).status == "completed"
        run = wait_for_run(lab, start_run(lab, Ramp(**RAMP), cautious=True).id)
        assert (run.status, codes(run)) == ("stopped", ["trip_foreseen"])
        assert "usually much higher" in run.reason
