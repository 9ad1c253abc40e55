"""Balancing at slow speed, with actuators."""

from fastapi import APIRouter

from service.api.dependencies import REPORT_FOLLOWS, ActorDep, LabDep, PagingDep, TextFilter
from service.slow_speed.documents import SlowSpeedJob, SlowSpeedJobSummary
from service.slow_speed.jobs import SlowSpeedJobs
from service.slow_speed.requests import SlowSpeedEdit, SlowSpeedJobSettings, SlowSpeedMounting, SlowSpeedRunRequest
from service.store.records import Page

router = APIRouter(prefix="/slow-speed/jobs", tags=["slow-speed balancing"], dependencies=[REPORT_FOLLOWS])


@router.post("", status_code=201)
def create_slow_speed_job(body: SlowSpeedJobSettings, lab: LabDep) -> SlowSpeedJob:
    """Begin a job; nothing moves yet. 409 on a rig without actuators; 422 if typed modes allow no tuning."""
    return SlowSpeedJobs(lab).create(body)


@router.get("")
def list_slow_speed_jobs(lab: LabDep, paging: PagingDep, rig: TextFilter = None) -> Page[SlowSpeedJobSummary]:
    """The slow-speed jobs of every rig that shares the database, newest first."""
    return SlowSpeedJobs(lab).page(rig=rig, **vars(paging))


@router.get("/{job_id}")
def get_slow_speed_job(job_id: int, lab: LabDep) -> SlowSpeedJob:
    """Poll this while `next_step.action` is `wait`: progress and the sweeps' points arrive as they are measured."""
    return SlowSpeedJobs(lab).get(job_id)


@router.post("/{job_id}/runs")
def run_slow_speed_job(job_id: int, body: SlowSpeedRunRequest, lab: LabDep, actor: ActorDep) -> SlowSpeedJob:
    """Start the next step's run. **This starts the actuators and the motor.** 422 if the tuning is refused."""
    return SlowSpeedJobs(lab).run(job_id, body, actor=actor)


@router.post("/{job_id}/mount")
def mount_for_slow_speed_job(job_id: int, body: SlowSpeedMounting, lab: LabDep, actor: ActorDep) -> SlowSpeedJob:
    """Confirm the weights that are now on the rotor. On the simulated rig, this mounts them."""
    return SlowSpeedJobs(lab).mount(job_id, body, actor=actor)


@router.patch("/{job_id}")
def edit_slow_speed_job(job_id: int, body: SlowSpeedEdit, lab: LabDep, actor: ActorDep) -> SlowSpeedJob:
    """Close a job, which stops its run; open it again; or add run-ups to it as evidence."""
    return SlowSpeedJobs(lab).edit(job_id, body, actor=actor)


@router.delete("/{job_id}", status_code=204)
def delete_slow_speed_job(job_id: int, lab: LabDep, actor: ActorDep) -> None:
    """Delete a job; 409 while its run is under way. Its runs stay, and so do the weights on the rotor."""
    SlowSpeedJobs(lab).delete(job_id, actor=actor)
