"""A job that does not go by the book. The simulator's closed forms judge it."""

import json
from pathlib import Path

import pytest

from analysis.conventions import from_polar
from service.balancing.jobs import BalancingJobs
from service.balancing.requests import JobEdit, JobRunEdit, Mounting, NextRun
from service.balancing.state import BalancingState
from service.errors import ConflictError, InputError
from service.runs.control import stop_run
from tests.service.balancing.bench import RAMP, at, codes, follow, new_job, quick_config, true_peak_pp, without_drawing
from tests.service.bench import client_for, open_lab, take_run

TRUE_CURE_G = -from_polar([23, 29], [52, 127]) / 30


def test_after_a_restart_the_advice_stands_and_its_intervals_hold_the_truth(lab):
    job = BalancingJobs(lab).get(1)
    step, trial = job.next_step, job.runs[2].weights
    assert (step.action, step.take_off, job.weights) == ("mount", trial, trial)
    assert step.message.startswith(f"Take {trial[0].mass_g:g} g out of hole {trial[0].hole} of plane B. Put ")
    for each, true in zip(job.recommendation.corrections, TRUE_CURE_G, strict=True):
        assert abs(from_polar(each.mass, each.angle_deg) - true) < 0.02
        assert each.mass_ci95[0] < abs(true) < each.mass_ci95[1] < 1.15 * each.mass
    assert [mode.rpm for mode in job.modes] == pytest.approx([1738, 1868, 4227, 4723], rel=0.005)
    with pytest.raises(ConflictError, match=r"not a run\. Take "):
        BalancingJobs(lab).run(1)


def test_other_weights_than_advised_are_predicted_verified_and_trimmed(lab):
    jobs = BalancingJobs(lab)
    wrong = [{"plane": "A", "hole": 3, "mass_g": 0.3}, {"plane": "B", "angle_deg": 100, "mass_g": 0.2}]
    job = jobs.mount(1, Mounting(weights=wrong))
    assert at("run", "verification")(job)
    assert "predicted_worse" in codes(job)
    job = follow(lab, job)
    first, trim = job.rounds
    assert (first.as_advised, trim.as_advised) == (False, True)
    assert first.peak.amplitude_pp == pytest.approx(first.prediction.peak.amplitude_pp, rel=0.02)
    assert first.mounted[1] in job.weights  # Putty is left where it is.
    assert job.verdict.balanced
    assert true_peak_pp(lab) < 0.3 * job.verdict.accept_pp  # A smaller gain is not worth another weight.


def test_a_misplaced_weight_is_noticed_and_the_record_can_be_corrected(lab):
    jobs = BalancingJobs(lab)
    job = jobs.mount(1)
    real = [each for each in job.weights if each.plane == "A"]
    lab.devices.mount(real)
    job = follow(lab, job, until=lambda job: job.rounds)
    assert {"not_as_predicted", "poor_repeatability"} <= set(codes(job))
    assert not job.verdict.balanced
    job = jobs.edit_run(1, 4, JobRunEdit(weights=[dict(each) for each in real]))
    assert not {"not_as_predicted", "poor_repeatability"} & set(codes(job))
    assert lab.weights.mounted == real
    assert "B" in {each.plane for each in job.next_step.put_on}
    assert job.recommendation.corrections[1].mass == pytest.approx(abs(TRUE_CURE_G[1]), rel=0.03)
    assert job.verdict.grade.planes[1].unbalance_g_mm == pytest.approx(29, rel=0.03)
    assert not job.verdict.grade.met


def test_a_stopped_run_and_one_cut_off_by_a_shutdown_are_asked_for_again(tried):
    with open_lab(tried, quick_config(), speedup=1) as lab:
        jobs = BalancingJobs(lab)
        jobs.mount(1, Mounting(weights=[{"plane": "A", "hole": 11, "mass_g": 0.8}]))
        run_id = jobs.run(1).next_step.run_id
        with pytest.raises(ConflictError, match="under way"):
            jobs.mount(1)
        stop_run(lab, run_id)
        assert "ended as stopped" in jobs.wait(1).next_step.message
    with open_lab(tried, quick_config(), speedup=1) as lab:
        BalancingJobs(lab).run(1)
    with open_lab(tried, quick_config()) as lab:
        job = BalancingJobs(lab).get(1)
    assert at("run", "verification")(job)
    assert [each.used for each in job.runs] == [True, True, True, False, False]
    assert [each.hole for each in job.weights] == [11]


def test_saved_coefficients_balance_a_new_unbalance_from_one_run(tried):
    with open_lab(tried, quick_config({"rotor": {"unbalance_g_mm": (35, 18), "unbalance_deg": (300, 190)}})) as lab:
        lab.weights.set([], "test")
        before = true_peak_pp(lab)
        job = follow(lab, new_job(lab, coefficients_from_job=1), until=at("run", "verification"))
        assert [each.role for each in job.runs] == ["baseline"]
        assert true_peak_pp(lab) < 0.05 * before


def test_saved_coefficients_are_refused_once_the_keyphasor_has_moved(tried):
    with open_lab(tried, quick_config(keyphasor={"angle_deg": 90})) as lab, pytest.raises(InputError, match="angle"):
        new_job(lab, coefficients_from_job=1)


def test_a_rotor_that_trips_at_its_critical_is_balanced_from_below_it(tmp_path):
    config = quick_config(protection={"alert_um_pp": 90, "trip_um_pp": 120, "trip_delay_s": 0}, shaft=without_drawing())
    with open_lab(tmp_path, config) as lab:
        job = follow(lab, new_job(lab, profile=RAMP | {"rate_rpm_s": 600}), until=at("run", "trial"))
        assert job.next_step.profile.to_rpm < 1738
        job = follow(lab, job, until=at("run", "verification"))
        assert [each.status for each in job.runs] == ["tripped", "completed", "completed"]
        assert job.max_measuring_rpm < 1738
        assert {"baseline_tripped", "range_not_covered"} <= set(codes(job))
        assert job.next_step.profile.to_rpm == RAMP["to_rpm"]
        assert lab.devices.simulator.truth.peak_um_pp(2500) < 20


def test_a_trial_that_trips_is_followed_by_a_lighter_one_opposite(tried):
    with open_lab(tried, quick_config(shaft=without_drawing())) as lab:
        jobs = BalancingJobs(lab)
        job = jobs.edit_run(1, 2, JobRunEdit(used=False))
        assert (job.next_step.purpose, job.next_step.plane) == ("trial", "A")
        job = jobs.mount(job.id, Mounting(weights=[{"plane": "A", "hole": 4, "mass_g": 4}]))
        step = follow(lab, job, until=at("mount", "trial")).next_step
    assert [(each.hole, each.mass_g) for each in step.weights] == [(12, 2)]


def test_a_weak_trial_is_followed_by_a_heavier_one(lab):
    jobs = BalancingJobs(lab)
    jobs.edit_run(1, 3, JobRunEdit(used=False))
    job = follow(lab, jobs.edit(1, JobEdit(settings={"trial_mass_g": 0.03})), until=lambda job: job.recommendation)
    assert "weak_trial" in codes(job)
    assert [each.mass_g for each in job.next_step.put_on] == [0.1]


def test_settings_change_the_advice(lab):
    jobs = BalancingJobs(lab)
    drilled = jobs.edit(1, JobEdit(settings={"material": "remove", "kit_g": []})).recommendation.put_on
    for plane, true in zip("AB", TRUE_CURE_G, strict=True):
        assert abs(sum(from_polar(e.mass_g, e.angle_deg) for e in drilled if e.plane == plane) - true) < 0.02
    assert all(each.mass_g < 0 for each in drilled)
    job = jobs.edit(1, JobEdit(settings={"material": "add", "max_mass_g": {"B": 0.4}}))
    assert sum(each.mass_g for each in job.next_step.weights if each.plane == "B") <= 0.4
    assert {"mass_limit", "high_residual"} <= set(codes(job))


def test_stored_runs_and_a_repeat_join_a_job(lab):
    jobs = BalancingJobs(lab)
    job = new_job(lab, coefficients_from_job=1)
    take_run(lab, RAMP)
    jobs.run(job.id, NextRun(run_id=4))
    job = jobs.wait(jobs.run(job.id, NextRun(repeat=True)).id)
    assert [each.role for each in job.runs] == ["baseline", "repeat"]
    (trial,) = job.weights
    left_on_g = [0, from_polar(trial.mass_g, trial.angle_deg)]
    found_g = [from_polar(each.mass, each.angle_deg) for each in job.recommendation.corrections]
    assert found_g == pytest.approx(TRUE_CURE_G - left_on_g, abs=0.02)


def test_weights_past_a_planes_limit_are_recorded_and_warned_of(lab):
    job = BalancingJobs(lab).mount(1, Mounting(weights=[{"plane": "A", "hole": 3, "mass_g": 7}]))
    assert {"over_mass_limit", "predicted_trip"} <= set(codes(job))


def test_closing_says_when_a_trial_weight_is_still_on(lab):
    jobs, trial = BalancingJobs(lab), lab.weights.mounted
    assert "Take the trial weights off" in jobs.edit(1, JobEdit(closed=True)).next_step.message
    lab.weights.set([], "test")
    assert jobs.get(1).weights == trial
    jobs.edit(1, JobEdit(closed=False))
    assert jobs.edit(1, JobEdit(closed=True)).next_step.message == "The job is closed."


def test_another_rigs_job_can_be_read_but_not_driven(tried):
    with open_lab(tried, quick_config(name="Other rig")) as lab:
        assert at("mount", "correction")(BalancingJobs(lab).get(1))
        with pytest.raises(ConflictError, match="belongs to the rig"):
            BalancingJobs(lab).mount(1)


def test_refusals_name_the_cure(lab):
    with client_for(lab) as client:
        for method, path, body, status, said in [
            ("POST", "", {"planes": ["C"]}, 422, "Choose from: A, B"),
            ("POST", "", {"channels": ["c_x"]}, 422, "Choose from: a_x"),
            ("POST", "", {"profile": RAMP | {"to_rpm": 9000}}, 422, "runs from 120 to 6000"),
            ("POST", "", {"profile": RAMP, "speeds_rpm": [5900]}, 422, "end at 5400"),
            ("POST", "", {"coefficients_from_job": 7}, 404, "no job 7"),
            ("POST", "/1/mount", {"weights": [{"plane": "A", "hole": 17, "mass_g": 1}]}, 422, "1 to 16"),
            ("POST", "/1/runs", {"run_id": 2}, 409, "already"),
            ("PATCH", "/1/runs/9", {"used": False}, 404, "not part of job 1"),
            ("PATCH", "/1", {"closed": True}, 200, "closed"),
            ("POST", "/1/mount", {}, 409, "Reopen it"),
        ]:
            answer = client.request(method, f"/balancing/jobs{path}", json=body)
            assert (answer.status_code, said in answer.text) == (status, True), answer.text
        assert client.delete("/runs/1").status_code == 409
        assert client.delete("/balancing/jobs/1").status_code == 204
        assert client.delete("/runs/1").status_code == 204


def test_the_first_stored_form_of_a_job_still_opens():
    state = BalancingState.load(json.loads((Path(__file__).parent / "first-job-state.json").read_bytes()))
    assert [each.role for each in state.used] == ["baseline", "trial", "trial", "verification"]
    assert state.reference.expected.prediction.peak.unit == "µm"
    assert state.assessment.verdict.balanced
