import numpy as np
import pytest

from hil_sim import ProbeMount, SimulatedRig, record, record_hold
from tests.hil_sim.measure import OMEGA, QUIET, RIGHT_AND_TOP, round_rotor, vectors_um, vibration_um

TOP = [ProbeMount("top", 0, 0)]


@pytest.mark.parametrize("rpm", [120, 1800, 6000])
def test_a_bow_shows_at_slow_roll_resonates_and_straightens(rpm):
    rig = SimulatedRig(round_rotor(eccentricity_um=0, faults={"bow": {"size_um": 20, "angle_deg": 70}}), probes=TOP)
    ratio = rpm / 1800
    expected = 20 * np.exp(-1j * np.radians(70)) / (1 - ratio**2 + 0.06j * ratio)
    assert vectors_um(record_hold(rig, rpm, 0.5))[0] == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize("rpm", [120, 1800])
def test_runout_is_the_same_at_every_speed(rpm):
    faults = {"high_runout": {"um_pp": 60, "angle_deg": 250}}
    harmonic = {"station": 0, "order": 3, "um_pp": 4, "angle_deg": 10}
    settings = round_rotor(eccentricity_um=0, faults=faults, runout=[harmonic])
    recording = record_hold(SimulatedRig(settings, rotation="cw", probes=[ProbeMount("p", 0, 20)]), rpm, 0.5)
    assert vectors_um(recording)[0] == pytest.approx(30 * np.exp(-1j * np.radians(270)))
    assert vectors_um(recording, 3)[0] == pytest.approx(2 * np.exp(-3j * np.radians(30)))


@pytest.mark.parametrize(("order", "doubling_turns", "grown"), [(2, 200, 2**0.5), (3, None, 1)])
def test_a_crack_drives_each_harmonic_with_its_fourier_share_of_the_weight_and_grows(order, doubling_turns, grown):
    crack = {"stiffness_loss": 0.01, "doubling_turns": doubling_turns}
    rig = SimulatedRig(round_rotor(0.05, 0, faults={"crack": crack}), probes=TOP)
    # (1 + cos φ)/2 · cos φ · e^{jφ} holds e^{2jφ}/4 and e^{3jφ}/8.
    ratio, sag_um, share = order * 1200 / 1800, 1e6 * 9.81 / OMEGA**2, {2: 1 / 4, 3: 1 / 8}[order]
    found = abs(vectors_um(record_hold(rig, 1200, 5.5), order, slice(-12800, None))[0])
    assert found == pytest.approx(0.01 * grown * share * sag_um / abs(1 - ratio**2 + 0.1j * ratio), rel=3e-3)


def test_a_crack_acts_alike_in_both_integrators():
    cracked = QUIET.changed(faults={"crack": {"angle_deg": 70}}, sample_rate_hz=4000)
    found = [
        vectors_um(record_hold(SimulatedRig(settings), 1200, 1.5), 2, slice(-2000, None))
        for settings in (cracked, cracked.changed(drift={"frequency": 0, "damping": 0}))
    ]
    assert np.abs(found[0]).min() > 0.1
    assert found[1] == pytest.approx(found[0], rel=5e-3)


def keyed_2x_um(rpm, gravity_m_s2=9.81):
    settings = round_rotor(
        0.05, 0, jeffcott={"gravity_m_s2": gravity_m_s2}, faults={"keyed_shaft": {"stiffness_change": 0.02}}
    )
    return abs(vectors_um(record_hold(SimulatedRig(settings, probes=TOP), rpm, 1.5), 2, slice(-6400, None))[0])


@pytest.mark.parametrize("rpm", [600, 900, 1200])
def test_a_keyed_shaft_has_a_2x_hump_at_half_the_critical(rpm):
    # Harmonic balance is exact here: the sag drives a forward 2X circle, which in turn changes the sag.
    ratio, sag_um = 2 * rpm / 1800, 1e6 * 9.81 / OMEGA**2
    assert keyed_2x_um(rpm) == pytest.approx(0.02 * sag_um / abs(1 - ratio**2 + 0.1j * ratio - 0.02**2), rel=3e-4)


def test_without_gravity_a_keyed_shaft_has_no_2x():
    assert keyed_2x_um(900, gravity_m_s2=0) < 1e-9


def test_a_bowed_keyed_shaft_at_rest_lies_still():
    rig = SimulatedRig(QUIET.changed(faults={"bow": {}, "keyed_shaft": {"stiffness_change": 0.1}}))
    assert np.ptp(vibration_um(record(rig, 0.1)), axis=1).max() < 1e-6


def test_an_unstable_keyed_shaft_saturates_the_probes_but_stays_finite():
    rig = SimulatedRig(round_rotor(0.01, faults={"keyed_shaft": {"stiffness_change": 0.3}}), probes=TOP)
    volts = record_hold(rig, 1800, 1).volts[1]
    assert (volts.min(), volts.max()) == (-20, -1)


def test_a_soft_support_lowers_only_the_soft_criticals():
    healthy = SimulatedRig().truth.modes
    faulty = SimulatedRig(QUIET.changed(faults={"soft_support": {}})).truth.modes
    assert faulty[1::2] == healthy[1::2]
    assert faulty[1].rpm / faulty[0].rpm > 1.2


@pytest.mark.parametrize(("rotation", "y_over_x"), [("ccw", -1j), ("cw", 1j)])
def test_subsynchronous_whirl_is_forward_and_starts_at_its_onset(rotation, y_over_x):
    settings = QUIET.changed(faults={"subsynchronous": {"order": 0.4, "um_pp": 60, "onset_rpm": 2500}})
    rig = SimulatedRig(settings, rotation=rotation, probes=RIGHT_AND_TOP)
    assert np.abs(vectors_um(record_hold(rig, 2400, 0.5), 0.4)).max() < 0.01
    x, y = vectors_um(record_hold(rig, 3000, 0.5), 0.4)
    assert abs(x) == pytest.approx(30, abs=0.01)
    assert y / x == pytest.approx(y_over_x, abs=1e-3)


def test_a_saturated_probe_has_a_flat_top_and_the_others_do_not():
    faulty = QUIET.changed(faults={"saturated_probe": {"probe": "b_x", "headroom_um": 40}})
    clipped, whole = (vibration_um(record_hold(SimulatedRig(s), 1740, 0.1)) for s in (faulty, QUIET))
    assert whole[2].max() > 60
    whole[2] = np.minimum(whole[2], 40)
    assert clipped == pytest.approx(whole)


def test_thermal_bow_moves_the_vector_at_constant_speed_but_not_at_rest():
    heat = {"size_um": 30, "angle_deg": 70, "time_constant_s": 2, "turn_deg_s": 5}
    rig = SimulatedRig(round_rotor(0.2, 0, faults={"thermal_bow": heat}), probes=TOP)
    assert np.abs(vibration_um(record(rig, 0.5))).max() == 0
    recording = record_hold(rig, 600, 3.1)
    for time_s in (1, 3):
        turn = slice(round((time_s - 0.05) * 12800), round((time_s + 0.05) * 12800))
        bow = 30 * (1 - np.exp(-time_s / 2)) * np.exp(-1j * np.radians(70 + 5 * time_s))
        assert vectors_um(recording, 1, turn)[0] == pytest.approx(bow / (8 / 9 + 0.4j / 3), rel=0.01)
