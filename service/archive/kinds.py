"""The kinds of analysis and job that an archive may hold. Each is checked as its reader will read it."""

from collections.abc import Callable
from typing import Any

from pydantic import TypeAdapter

from service.balancing.documents import StoredRecommendation
from service.balancing.state import BalancingState
from service.balancing.worksheets.state import WorksheetState
from service.criticals.stored import StoredIdentification
from service.findings import runs as findings
from service.findings.documents import FindingsReport
from service.jobs.state import JobState
from service.slow_speed import state as slow_speed
from service.store.records import Analysis, Job
from service.whirl.runs import StoredWhirl

_ANALYSIS_READERS: dict[str, Callable[[Analysis], object]] = {
    **{each.KIND: each.of for each in (StoredIdentification, StoredRecommendation, StoredWhirl)},
    findings.KIND: lambda analysis: FindingsReport.model_validate(analysis.result),
    slow_speed.MEASUREMENT_KIND: lambda analysis: TypeAdapter(
        slow_speed.ChirpTest | slow_speed.PhaseSweeps
    ).validate_python(analysis.result),
}
JOB_KINDS: dict[str, type[JobState[Any]]] = {
    each.KIND: each for each in (BalancingState, slow_speed.SlowSpeedState, WorksheetState)
}


def check_analysis(analysis: Analysis) -> None:
    """An unknown kind is kept as it is: nothing here will read it."""
    if read := _ANALYSIS_READERS.get(analysis.kind):
        read(analysis)


def check_job(job: Job, run_uids: set[str]) -> None:
    if job.kind not in JOB_KINDS:
        raise ValueError(f"this Rotorscope knows no job of the kind {job.kind!r:.60}")
    if not run_uids.issuperset(JOB_KINDS[job.kind].load(job.state).run_uids):
        raise ValueError("the job refers to a run that is not in the archive")
