"""The acceptance region as JSON. Amplitudes are uncompensated, in each probe's unit."""

from datetime import datetime
from typing import Literal

from pydantic import ConfigDict, Field

from service.models import Interval, Model, ResultWarning
from service.rig.region_status import Obstacle, RegionStatus
from service.store.database import LARGEST_ID
from service.store.records import MountedWeight, RegionSettings


class NewReference(RegionSettings):
    model_config = ConfigDict(json_schema_extra={"examples": [{"run_id": 1}]})

    run_id: int = Field(ge=1, le=LARGEST_ID)


class Sensitivity(Model):
    probe: str
    order: float
    unit: str
    smallest_change_pp: list[float | None]
    """At each steady speed, a change of this size leaves the region in any direction. Null where it is not judged."""


class ReferenceDocument(Model):
    run_id: int
    chosen_at: datetime
    chosen_by: str
    settings: RegionSettings
    weights: list[MountedWeight]
    """What was on the rotor. With other weights, nothing is judged."""
    ranges_rpm: list[Interval]
    """The speeds that it measured on its best probe."""
    rpm: list[float]
    """The speeds of `sensitivity`."""
    sensitivity: list[Sensitivity]
    warnings: list[ResultWarning]


class Region(Model):
    reference: ReferenceDocument | None
    """Null until one is chosen."""
    status: RegionStatus | None


class VectorResult(Model):
    """One order of one probe, where it was furthest toward the edge of its region."""

    probe: str
    order: float
    unit: str
    state: Literal["inside", "outside", "left", "not_judged"]
    change_pp: float | None = None
    """The distance from the expected vector."""
    limit_pp: float | None = None
    """How far the region reaches in that direction."""
    rpm: float | None = None
    time_s: float | None = None


class RegionPoint(Model):
    """The mean of a few revolutions."""

    time_s: float
    rpm: float
    state: Literal["inside", "outside", "left", "not_covered", "flagged", "settling", "reference_fast"]
    share: float | None
    """The change over the region's reach. Above 1 the vector is outside. Null where it is not judged."""
    amplitude_pp: float | None
    phase_lag_deg: float | None
    """Both are null for flagged revolutions."""
    expected_pp: float | None
    """What the reference rotor would have given along the same speed history."""
    expected_lag_deg: float | None
    outline_pp: list[float]
    """The corners of the region. Empty where it is not judged."""
    outline_lag_deg: list[float]


class RegionTrace(Model):
    probe: str
    order: float
    unit: str
    points: list[RegionPoint]
    """In time order. A long run keeps the worst of each few."""
    worst: int
    """The index of the point that `vectors` describes."""


class Unjudged(Model):
    reason: Obstacle
    share: float
    """Of all the vectors in all the windows."""
    range_rpm: Interval


class RegionComparison(Model):
    reference_run_id: int
    status: RegionStatus
    vectors: list[VectorResult] = []
    not_judged: list[Unjudged] = []
    trace: RegionTrace | None = None
    """Of the probe and order that were asked for; by default of the worst vector."""
