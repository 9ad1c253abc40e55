"""The rig itself: its state, its weights and its log."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import ConfigDict

from daq.units import MICROMETRES_PER
from service.api.dependencies import ActorDep, LabDep, PagingDep, TextFilter
from service.config.rig import RigConfig
from service.models import Model
from service.rig.state import ProbeLevels, RigState, probe_levels, rig_state
from service.runs import control
from service.setting_labels import LABELS
from service.store.database import LARGEST_ID
from service.store.records import Event, MountedWeight, Page
from service.weights.lists import WeightEntries

router = APIRouter(tags=["rig"])


class SettingLabels(Model):
    labels: dict[str, str]


class Probes(Model):
    probes: list[ProbeLevels]


class NewWeights(Model):
    model_config = ConfigDict(json_schema_extra={"examples": [{"weights": [{"plane": "A", "hole": 5, "mass_g": 0.8}]}]})

    weights: WeightEntries


class Units(Model):
    micrometres_per: dict[str, float]


class Weights(Model):
    weights: list[MountedWeight]


@router.get("/rig")
async def get_rig(lab: LabDep) -> RigState:
    """Live values and alarms. It answers even while the database is down."""
    return rig_state(lab, lab.engine.snapshot)


@router.get("/rig/config")
async def get_config(lab: LabDep) -> RigConfig:
    """The rig's probes, planes and limits."""
    return lab.rig


@router.get("/units")
async def get_units() -> Units:
    """The units of length that answers may be in."""
    return Units(micrometres_per=MICROMETRES_PER)


@router.get("/setting-labels")
async def get_setting_labels() -> SettingLabels:
    """A message names a setting in backticks, by its field in a request. These are the console's words for them."""
    return SettingLabels(labels=LABELS)


@router.get("/rig/probes")
async def get_probes(lab: LabDep) -> Probes:
    """Each probe's kind, unit and levels."""
    return Probes(probes=probe_levels(lab.rig))


@router.post("/rig/stop")
async def stop_rig(lab: LabDep, actor: ActorDep) -> RigState:
    """Stop the drive and any run. Idempotent, and it needs no database.

    The answer does not mean that the rotor has stopped: watch `slowing`, `stop_by_hand` and `at_rest`.
    """
    # Not on the routes' thread pool, which requests to a stalled database may have filled.
    await asyncio.to_thread(control.stop_rig, lab, actor=actor)
    return rig_state(lab, lab.engine.snapshot)


@router.post("/rig/acknowledge")
def acknowledge_trip(lab: LabDep, actor: ActorDep) -> RigState:
    """Clear a latched trip and all alerts, and reset a drive fault. The motor stays stopped.

    After a trip or a drive fault, the answer is 409 unless the rotor is at rest.
    """
    control.acknowledge(lab, actor=actor)
    return rig_state(lab, lab.engine.snapshot)


@router.post("/rig/alerts/acknowledge")
def acknowledge_alerts(lab: LabDep, actor: ActorDep) -> RigState:
    """Clear the latched alerts, at any speed. A trip stays, and each run keeps its own `alarms`."""
    control.acknowledge_alerts(lab, actor=actor)
    return rig_state(lab, lab.engine.snapshot)


@router.get("/rig/weights")
async def get_weights(lab: LabDep) -> Weights:
    """The ledger of weights on the rotor."""
    return Weights(weights=lab.weights.mounted)


@router.put("/rig/weights")
def set_weights(body: NewWeights, lab: LabDep, actor: ActorDep) -> Weights:
    """Declare all the weights that are on the rotor. On the simulated rig, this mounts them."""
    return Weights(weights=lab.weights.set(body.weights, actor))


@router.get("/events")
def list_events(
    lab: LabDep,
    paging: PagingDep,
    rig: TextFilter = None,
    kind: TextFilter = None,
    run_id: Annotated[int | None, Query(ge=1, le=LARGEST_ID)] = None,
) -> Page[Event]:
    """Who started, stopped, acknowledged or deleted what, and every alert, trip and gap. Newest first."""
    lab.recorder.wait_until_stored(timeout_s=1)
    return lab.store.events.page(rig=rig, kind=kind, run_id=run_id, **vars(paging))
