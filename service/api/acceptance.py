"""The acceptance region round a reference run's 1X and 2X."""

from fastapi import APIRouter

from service.acceptance import comparing, reference
from service.acceptance.documents import NewReference, Region, RegionComparison
from service.api.dependencies import ActorDep, LabDep, TextFilter

router = APIRouter(tags=["acceptance region"])


@router.get("/rig/region")
def get_region(lab: LabDep) -> Region:
    """The reference run, the smallest change that is detected at each speed, and whether the rotor is inside now."""
    return reference.region_of(lab)


@router.put("/rig/region")
def choose_reference(body: NewReference, lab: LabDep, actor: ActorDep) -> Region:
    """Choose a run of the healthy rotor. From now on, a 1X or 2X vector that leaves its region raises an alert."""
    reference.choose_reference(lab, body, actor)
    return reference.region_of(lab)


@router.delete("/rig/region", status_code=204)
def clear_reference(lab: LabDep, actor: ActorDep) -> None:
    """Stop watching the region. Idempotent. Alerts that it has raised stay."""
    reference.clear_reference(lab, actor)


@router.get("/rig/region/vectors")
def get_live_vectors(lab: LabDep, probe: TextFilter = None, order: float | None = None) -> RegionComparison:
    """Each vector against its region now, and the last half minute of one of them. 409 without a reference."""
    return comparing.compare_live(lab, probe, order)


@router.get("/runs/{run_id}/region")
def compare_run(run_id: int, lab: LabDep, probe: TextFilter = None, order: float | None = None) -> RegionComparison:
    """A stored run against today's reference. It raises no alert. 409 without a reference."""
    return comparing.compare_run(lab, run_id, probe, order)
