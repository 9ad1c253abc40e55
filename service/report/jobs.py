"""The report of a balancing job, or of a slow-speed one."""

from typing import Any

from service.balancing.job_vectors import job_vectors
from service.balancing.jobs import BalancingJobs
from service.balancing.state import BalancingState
from service.balancing.worksheets.state import WorksheetState
from service.config.rig import RigConfig
from service.drawing.estimates import rig_drawing
from service.errors import NotFoundError
from service.lab import Lab
from service.models import as_warnings
from service.progress import stage
from service.report.analyses import criticals_of, examined, less_slow_roll, warnings_of
from service.report.page import render
from service.report.series import compared, curves_of_job, curves_of_run
from service.report.sign_off import approval_is_outdated
from service.report.wording import Lengths, LengthUnit
from service.report.worksheets import worksheet_report
from service.runs.data import RunData
from service.runs.fits import fit_ahead
from service.slow_speed.jobs import SlowSpeedJobs
from service.slow_speed.state import SlowSpeedState


@stage("Writing the report")
def job_report(lab: Lab, job_id: int, *, unit: LengthUnit | None = None) -> str:
    """One HTML page, to be saved as UTF-8. An unfinished job is reported as far as it has got."""
    match lab.store.jobs.get(job_id).kind:
        case BalancingState.KIND:
            return _balancing_report(lab, job_id, unit)
        case WorksheetState.KIND:
            return worksheet_report(lab, job_id, unit)
        case SlowSpeedState.KIND:
            return _slow_speed_report(lab, job_id, unit)
    raise NotFoundError(f"There is no balancing job {job_id}. List them to see which exist.")


def _balancing_report(lab: Lab, job_id: int, unit: LengthUnit | None) -> str:
    opened = BalancingJobs(lab).open(job_id)
    job = opened.document()
    runs = _runs(lab, job.before.run_id if job.before else None, job.after.run_id if job.after else None)
    if job.after:
        fit_ahead(runs["After"])  # Beside the other fit, if a restart has lost both.
    probes = curves_of_job(job)
    criticals = criticals_of(runs["Before"]) if probes else None
    job.warnings += warnings_of(criticals)
    model = job.recommendation.model if job.recommendation else None
    model = model or rig_drawing(opened.recorded_rig).model
    contents = {"probes": probes, "criticals": criticals, "model": model, "rounds": job_vectors(opened, job).rounds}
    return _page(lab, "balancing.html", opened.recorded_rig, job, runs, unit, **contents)


def _slow_speed_report(lab: Lab, job_id: int, unit: LengthUnit | None) -> str:
    opened = SlowSpeedJobs(lab).open(job_id)
    job = opened.document()
    runs = _runs(lab, job.before_run_id, job.after_run_id)
    shown = {label: less_slow_roll(data) for label, data in runs.items()}
    probes = compared({label: curves_of_run(runs[label].run, points) for label, (points, _) in shown.items()})
    compensated = all(slow_roll for _, slow_roll in shown.values())
    return _page(lab, "slow_speed.html", opened.state.rig, job, runs, unit, probes=probes, compensated=compensated)


def _runs(lab: Lab, before_id: int | None, after_id: int | None) -> dict[str, RunData]:
    return {label: RunData.of(lab, run_id) for label, run_id in (("Before", before_id), ("After", after_id)) if run_id}


def _page(
    lab: Lab,
    template: str,
    rig: RigConfig | None,
    job: Any,
    runs: dict[str, RunData],
    unit: LengthUnit | None,
    **contents: Any,
) -> str:
    looked_at = [examined(data, label) for label, data in runs.items()]
    warnings = as_warnings([*job.warnings, *(warning for each in looked_at for warning in each.warnings)])
    record = lab.store.jobs.get(job.id)
    stored = [lab.store.runs.get(run_id) for run_id in lab.store.jobs.run_ids(job.id)]
    contents |= {"job": job, "examined": looked_at, "warnings": warnings, "stored_runs": stored}
    contents["approval_outdated"] = approval_is_outdated(record, stored)
    return lab.workers.report(render, template, rig, record, Lengths(unit), **contents)
