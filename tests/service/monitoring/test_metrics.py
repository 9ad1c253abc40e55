import pytest
from prometheus_client.parser import text_string_to_metric_families

from analysis.conventions import amplitude_pp, lag_deg
from service.api.probe_metrics import probe_metrics
from tests.service.bench import begin_run, client_for, config_with, eventually, open_lab
from tests.service.casing.sensors import ACCELEROMETER, LEVELS, PROBE
from tests.service.rig.stepped import SteppedRig

NAME = 'x "1"\\ä'


def test_each_probe_has_its_vibration_and_alarms(tmp_path):
    config = config_with(
        probes=[PROBE | {"name": NAME}, ACCELEROMETER],
        casing=LEVELS,
        shaft=None,
        protection={"alert_um_pp": 5},
        simulator={"sample_rate_hz": 4000},
    )
    with open_lab(tmp_path, config) as lab, client_for(lab) as client:

        def scrape():
            families = text_string_to_metric_families(client.get("http://127.0.0.1/metrics").text)
            samples = (sample for family in families for sample in family.samples)
            return {
                (s.name.removeprefix("rotorscope_"), *dict(sorted(s.labels.items())).values()): s.value for s in samples
            }

        idle = scrape()
        assert (idle["probe_alarm_latched", "alert", NAME], idle["probe_alert_level", "pp", NAME, "µm"]) == (0, 5)
        assert ("probe_direct_pp", NAME, "µm") not in idle
        begin_run(lab, {"kind": "hold", "rpm": 1200, "duration_s": 3600, "slow_roll": False})
        eventually(lambda: lab.engine.snapshot.phase == "measuring")
        now, true = scrape(), lab.devices.simulator.truth.vectors_um(1200, runout=True)[0]
    assert now["speed_rpm",] == pytest.approx(1200, rel=0.02)
    assert now["probe_amplitude_pp", "1", NAME, "µm"] == pytest.approx(amplitude_pp(true), rel=0.1)
    assert now["probe_phase_lag_degrees", "1", NAME] == pytest.approx(lag_deg(true), abs=5)
    assert now["probe_direct_pp", NAME, "µm"] > amplitude_pp(true) * 0.8
    assert [now["probe_alarm", NAME, state] for state in ("ok", "alert", "trip", "not_ok")] == [0, 1, 0, 0]
    assert now["probe_alarm_latched", "alert", NAME] == 1
    casing = config.rig.probes[1]
    assert now["probe_velocity_mm_s_rms", casing.name] > 0
    assert ("probe_level", "rms", casing.name, casing.unit) in now
    assert (("probe_gap_volts", NAME) in now, ("probe_gap_volts", casing.name) in now) == (True, False)


def test_equal_marks_give_an_amplitude_but_no_phase():
    rig = SteppedRig(keyphasor={"pulses_per_turn": 2})
    assert rig.start(kind="hold", rpm=1200, duration_s=60, slow_roll=False)
    rig.until(lambda state: state.phase == "measuring")
    counts = {each.name: len(each.samples) for each in probe_metrics(rig.acquisition.rig, rig.state)}
    assert (counts["rotorscope_probe_amplitude_pp"] > 0, counts["rotorscope_probe_phase_lag_degrees"]) == (True, 0)
