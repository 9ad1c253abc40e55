"""A run beside a reference run."""

from typing import Annotated

from fastapi import APIRouter, Query

from service.api.dependencies import LabDep, TextFilter
from service.criticals.shifts import CriticalShifts, RunCriticals, run_criticals, shifts_between
from service.plots.difference import RunDifference, run_difference
from service.runs.data import RunData

router = APIRouter(prefix="/runs/{run_id}")

_Reference = Annotated[int, Query(description="The run to compare with.")]


@router.get("/criticals", tags=["critical speeds"])
def get_criticals(run_id: int, lab: LabDep) -> RunCriticals:
    """The run's critical speeds in brief. It stores nothing."""
    return run_criticals(RunData.of(lab, run_id))


@router.get("/shifts", tags=["critical speeds"])
def get_shifts(run_id: int, lab: LabDep, reference_id: _Reference) -> CriticalShifts:
    """How far each critical speed lies from that of the reference run, and whether that exceeds its uncertainty."""
    return shifts_between(RunData.of(lab, run_id), RunData.of(lab, reference_id))


@router.get("/difference", tags=["plots"])
def get_difference(
    run_id: int,
    lab: LabDep,
    reference_id: _Reference,
    channel: TextFilter = None,
    order: Annotated[float, Query(gt=0, le=64, description="An order that both runs tracked.")] = 1,
    compensated: Annotated[bool, Query(description="Subtract each run's own slow roll first.")] = False,
) -> RunDifference:
    """One probe's vectors less those of the reference run, at the same speeds and in the same direction."""
    reference = RunData.of(lab, reference_id)
    return run_difference(RunData.of(lab, run_id), reference, channel, order, compensated=compensated)
