"""What the service remembers of its rig."""

from typing import Annotated

from fastapi import APIRouter, Query

from service.api.dependencies import LabDep, PagingDep
from service.monitoring.history import RotorHistory, rotor_history
from service.monitoring.trend import TrendDocument, TrendQuery, trend_of

router = APIRouter(tags=["rig"])


@router.get("/rig/trend")
def get_trend(lab: LabDep, query: Annotated[TrendQuery, Query()]) -> TrendDocument:
    """Speed, direct amplitude, 1X, 2X and gap against time, with alerts and trips. By default, all that is stored."""
    return trend_of(lab, query)


@router.get("/rig/history")
def get_history(
    lab: LabDep,
    paging: PagingDep,
    imports: Annotated[bool, Query(description="Also list imported files, which may be of another rotor.")] = False,
) -> RotorHistory:
    """Critical speeds, damping, slow roll, peak and weights of each of the rig's runs. Newest first."""
    return rotor_history(lab, imports=imports, **vars(paging))
