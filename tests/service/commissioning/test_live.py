"""The check that the console's set-up page shows."""

from types import SimpleNamespace

import numpy as np
import pytest

from service.commissioning.check import check_rig
from service.commissioning.live import live_check
from service.probes.outline import outline
from service.rig.acquisition import Acquisition
from tests.service.bench import client_for, config_with, eventually, open_lab, take_run
from tests.service.commissioning.test_check import codes, motor_started


def rig(tmp_path, simulator=None, **changes):
    return open_lab(tmp_path, config_with(simulator={"sample_rate_hz": 8000} | (simulator or {}), **changes))


def sampled(lab, rpm=None, until_s=2.1):
    """Coasting, for as long as the live check looks back."""
    if rpm:
        lab.devices.simulator.start_at(rpm)

    def sample(acquisition):
        while not acquisition.snapshot.readings or acquisition.snapshot.readings.time_s < until_s:
            acquisition.step()
            acquisition.publish()
        return live_check(SimpleNamespace(rig=lab.rig, devices=lab.devices, engine=acquisition))

    return lab.engine.call(sample)


def crossings(trace, level):
    return np.count_nonzero(np.diff(np.array(trace.values) > level))


def test_it_says_what_the_command_says_and_touches_no_device(tmp_path, monkeypatch):
    faults = {"probes": {"gap_v": -3.5}, "script": [{"kind": "probe_open", "probe": "a_y"}]}
    with rig(tmp_path, faults) as lab, client_for(lab) as client:
        command = check_rig(lab, spin=False, actor="test").model_dump(mode="json")
        monkeypatch.setattr(lab.devices.source, "open", None)
        monkeypatch.setattr(Acquisition, "step", None)
        page = client.get("/rig/check").json()
        assert not motor_started(lab)
    for field in ("ok", "problems", "warnings", "probes", "drive", "no_pulses"):
        assert page[field] == command[field], field
    cramped, loose = page["probes"][:2]
    assert "Set its gap nearer -9.8 V" in cramped["advice"]
    assert (loose["ok"], loose["advice"]) == (False, page["problems"][0]["message"])
    # Half of the trip level of 450 µm pp, at 7.87 V/mm, is 1.771 V.
    assert cramped["range_v"] == [-16.75, -2.75]
    assert cramped["best_range_v"] == pytest.approx([-14.979, -4.521], abs=1e-3)


def test_two_turns_are_shown_with_the_threshold_inside_the_pulse(tmp_path):
    with rig(tmp_path) as lab:
        found = sampled(lab, 1200)
    assert found.pulses.span_ms == pytest.approx(2 * 60_000 / found.rpm, rel=0.01)
    assert -16 < found.threshold_v < found.release_v < -10  # The notch goes from -10 V to -16 V.
    assert crossings(found.pulses, found.threshold_v) == 4


@pytest.mark.parametrize("wheel", [{}, {"pulses_per_turn": 12, "missing_teeth": 1}])
def test_a_threshold_that_is_never_crossed_is_shown_and_named(tmp_path, wheel):
    with rig(tmp_path, keyphasor={"threshold_v": -3} | wheel) as lab:
        found = sampled(lab, 600)
    assert (found.rpm, found.threshold_v) == (None, -3)
    assert min(found.pulses.values) == pytest.approx(-16, abs=0.2)
    assert "never crosses the threshold of -3" in found.no_pulses


def test_a_keyphasor_that_is_not_connected_still_has_a_waveform(tmp_path):
    with rig(tmp_path, {"script": [{"kind": "keyphasor_lost"}]}) as lab:
        found = sampled(lab, 600)
    assert (found.threshold_v, found.keyphasor) == (None, None)
    assert np.ptp(found.pulses.values) < 0.5
    assert "no usable keyphasor" in found.no_pulses


def test_a_wheel_shows_its_teeth(tmp_path):
    with rig(tmp_path, keyphasor={"pulses_per_turn": 12, "missing_teeth": 1}) as lab:
        found = sampled(lab, 600)
    assert crossings(found.pulses, found.threshold_v) == pytest.approx(2 * 2 * 11, abs=1)


def test_an_encoder_shows_its_index_and_a_few_lines(tmp_path):
    with rig(tmp_path, keyphasor={"pulses_per_turn": 100, "index": "z"}) as lab:
        found = sampled(lab, 600)
    assert (found.pulses.name, crossings(found.pulses, found.threshold_v)) == ("z", 4)
    assert crossings(found.encoder, 2.5) == pytest.approx(2 * 16, abs=1)


def test_a_motor_that_runs_without_pulses_is_warned_of(tmp_path):
    with rig(tmp_path, {"script": [{"kind": "keyphasor_lost"}]}) as lab:
        lab.devices.simulator.start_at(600)
        assert codes(sampled(lab).warnings) == ["keyphasor_missing"]


@pytest.mark.parametrize(("coupling_hz", "bias_v", "range_v"), [(0, 12, (2, 18)), (0.5, None, (-5, 5))])
def test_an_iepe_sensor_shows_its_bias_only_where_the_input_lets_it_through(tmp_path, coupling_hz, bias_v, range_v):
    config = config_with("simulated-accelerometers.toml", simulator={"casing": {"coupling_hz": coupling_hz}})
    with open_lab(tmp_path, config) as lab:
        probe = sampled(lab, until_s=3.5).probes[0]
    assert (probe.ac_coupled, probe.settling, probe.ok) == (bias_v is None, False, True)
    assert (probe.bias_v, probe.range_v) == (pytest.approx(bias_v, abs=0.2), pytest.approx(range_v, abs=0.01))


def test_a_lost_drive_and_a_lost_source_are_named(tmp_path):
    with rig(tmp_path, {"script": [{"kind": "link_lost"}, {"kind": "unplugged"}]}) as lab:
        command = check_rig(lab, spin=False, actor="test")
        found = eventually(lambda: live_check(lab))
    assert (found.ok, found.drive, found.problems) == (False, "not ready", command.problems)
    assert codes(found.problems) == ["source", "drive"]


def test_a_healthy_rig_has_nothing_to_fix_at_any_moment_of_a_run_through_its_criticals(tmp_path, monkeypatch):
    with rig(tmp_path) as lab:
        acquisition, snapshots = lab.engine.acquisition, []
        publish = acquisition.publish
        monkeypatch.setattr(acquisition, "publish", lambda: (publish(), snapshots.append(acquisition.snapshot)))
        take_run(lab, {"kind": "ramp", "from_rpm": 600, "to_rpm": 2100, "rate_rpm_s": 150})
    turning = [each for each in snapshots if each.readings and each.readings.speed_rpm]
    moments = [SimpleNamespace(rig=lab.rig, devices=lab.devices, engine=SimpleNamespace(snapshot=s)) for s in turning]
    checks = [live_check(each) for each in moments]
    assert [each.problems for each in checks if each.problems] == []
    judged = [each for each in checks if each.keyphasor]
    assert {"rotation_unchecked" in codes(each.warnings) for each in judged} == {True, False}


def test_thinning_keeps_a_pulse_of_one_sample_and_the_order_of_an_edge():
    samples = np.zeros(50_000)
    samples[1234], samples[30_001:] = 5, -2
    values = np.array(outline("key", "V", samples, 1000).values)
    assert len(values) <= 600
    assert values[np.flatnonzero(np.diff(values)) + 1].tolist() == [5, 0, -2]
