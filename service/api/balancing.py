"""Balancing: the guided job, advice from stored runs, and typed-in cases."""

from typing import Annotated

from fastapi import APIRouter, Query

from service.api.dependencies import REPORT_FOLLOWS, ActorDep, LabDep, PagingDep, TextFilter
from service.balancing import recommendations
from service.balancing.case import Case, CaseResult, solve_case
from service.balancing.documents import BalancingJob, JobSummary, JobVectors, StoredRecommendation, without_curves
from service.balancing.jobs import BalancingJobs
from service.balancing.requests import JobEdit, JobRunEdit, JobSettings, Mounting, NextRun, RecommendationRequest
from service.balancing.worksheets import Worksheet, WorksheetEntries, Worksheets, WorksheetSummary
from service.store.database import LARGEST_ID
from service.store.records import Page

router = APIRouter(prefix="/balancing", tags=["balancing"], dependencies=[REPORT_FOLLOWS])


@router.post("/jobs", status_code=201)
def create_balancing_job(lab: LabDep, body: JobSettings | None = None) -> BalancingJob:
    """Begin a job, then follow its `next_step`. This starts no motor."""
    return BalancingJobs(lab).create(body)


@router.get("/jobs")
def list_balancing_jobs(lab: LabDep, paging: PagingDep, rig: TextFilter = None) -> Page[JobSummary]:
    """The jobs of every rig that shares the database, newest first."""
    return BalancingJobs(lab).page(rig=rig, **vars(paging))


@router.get("/jobs/{job_id}")
def get_balancing_job(job_id: int, lab: LabDep, curves: bool = True) -> BalancingJob:
    """The job and its next step. Poll it while that is `wait`. After a run, the answer waits for the analysis."""
    return BalancingJobs(lab).get(job_id, curves=curves)


@router.get("/jobs/{job_id}/vectors")
def get_balancing_vectors(job_id: int, lab: LabDep) -> JobVectors:
    """The job's readings, trial effects, influence coefficients, and predicted and measured vectors."""
    return BalancingJobs(lab).vectors(job_id)


@router.patch("/jobs/{job_id}")
def edit_balancing_job(job_id: int, body: JobEdit, lab: LabDep, actor: ActorDep) -> BalancingJob:
    """Change the planes, speeds, method, kit or profile, or close the job, which stops its run."""
    return BalancingJobs(lab).edit(job_id, body, actor=actor)


@router.delete("/jobs/{job_id}", status_code=204)
def delete_balancing_job(job_id: int, lab: LabDep, actor: ActorDep) -> None:
    """Delete a job; 409 while its run is under way. Its runs stay, and so do the weights on the rotor."""
    BalancingJobs(lab).delete(job_id, actor=actor)


@router.post("/jobs/{job_id}/mount")
def mount_balancing_weights(job_id: int, lab: LabDep, actor: ActorDep, body: Mounting | None = None) -> BalancingJob:
    """Say that the advised weights are on the rotor, or say what is on it instead."""
    return BalancingJobs(lab).mount(job_id, body, actor=actor)


@router.post("/jobs/{job_id}/runs", status_code=201)
def start_balancing_run(job_id: int, lab: LabDep, actor: ActorDep, body: NextRun | None = None) -> BalancingJob:
    """Take the next step's run. **This starts the motor**, unless `run_id` names a stored run. 409 if no run is due."""
    return BalancingJobs(lab).run(job_id, body, actor=actor)


@router.patch("/jobs/{job_id}/runs/{run_id}")
def edit_balancing_run(job_id: int, run_id: int, body: JobRunEdit, lab: LabDep, actor: ActorDep) -> BalancingJob:
    """Leave a run out, or correct the weights that it was taken with; for the latest run, the rig's weights too."""
    return BalancingJobs(lab).edit_run(job_id, run_id, body, actor=actor)


@router.post("/recommendations", status_code=201)
def create_recommendation(body: RecommendationRequest, lab: LabDep) -> StoredRecommendation:
    """Turn a stored baseline and trial runs into weights to mount, and store the answer with its request.

    With fewer trial runs than planes, or with none, the advice comes from the rotor's drawing.
    """
    return recommendations.recommend(lab, body)


@router.get("/recommendations")
def list_recommendations(
    lab: LabDep, paging: PagingDep, run_id: Annotated[int | None, Query(ge=1, le=LARGEST_ID)] = None
) -> Page[StoredRecommendation]:
    """Stored recommendations without their curves, newest first. `run_id` is that of the baseline."""
    return without_curves(recommendations.stored_recommendations(lab, run_id=run_id, **vars(paging)))


@router.get("/recommendations/{recommendation_id}")
def get_recommendation(recommendation_id: int, lab: LabDep) -> StoredRecommendation:
    """One stored recommendation."""
    return recommendations.stored_recommendation(lab, recommendation_id)


@router.post("/worksheets", status_code=201)
def create_worksheet(body: WorksheetEntries, lab: LabDep) -> Worksheet:
    """Balance from stored runs or typed readings, and keep the work. This starts no motor and mounts nothing.

    Entries that give no advice yet are kept too, and `problem` says why. A worksheet is a job, so `/jobs` has its
    report and its archive.
    """
    return Worksheets(lab).create(body)


@router.get("/worksheets")
def list_worksheets(lab: LabDep, paging: PagingDep) -> Page[WorksheetSummary]:
    """The worksheets of every rig that shares the database, newest first."""
    return Worksheets(lab).page(**vars(paging))


@router.get("/worksheets/{job_id}")
def get_worksheet(job_id: int, lab: LabDep) -> Worksheet:
    """The entries, the correction and each trim, and the weights to mount next."""
    return Worksheets(lab).get(job_id)


@router.put("/worksheets/{job_id}")
def replace_worksheet(job_id: int, body: WorksheetEntries, lab: LabDep) -> Worksheet:
    """Replace the entries, and work out the advice again. Add a verification run to get a trim."""
    return Worksheets(lab).replace(job_id, body)


@router.delete("/worksheets/{job_id}", status_code=204)
def delete_worksheet(job_id: int, lab: LabDep, actor: ActorDep) -> None:
    """Delete a worksheet. Its stored runs stay."""
    Worksheets(lab).delete(job_id, actor=actor)


@router.post("/cases")
def solve_balancing_case(body: Case, lab: LabDep) -> CaseResult:
    """Solve typed-in readings, as `rotorscope balance` does. Nothing is stored."""
    return lab.workers.run(solve_case, body)
