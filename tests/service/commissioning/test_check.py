from dataclasses import replace

import pytest

from service.backends import build_devices
from service.commissioning.check import check_rig
from service.lab import Lab
from tests.service.bench import config_with, open_lab


def codes(warnings):
    return [warning.code for warning in warnings]


def motor_started(lab):
    return "run" in [command.name for command in lab.devices.simulator.commands]


def test_without_spin_the_motor_stays_off_and_the_keyphasor_is_said_to_be_unchecked(lab):
    report = check_rig(lab, spin=False, actor="test")
    assert (report.ok, codes(report.warnings), motor_started(lab)) == (True, ["not_turning"], False)
    assert [probe.gap_v for probe in report.probes] == pytest.approx([-10] * 4, abs=0.1)


def test_spinning_measures_the_simulated_notch(lab):
    report = check_rig(lab, spin=True, actor="test")
    assert (report.problems, report.warnings) == ([], [])
    assert report.keyphasor.pulse_height_v == pytest.approx(6, rel=0.03)
    assert report.keyphasor.pulse_width_deg == pytest.approx(24, abs=1.5)


@pytest.mark.parametrize("rpm", [200, 600])
def test_a_rotor_turned_by_hand_is_checked_without_spin(lab, rpm):
    lab.devices.simulator.start_at(rpm)
    assert check_rig(lab, spin=False, actor="test").keyphasor.rpm == pytest.approx(rpm, rel=0.01)


@pytest.mark.parametrize(
    ("fault", "code"),
    [("probe_open", "probe_not_ok"), ("unplugged", "source"), ("source_stalled", "source"), ("link_lost", "drive")],
)
def test_a_fault_at_rest_is_named_and_the_motor_is_not_started(tmp_path, fault, code):
    with open_lab(tmp_path, config_with(simulator={"script": [{"kind": fault}]})) as lab:
        report = check_rig(lab, spin=True, actor="test")
        assert (report.ok, codes(report.problems), motor_started(lab)) == (False, [code], False)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"script": [{"kind": "keyphasor_lost"}]}, "spin"),
        ({"script": [{"kind": "dropped_pulses", "every": 7}]}, "keyphasor_repaired"),
        ({"sample_rate_hz": 2000}, "sample_rate_low"),
    ],
)
def test_a_poor_keyphasor_is_named(tmp_path, changes, code):
    with open_lab(tmp_path, config_with(simulator=changes)) as lab:
        assert codes(check_rig(lab, spin=True, actor="test").problems) == [code]


@pytest.mark.parametrize(("true", "configured"), [("cw", "ccw"), ("ccw", "cw"), ("cw", "cw")])
def test_the_wrong_sense_of_rotation_is_noticed(tmp_path, true, configured):
    devices = build_devices(config_with(rotation=true), speedup="max")
    with Lab(config_with(rotation=configured), replace(devices, mount=None), tmp_path) as lab:
        problems = codes(check_rig(lab, spin=True, actor="test").problems)
    assert problems == ([] if true == configured else ["rotation_mirrored"] * 2)


def test_a_probe_near_the_end_of_its_range_gets_a_warning(tmp_path):
    with open_lab(tmp_path, config_with(simulator={"probes": {"gap_v": -3.5}})) as lab:
        assert "probe_off_centre" in codes(check_rig(lab, spin=False, actor="test").warnings)
