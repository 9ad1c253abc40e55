"""What is stored, as the rest of the service and the API see it."""

from datetime import UTC, datetime
from typing import Any, Generic, Literal, Self, TypeVar, get_args
from uuid import uuid4

from pydantic import AwareDatetime, ConfigDict, Field, model_validator

from service.config.rig import RigConfig
from service.models import Model, Name, ResultWarning
from service.weights.lists import MountedWeight as MountedWeight

LARGEST_ID = 2**31 - 1
RunStatus = Literal["running", "completed", "stopped", "tripped", "interrupted", "failed"]
ALERT_EVENTS = ("alert", "region_alert")
TRIP_EVENTS = ("tripped", "stop_by_hand")
"""The kinds of `Event` that the trend marks and the webhook sends."""
_Item = TypeVar("_Item")


def now() -> datetime:
    return datetime.now(UTC)


def new_uid() -> str:
    return uuid4().hex


class Page(Model, Generic[_Item]):
    """Part of a list, newest first."""

    items: list[_Item]
    total: int
    limit: int
    offset: int


class Trip(Model):
    cause: str
    """`vibration`, `overspeed`, `probe_not_ok`, `keyphasor_lost`, `acquisition_stalled`, `drive_link_lost`, …"""
    message: str
    at: datetime = Field(default_factory=now)
    run_id: int | None = None
    probe: str | None = None
    """The probe that caused it, if one did."""


AlarmKind = Literal["trip", "alert", "region"]
"""The worst comes first."""


class Alarm(Model):
    """An alert or a trip of one probe, with the worst that the probe read during it."""

    probe: str
    kind: AlarmKind
    """`region` is the alert of a vector that has left the acceptance region."""
    cause: str
    """`vibration`, `probe_not_ok` or `vector_changed`; for a casing sensor also `settling` or `silent`."""
    order: float | None = None
    """Of the vector that left the region."""
    at: datetime = Field(default_factory=now)
    """When it was first raised."""
    message: str
    peak: float | None = None
    """The highest reading, or the vector's distance from the reference. Null where the sensor was at fault."""
    limit: float | None = None
    """The alert or trip level, or how far the region reached in the vector's direction."""
    unit: str | None = None
    measure: Literal["pp", "rms"] | None = None
    clipped: bool = False
    """The signal left the probe's range, so the true peak may be higher."""
    peak_rpm: float | None = None
    peak_at: datetime | None = None
    peak_time_s: float | None = None
    """From the first sample of the run; null outside a run."""

    @property
    def share_of_limit(self) -> float:
        return self.peak / self.limit if self.peak and self.limit else 0.0

    @property
    def severity(self) -> tuple[int, float]:
        return -get_args(AlarmKind).index(self.kind), self.share_of_limit


class LatchedAlarm(Alarm):
    run_id: int | None = None
    """The run in which the peak came."""
    active: bool = False
    """Its cause holds now."""
    acknowledged: bool = False
    """It was acknowledged while it was active, and goes once its cause ends."""


class SignOffNames(Model):
    """The names that a report prints. For each that is null, it has a line to fill in by hand."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"rotor_serial": "R-0042", "operator": "A. Novak"}]})

    rotor_serial: Name | None = None
    operator: Name | None = None
    approved_by: Name | None = None


class SignOff(SignOffNames):
    approved_at: AwareDatetime | None = None
    """When the names were last saved with an approver."""


class RegionSettings(Model):
    """How far the healthy rotor may differ from its reference run."""

    frequency_percent: float = Field(default=4.5, ge=0, le=20)
    """Of each critical speed."""
    damping_percent: float = Field(default=25, ge=0, le=90)
    vibration_percent: float = Field(default=5, ge=0, le=100)
    """Of the vector, in any direction."""
    least_change_percent: float = Field(default=0.3, gt=0, le=100)
    """Of the probe's alert level. The region is never smaller."""
    bow_um_pp: float = Field(default=10, ge=0, le=1000)
    """A change of the slow roll up to this counts as a shaft that has warmed."""


class ReferenceRun(Model):
    """All that the acceptance region needs, so that it is watched from the first block after a restart."""

    run_id: int
    chosen_at: datetime = Field(default_factory=now)
    chosen_by: str
    settings: RegionSettings
    weights: list[MountedWeight]
    setup: dict[str, Any]
    """What the config said of the probes and the keyphasor."""
    warnings: list[ResultWarning]
    model: dict[str, Any]
    """`analysis.acceptance.Reference`, as its `as_plain` gives it."""


class RunChannel(Model):
    name: str
    unit: str


class RunSummary(Model):
    id: int = 0
    uid: str = Field(default_factory=new_uid)
    """Stays the same when the run moves to another database."""
    rig: str
    kind: str
    """The profile's kind, or `import`."""
    name: str = ""
    notes: str = ""
    status: RunStatus = "running"
    reason: str | None = None
    """Why the run did not complete."""
    created_at: datetime = Field(default_factory=now)
    ended_at: datetime | None = None
    min_rpm: float | None = None
    max_rpm: float | None = None
    peak_pp: float | None = None
    """The largest uncompensated 1X of any channel in µm. Without one, of any in the unit of the first channel."""
    compensated: bool = False
    """True for an import that is stored less its slow roll. Then `peak_pp` is compensated too."""
    point_count: int = 0
    channels: list[RunChannel]
    alarms: list[Alarm] = []
    """Each probe's alerts and trips during the run. Acknowledging does not remove them."""


class Run(RunSummary):
    orders: list[float]
    has_phase: bool = True
    profile: dict[str, Any]
    """The profile as it was asked for; for an import, the options that the file was read with."""
    config: RigConfig | None = None
    """The configuration that the run was taken with."""
    weights: list[MountedWeight] = []
    """What was on the rotor."""
    warnings: list[ResultWarning] = []
    recording: str | None = None
    """The raw file's name in the data folder of the rig's computer."""
    retracked_from: str | None = None
    """The `uid` of the run whose recording was tracked again to make this one."""
    sign_off: SignOff | None = None

    @model_validator(mode="after")
    def _compensated_as_warned(self) -> Self:
        """The warning is what the first release stored, in archives too."""
        self.compensated = any(warning.code == "slow_roll_subtracted" for warning in self.warnings)
        return self

    @property
    def units(self) -> list[str]:
        return [channel.unit for channel in self.channels]


class Analysis(Model):
    id: int = 0
    run_id: int
    kind: str
    created_at: datetime = Field(default_factory=now)
    inputs: dict[str, Any]
    result: dict[str, Any]


class Job(Model):
    id: int = 0
    uid: str = Field(default_factory=new_uid)
    rig: str
    kind: str
    name: str = ""
    created_at: datetime = Field(default_factory=now)
    updated_at: datetime = Field(default_factory=now)
    state: dict[str, Any]
    """Belongs to the kind of job. It refers to runs by `uid`, so that it holds in another database too."""
    sign_off: SignOff | None = None


class Event(Model):
    """A line of the log: who did what, and what the rig did by itself."""

    id: int = 0
    uid: str = Field(default_factory=new_uid)
    rig: str
    at: datetime = Field(default_factory=now)
    kind: str
    actor: str | None = None
    """Null for what the service did by itself."""
    run_id: int | None = None
    message: str
