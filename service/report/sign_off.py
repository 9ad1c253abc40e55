"""Who did the work, on which rotor, and who approved it."""

from collections.abc import Sequence

from service.errors import ConflictError
from service.lab import Lab
from service.store.records import Job, Run, SignOff, SignOffNames, now


def sign_run(lab: Lab, run_id: int, names: SignOffNames, actor: str) -> SignOff:
    if lab.store.runs.get(run_id).status == "running" and names.approved_by:
        raise ConflictError(f"Run {run_id} is still running. Approve it once it has ended.")
    signed = _stamped(names)
    lab.store.runs.update(run_id, sign_off=signed.model_dump(mode="json"))
    lab.journal.log("sign_off", _describe(f"run {run_id}", signed), actor=actor, run_id=run_id)
    return signed


def sign_job(lab: Lab, job_id: int, names: SignOffNames, actor: str) -> SignOff:
    signed = _stamped(names)
    lab.store.jobs.update(job_id, sign_off=signed.model_dump(mode="json"))
    lab.journal.log("sign_off", _describe(f"job {job_id}", signed), actor=actor)
    return signed


def approval_is_outdated(job: Job, runs: Sequence[Run]) -> bool:
    """Whether the job has a run that the approver cannot have seen."""
    if not (approved_at := job.sign_off and job.sign_off.approved_at):
        return False
    return any(run.ended_at is None or run.ended_at > approved_at for run in runs)


def _stamped(names: SignOffNames) -> SignOff:
    return SignOff.copied_from(names, approved_at=now() if names.approved_by else None)


def _describe(record: str, signed: SignOff) -> str:
    given = {"rotor": signed.rotor_serial, "operator": signed.operator, "approved by": signed.approved_by}
    listed = ", ".join(f"{title} {name!r}" for title, name in given.items() if name)
    return f"The sign-off of {record} is now: {listed or 'empty'}."
