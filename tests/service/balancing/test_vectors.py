"""The vectors of a guided job."""

import cmath
import math
from pathlib import Path

import numpy as np
import pytest

from service.archive.importing import import_archive
from service.archive.site import Site
from service.balancing.jobs import BalancingJobs
from service.balancing.worksheets import WorksheetEntries, Worksheets
from service.report import job_report
from service.weights.lists import added_vectors
from tests.service.balancing.bench import at, follow, new_job, quick_config
from tests.service.bench import open_lab

FIRST_JOB = Path(__file__).parents[2] / "data" / "first-version" / "balancing-job.zip"


def vector(found):
    return cmath.rect(found.amplitude, -math.radians(found.phase_lag_deg))


def test_the_vectors_of_a_sweep_agree_with_its_curves_and_with_a_worksheet_of_its_runs(lab):
    jobs = BalancingJobs(lab)
    job = jobs.get(1)
    (vectors,) = jobs.vectors(1).rounds
    assert [run.label for run in vectors.runs] == ["Baseline", "Trial A", "Trial B"]
    assert max(point.readings[0].amplitude for point in vectors.points) == pytest.approx(job.peak_before_pp, rel=0.03)
    trials_g = [added_vectors([], run.weights)[plane] for run, plane in zip(job.runs[1:], "AB", strict=True)]
    for point in vectors.points:
        assert point.compensated
        assert [*map(vector, point.coefficients)] == pytest.approx(
            np.divide([*map(vector, point.effects[1:])], trials_g)
        )

    sheet = Worksheets(lab).create(WorksheetEntries(this_rig=True, runs=[{"run_id": each} for each in (1, 2, 3)]))
    assert (sheet.step.take_off, sheet.step.put_on) == (job.next_step.take_off, job.next_step.put_on)
    assert sheet.rounds[0].vectors == job.recommendation.vectors


def test_a_job_of_the_first_release_gets_its_vectors_from_its_runs(tmp_path):
    with open_lab(tmp_path, quick_config()) as lab, FIRST_JOB.open("rb") as archive:
        job = BalancingJobs(lab).get(import_archive(Site.of(lab), archive, "test").job.id)
        vectors = BalancingJobs(lab).vectors(job.id).rounds[0]
    added_g = added_vectors([], job.rounds[0].mounted)
    reached = [point for point in vectors.points if point.rpm <= job.after.curves.rpm[-1]]
    assert len(reached) >= 4
    for point in reached:
        effect = np.dot([*map(vector, point.coefficients)], [added_g.get(plane, 0) for plane in vectors.planes])
        assert abs(vector(point.readings[0]) + effect - vector(point.predicted)) < 0.01 * job.peak_before_pp
        assert point.measured.amplitude <= 1.01 * job.peak_after_pp


def test_a_job_at_one_speed_shows_vectors_from_its_first_run_on(tmp_path):
    with open_lab(tmp_path, quick_config()) as lab:
        jobs, profile = BalancingJobs(lab), {"kind": "hold", "rpm": 1400, "duration_s": 1}
        job = follow(lab, new_job(lab, profile=profile, planes=["A"]), until=at("mount", "trial"))
        (so_far,) = jobs.vectors(job.id).rounds
        assert max(point.readings[0].amplitude for point in so_far.points) == pytest.approx(job.peak_before_pp)
        assert (so_far.source, job.before.peak.compensated) == (None, True)

        job = follow(lab, job, until=lambda job: job.rounds)
        first = jobs.vectors(job.id).rounds[0]
        assert max(point.measured.amplitude for point in first.points) == pytest.approx(job.peak_after_pp)
        assert max(point.predicted.amplitude for point in first.points) == job.rounds[0].prediction.peak.amplitude_pp
        assert all(abs(vector(each.measured) - vector(each.predicted)) < each.predicted.error for each in first.points)
        assert "the compensated 1X peaks" in job.verdict.summary
        page = job_report(lab, job.id)
        assert ("Correction: influence coefficients" in page, "1X response" in page) == (True, False)
