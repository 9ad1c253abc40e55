"""A changed rotor leaves the region, and a healthy one stays in it however it is run."""

import json
from dataclasses import replace

import numpy as np
import pytest

from analysis import AnalysisError
from analysis.acceptance import (
    Comparison,
    Reference,
    RegionWatch,
    Tolerances,
    Verdict,
    compare_with_reference,
    fit_reference,
    smallest_change_pp,
)
from analysis.flags import Flag
from analysis.tracking import Track
from hil_sim import SimulatorSettings, Weight
from service.files import FileOptions, load_measurement
from tests.analysis.acceptance.runs import cheap_rig, coast, ramp, steps, take

ALERT_UM_PP = 300
ROTOR = SimulatorSettings().changed(correlated_noise={}, rotor={"unbalance_g_mm": [16, 20]})
DRIFTING = ROTOR.changed(drift={"frequency": 0.02, "run_down_frequency": 0.005}, seed=7)


@pytest.fixture(scope="module")
def reference():
    return fit_reference(take(cheap_rig(ROTOR), ramp(3200, 300)), least_change_pp=0.9, largest_bow_pp=10)


@pytest.fixture(scope="module")
def held():
    return take(cheap_rig(ROTOR.changed(seed=1)), steps([2700], 8))


def test_the_reference_finds_the_rotor_s_resonances_and_survives_json(reference, held):
    assert reference.models[0].natural_rpm[:2] == pytest.approx(
        [m.rpm for m in cheap_rig(ROTOR).truth.modes[:2]], 0.005
    )
    restored = Reference.from_plain(json.loads(json.dumps(reference.as_plain())))
    np.testing.assert_array_equal(*(compare_with_reference(held, each).share for each in (reference, restored)))


def test_drifting_runs_of_every_profile_stay_inside_though_they_move_further_than_a_lost_weight(reference):
    rig = cheap_rig(DRIFTING)
    profiles = [ramp(3100, 900), ramp(2300, 120), coast(3000), steps([870, 1650, 1740, 1800, 1870], 1.5)]
    for compared in (compare_with_reference(take(rig, legs), reference) for legs in profiles):
        assert compared.departures() == []
        assert np.isfinite(compared.share).mean() > 0.9
    assert 2 * np.abs(compared.measured - compared.expected).max() > 30


def test_a_small_thrown_weight_leaves_the_region_by_its_true_effect_below_the_alert_level(reference):
    rig = cheap_rig(ROTOR.changed(seed=2))
    before = rig.truth.vectors_um(2700)
    rig.inject("thrown_weight", at_s=9, weight=Weight(0, 0.2, 30, 100))
    turns = take(rig, steps([2700], 6)[:2])
    compared = compare_with_reference(turns, reference)
    left = (compared.verdicts == Verdict.LEFT).any(axis=(0, 1))
    assert 9 < compared.time_s[left][0] < 10
    assert {each.order for each in compared.departures()} == {1}
    change = (compared.measured - compared.expected)[:, 0, -5:].mean(axis=1)
    assert change == pytest.approx(rig.truth.vectors_um(2700) - before, abs=0.4)
    assert turns.direct_pp.max() < ALERT_UM_PP


def test_a_growing_crack_leaves_the_2x_region_below_the_alert_level(reference):
    rig = cheap_rig(ROTOR.changed(seed=3, faults={"crack": {"stiffness_loss": 0.001, "doubling_turns": 70}}))
    young, grown = (take(rig, ramp(1400, 150)) for _ in range(2))
    assert compare_with_reference(young, reference).departures() == []
    worst = compare_with_reference(grown, reference).departures()[0]
    assert (worst.order, 2 * worst.rpm) == (2, pytest.approx(rig.truth.modes[0].rpm, rel=0.15))
    assert grown.direct_pp.max() < ALERT_UM_PP / 2


def test_a_bow_that_the_slow_roll_shows_is_warming_up_to_its_limit(reference):
    slight, large = (take(cheap_rig(ROTOR.changed(faults={"bow": {"size_um": um}})), ramp(2400, 600)) for um in (6, 40))
    assert compare_with_reference(slight, reference).departures() == []
    assert compare_with_reference(slight, replace(reference, largest_bow=np.zeros(4))).departures()
    assert compare_with_reference(large, reference).departures()


@pytest.mark.parametrize("angle_deg", [0, 100, 230])
def test_the_smallest_change_is_detected_in_any_direction_and_a_third_of_it_is_not(reference, held, angle_deg):
    step = smallest_change_pp(reference, held.rpm[len(held) // 2])[..., :1] / 2 * np.exp(1j * np.radians(angle_deg))
    steady = np.abs(held.time_s - 10.5) < 2
    for share, count in ((1.3, 8), (0.3, 0)):
        changed = replace(held, vectors=held.vectors + share * step * steady)
        assert len(compare_with_reference(changed, reference).departures()) == count


def test_it_says_where_it_cannot_judge_and_never_alerts_there(reference, held):
    faster = compare_with_reference(take(cheap_rig(ROTOR), ramp(4800, 1000)), reference)
    assert set(faster.verdicts[..., faster.rpm > 3300].ravel()) == {Verdict.NOT_COVERED}
    spoilt = replace(held, vectors=held.vectors.copy(), flags=held.flags.copy())
    spoilt.vectors[0, :, 200:300], spoilt.flags[0, 200:300] = 500, Flag.CLIPPED
    spoilt.vectors[..., 320::10], spoilt.flags[:, 320::10] = np.nan, Flag.PULSE_REPAIRED
    flagged = compare_with_reference(spoilt, reference)
    assert (flagged.verdicts[..., flagged.rpm > 1000] == Verdict.FLAGGED).any(axis=(1, 2)).tolist() == [
        True,
        False,
        False,
        False,
    ]
    ringing = compare_with_reference(held.take(slice(int(np.argmax(held.rpm > 2050)), None)), reference)
    assert (ringing.verdicts[0, 0, 0], ringing.verdicts[0, 0, 20]) == (Verdict.SETTLING, Verdict.INSIDE)
    assert faster.departures() == flagged.departures() == ringing.departures() == []


def test_a_reference_that_rushed_through_a_resonance_does_not_judge_there_and_names_a_rate_that_will(reference, held):
    def up_only(rate_rpm_s):
        return fit_reference(take(cheap_rig(ROTOR), ramp(3000, rate_rpm_s)[:1]), least_change_pp=0.9)

    rushed, critical_rpm = up_only(1100), cheap_rig(ROTOR).truth.modes[0].rpm
    assert np.isnan(smallest_change_pp(rushed, [critical_rpm, 2700])[0, 0]).tolist() == [True, False]
    compared = compare_with_reference(held, rushed)
    assert set(compared.verdicts[:, 0, np.abs(compared.rpm / critical_rpm - 1) < 0.1].ravel()) == {
        Verdict.REFERENCE_FAST
    }
    assert reference.slow_enough_rpm_s is up_only(0.9 * rushed.slow_enough_rpm_s).slow_enough_rpm_s is None


def test_a_stream_in_small_pieces_gives_what_the_whole_run_gives(reference, held):
    watch, whole = RegionWatch(reference), compare_with_reference(held, reference)
    pieces = Comparison.join([watch.feed(held.take(slice(at, at + 7))) for at in range(0, len(held), 7)])
    np.testing.assert_array_equal(pieces.time_s, whole.time_s)
    np.testing.assert_allclose(pieces.share, whole.share, atol=0.05)


def test_a_hold_of_half_an_hour_is_merged_and_still_shows_a_change():
    random, count = np.random.default_rng(0), 45_000
    run = Track.blank(["x"], [1, 2], count)
    run.rpm[:], run.turns[:], run.sigma[:] = 1500, 1, 0.2
    run.start_s[:], run.end_s[:] = np.arange(count) / 25, np.arange(1, count + 1) / 25
    run.vectors[:] = np.array([[20], [2j]]) + random.normal(0, 0.14, (2, 2 * count)).view(complex)
    reference = fit_reference(run)
    run.vectors[0, 1, 40_000:] += 1.5
    (found,) = compare_with_reference(run, reference).thinned(100).departures()
    assert (found.order, found.time_s > 1600, found.change_pp) == (2, True, pytest.approx(3, rel=0.2))


def test_bad_input_is_refused_with_its_cure(reference, held):
    for run, words in ((held.take(slice(5)), "too few"), (replace(held, has_phase=False), "no phase")):
        with pytest.raises(AnalysisError, match=words):
            fit_reference(run)
    with pytest.raises(AnalysisError, match="lacks the reference's channel"):
        compare_with_reference(held.select(held.channels[:2]), reference)
    with pytest.raises(AnalysisError, match="as fractions"):
        Tolerances(frequency=3)
    assert len(compare_with_reference(held.take(slice(0)), reference)) == 0


def test_a_measured_run_down_stays_inside_the_run_up_s_region_and_a_measured_trial_weight_leaves(outside_data):
    def compared(run, reference):
        turns = [
            load_measurement(outside_data / f"lab-rig/{name}.npz", FileOptions()).revolutions
            for name in (run, reference)
        ]
        return compare_with_reference(turns[0], fit_reference(turns[1]))

    down = compared("run-down", "run-up")
    assert (down.departures(), np.isfinite(down.share).mean() > 0.6) == ([], True)
    # The run-down has four turns at the first critical speed, where the 2X has several resonances too.
    up = compared("run-up", "run-down")
    assert (up.departures(), np.isfinite(up.share).mean() > 0.6) == ([], True)
    assert set(up.verdicts[..., np.abs(up.rpm - 612) < 60].ravel()) == {Verdict.REFERENCE_FAST}
    # The published vectors of this probe are 8.349@208.0 and 7.047@196.3.
    worst = next(each for each in compared("steady-trial", "steady-baseline").departures() if each.change_pp > 1.7)
    assert (worst.order, worst.change_pp) == (1, pytest.approx(2.04, rel=0.15))
