"""Legs, phase, differences and shifts, against a Jeffcott rotor in closed form."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from analysis import AnalysisError, Flag, Response
from analysis.bode import critical_shifts, sweep_legs, unwrapped_lag_deg, vector_difference

TRIAL = 0.4 * np.exp(2j)


def jeffcott(rpm, unbalance=1):
    ratio = np.asarray(rpm) / 1800
    return unbalance * ratio**2 / (1 - ratio**2 + 0.04j * ratio)


def swept(rpm, unbalance=1, rate_rpm_s=100):
    return Response.of(rpm, jeffcott(rpm, unbalance), time_s=np.cumsum(abs(np.diff(rpm, prepend=0))) / rate_rpm_s)


def test_jitter_and_dwells_do_not_split_a_leg():
    course = np.interp(np.arange(500), [0, 100, 200, 300, 400, 499], [500, 2000, 2000, 3000, 1000, 2500])
    rpm = course + np.random.default_rng(0).normal(0, 3, 500)

    assert [(leg.direction, leg.points.stop) for leg in sweep_legs(rpm)] == [(1, 301), (-1, 401), (1, 500)]
    assert [leg.direction for leg in sweep_legs(rpm[100:200])] == [0]
    assert [leg.direction for leg in sweep_legs([3000, 2000])] == [-1]
    assert sweep_legs([]) == []


def test_unwrapped_phase_counts_turns_only_from_trusted_readings():
    lag_deg = np.linspace(300, 1000, 71)
    z = np.exp(-1j * np.radians(lag_deg))
    z[20:23] *= np.exp(-1j * np.radians([120, 240, 330]))  # Noise that happens to go once round.
    z[40] = np.nan
    trusted = ~np.isin(np.arange(71), [20, 21, 22, 40])

    assert unwrapped_lag_deg(z, trusted)[trusted] == pytest.approx(lag_deg[trusted])
    assert unwrapped_lag_deg(z)[-1] == pytest.approx(1360)


def test_the_difference_is_the_response_to_the_trial_weight_on_any_two_grids():
    found = vector_difference(swept(np.arange(900, 3000, 7.0)), swept(np.arange(1203, 3500, 11.0), 1 + TRIAL))

    (leg,) = found.legs
    assert leg.difference == pytest.approx(jeffcott(leg.rpm, TRIAL), rel=0.005)
    assert (leg.rpm[0], leg.rpm[-1], found.warnings) == (1203, pytest.approx(2996, abs=11), ())


def test_each_direction_is_subtracted_from_its_own():
    rpm = np.concatenate([np.arange(1000, 2500, 8.0), np.arange(2500, 1000, -8.0)])
    both = swept(rpm)
    both = replace(both, z=both.z + 5 * (np.arange(len(rpm)) > rpm.argmax()))
    down = swept(np.arange(2400, 1100, -9.0), 1 + TRIAL)

    (leg,) = vector_difference(both, down).legs
    assert (leg.direction, leg.difference) == (-1, pytest.approx(jeffcott(leg.rpm, TRIAL) - 5, rel=0.01))
    assert [leg.direction for leg in vector_difference(both, both).legs] == [1, -1]
    with pytest.raises(AnalysisError, match="sweeps up and the other run down"):
        vector_difference(swept(rpm[:150]), down)


def test_tables_without_times_are_compared_in_any_order():
    rpm = np.arange(1000, 2500, 10.0)
    reference = Response.of(rpm, jeffcott(rpm))
    for other in (rpm[::-1], np.random.default_rng(0).permutation(rpm)):
        (leg,) = vector_difference(reference, Response.of(other, jeffcott(other, 1 + TRIAL))).legs
        assert leg.difference == pytest.approx(jeffcott(rpm, TRIAL))


def test_nothing_is_made_up_across_flags_and_one_peak_is_followed_between_coarse_steps():
    rpm = np.arange(1000, 2500, 10.0)
    clipped = Response.of(rpm, jeffcott(rpm), flags=Flag.CLIPPED.value * (abs(rpm - 1800) < 60))
    (leg,) = vector_difference(Response.of(rpm, jeffcott(rpm)), clipped).legs
    assert leg.rpm[np.isnan(leg.difference)].tolist() == list(range(1750, 1851, 10))

    def between_steps(step):
        return vector_difference(*(Response.of(each, jeffcott(each)) for each in (rpm[::step], rpm[step // 2 :: step])))

    for step in (2, 6, 10):
        (leg,) = between_steps(step).legs
        assert np.max(abs(leg.difference) / abs(leg.reference)) < 0.05


def test_two_peaks_within_one_step_are_left_out_with_a_warning():
    def split(rpm):
        return Response.of(rpm, jeffcott(rpm) + 1j * jeffcott(rpm / 1.05))

    found = vector_difference(split(np.arange(1000, 3000, 200)), split(np.arange(1100, 3000, 200)))

    assert [each.code for each in found.warnings] == ["steps_too_wide"]
    assert not np.isfinite(found.legs[0].difference[abs(found.legs[0].rpm - 1850) < 100]).any()


@pytest.mark.parametrize("step_rpm", [50, 100, 200, 400])
def test_a_peak_between_wide_steps_gives_no_difference_beyond_its_stated_error(step_rpm):
    given = 0
    for first, second in np.random.default_rng(step_rpm).uniform(600, 600 + step_rpm, (40, 2)):
        one, other = (np.arange(each, 5000, step_rpm) for each in (first, second))
        (leg,) = vector_difference(Response.of(one, jeffcott(one)), Response.of(other, jeffcott(other, 1 + TRIAL))).legs
        known = np.isfinite(leg.difference)
        wrong, size = abs(leg.difference - jeffcott(leg.rpm, TRIAL))[known], abs(jeffcott(leg.rpm))[known]
        assert np.all(wrong <= np.minimum(leg.interpolation_error[known] + 0.005 * size, 0.1 * size))
        given += known.sum() / len(one)
    assert given / 40 > 0.3


def test_steps_at_the_same_speeds_have_no_interpolation_error():
    rpm = np.arange(600, 3000, 400)
    (leg,) = vector_difference(Response.of(rpm, jeffcott(rpm)), Response.of(rpm, jeffcott(rpm, 1 + TRIAL))).legs

    assert leg.difference == pytest.approx(jeffcott(rpm, TRIAL))
    assert leg.interpolation_error == pytest.approx(0, abs=1e-9)


def test_a_hold_is_compared_with_a_sweep_at_its_one_speed():
    found = vector_difference(
        swept(np.arange(1000, 2500, 5.0)), Response.of([1502] * 9, [jeffcott(1502, 1 + TRIAL)] * 9)
    )

    assert found.legs[0].difference == pytest.approx([jeffcott(1502, TRIAL)], rel=1e-3)
    assert [each.code for each in found.warnings] == ["sweeps_differ"]


def test_other_rates_and_speeds_are_named_or_refused():
    rpm = np.arange(1000, 2500, 10.0)
    assert "at 100 rpm/s" in vector_difference(swept(rpm), swept(rpm, rate_rpm_s=300)).warnings[0].message
    assert vector_difference(Response.of(1000, 1), Response.of(1020, 2)).warnings[0].code == "speeds_differ"
    with pytest.raises(AnalysisError, match="1000 rpm and 1100 rpm"):
        vector_difference(Response.of(1000, 1), Response.of(1100, 2))
    with pytest.raises(AnalysisError, match="phase"):
        vector_difference(Response.of(1000, 1), Response.of(1000, 2, has_phase=False))


def modes(*speeds, half_width=3):
    return [
        SimpleNamespace(rpm=rpm, rpm_ci95=(rpm - half_width, rpm + half_width), damping_ratio=0.015) for rpm in speeds
    ]


def pairs(shifts):
    return [(each.reference, each.run, each.significant) for each in shifts]


def test_a_shift_is_significant_only_beyond_the_two_intervals_together():
    small, large = critical_shifts(modes(1800, 4000), modes(1804.9, 3994.9, half_width=4))

    assert (small.shift_ci95, small.significant) == (pytest.approx((-0.1, 9.9)), False)
    assert (large.shift_ci95, large.significant) == (pytest.approx((-10.1, -0.1)), True)


@pytest.mark.parametrize("has_phase", [True, False])
def test_a_shift_that_the_curves_do_not_show_gets_no_verdict(has_phase):
    random, rpm = np.random.default_rng(0), np.arange(1000, 2600, 10.0)

    def curve(stretch, unbalance):
        z = jeffcott(rpm / stretch, unbalance) + 0.2 * random.normal(size=(len(rpm), 2)) @ [1, 1j]
        return Response.of(rpm, z if has_phase else abs(z), has_phase=has_phase)

    for stretch, verdict in ((1, (None, True)), (1.01, (True, False))):
        (shift,) = critical_shifts(
            modes(1800, half_width=7), modes(1818, half_width=7), responses=(curve(1, 1), curve(stretch, 1 + TRIAL))
        )
        assert (shift.significant, shift.contradicted) == verdict


def test_close_modes_that_move_together_keep_their_order():
    assert pairs(critical_shifts(modes(1730, 1780), modes(1680, 1730))) == [(0, 0, True), (1, 1, True)]


def test_shapes_tell_modes_that_have_changed_places():
    shifts = critical_shifts(modes(1730, 1780), modes(1700, 1731), ([[1, 0], [0, 1]], [[0, 1j], [1j, 0.1]]))

    assert [each.shift_rpm for each in shifts] == [1, -80]


def test_a_pair_seen_as_one_mode_gives_no_verdict_and_a_far_mode_no_shift():
    assert pairs(critical_shifts(modes(1730, 1780, 4000), modes(1765, 6000))) == [
        (0, None, None),
        (1, 0, None),
        (2, None, None),
        (None, 1, None),
    ]
    assert pairs(critical_shifts([], modes(1800))) == [(None, 0, None)]


def test_a_run_that_did_not_pass_both_speeds_gives_no_verdict():
    before, after = modes(3000), modes(3600)

    assert critical_shifts(before, after, ranges_rpm=[(2500, 4200), (2500, 4200)])[0].significant
    assert critical_shifts(before, after, ranges_rpm=[(2500, 4200), (3100, 4200)])[0].significant is None
