"""Reports to read, print and file."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query
from fastapi.responses import HTMLResponse

from service.api.dependencies import ActorDep, LabDep
from service.api.run_data import attachment
from service.balancing.run_peaks import RunPeaks, run_peaks
from service.report import job_report, run_report
from service.report.sign_off import sign_job, sign_run
from service.report.wording import LengthUnit
from service.runs.data import RunData
from service.store.records import SignOff, SignOffNames

router = APIRouter(tags=["reports"])
_Download = Annotated[bool, Query(description="Have the browser save the page instead of showing it.")]
_UNIT = "Show every length in this unit. By default lengths are in µm, and an imported file keeps its own unit."


async def _length_unit(
    unit: Annotated[Literal["µm", "um", "mil"] | None, Query(description=_UNIT)] = None,
) -> LengthUnit | None:
    return "µm" if unit == "um" else unit


_Unit = Annotated[LengthUnit | None, Depends(_length_unit)]


@router.get("/runs/{run_id}/report", response_class=HTMLResponse)
def get_run_report(run_id: int, lab: LabDep, unit: _Unit, download: _Download = False) -> HTMLResponse:
    """One self-contained page for A4: plots, criticals, weights, whirl, stress, findings and warnings."""
    return _page(run_report(lab, run_id, unit=unit), f"run-{run_id}-report.html", download)


@router.get("/jobs/{job_id}/report", response_class=HTMLResponse)
def get_job_report(job_id: int, lab: LabDep, unit: _Unit, download: _Download = False) -> HTMLResponse:
    """The same for a balancing or slow-speed job, with its verdict and a drawing of each disc."""
    return _page(job_report(lab, job_id, unit=unit), f"job-{job_id}-report.html", download)


@router.get("/runs/{run_id}/peaks")
def get_run_peaks(run_id: int, lab: LabDep) -> RunPeaks:
    """The run's peak 1X, uncompensated and compensated, as its report and its balancing job give them."""
    return run_peaks(RunData.of(lab, run_id))


@router.put("/runs/{run_id}/sign-off")
def put_run_sign_off(run_id: int, body: SignOffNames, lab: LabDep, actor: ActorDep) -> SignOff:
    """Replace the names that the run's report prints. 409 for an approval of a run that has not ended."""
    return sign_run(lab, run_id, body, actor)


@router.put("/jobs/{job_id}/sign-off")
def put_job_sign_off(job_id: int, body: SignOffNames, lab: LabDep, actor: ActorDep) -> SignOff:
    """Replace the names that the job's report prints. An approval holds until the job gets another run."""
    return sign_job(lab, job_id, body, actor)


def _page(html: str, file_name: str, download: bool) -> HTMLResponse:
    return HTMLResponse(html, headers=attachment(file_name) if download else None)
