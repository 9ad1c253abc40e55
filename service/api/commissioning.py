"""Setting up the rig."""

from fastapi import APIRouter

from service.api.dependencies import LabDep
from service.commissioning.documents import LiveCheck
from service.commissioning.live import live_check

router = APIRouter(tags=["rig"])


@router.get("/rig/check")
def check_rig(lab: LabDep) -> LiveCheck:
    """What `rotorscope check` finds, from the latest samples, with the keyphasor's waveform. It starts nothing."""
    return live_check(lab)
