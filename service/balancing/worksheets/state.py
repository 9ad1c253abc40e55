"""What is stored of a worksheet. A change here, or in any model inside it, needs a new version and an upgrade."""

from typing import Annotated, Literal

from pydantic import Field

from service.balancing.notation import Vector
from service.balancing.results import Curves
from service.balancing.vectors import Place, Vectors
from service.config.rig import Conventions, RigConfig
from service.jobs.state import JobState, RunEntry
from service.models import Model, Name, ResultWarning
from service.rig.profiles import Rpm
from service.weights.ideal import CorrectionOut
from service.weights.lists import MountedWeight

MOST_READINGS = 64
_OnePerReading = Annotated[list[Vector], Field(max_length=MOST_READINGS)]


class WorksheetSettings(Model):
    this_rig: bool = False
    """The rotor is this rig's, so the advice uses its planes, holes, kit and limits. Otherwise it has no holes."""
    method: Literal["auto", "least_squares", "min_max"] = "auto"
    """For typed readings, `auto` is least squares."""
    material: Literal["add", "remove"] = "add"
    max_weights: int | None = Field(default=None, ge=1, le=24)
    """With `this_rig`: the most holes to touch in a plane. Any other rotor gets one weight in each plane."""
    keep_mounted: bool = False
    """With `this_rig`: never move a weight of the run that the advice starts from."""
    channels: list[Name] = Field(default=[], max_length=MOST_READINGS)
    """Of stored runs: the probes to go by; by default all. Of typed readings: the name of each reading."""
    speeds_rpm: list[Rpm] = Field(default=[], max_length=100)
    """Of stored sweeps: balance at these speeds only."""
    unit: Name = "µm pp"
    """Of typed amplitudes, with its measure: such as `mil pp` or `mm/s rms`."""
    phase: Literal["lag", "lead"] | None = None
    """How typed phases count. By default as the lab counts them."""
    slow_roll: _OnePerReading = []
    """Of typed readings: the runout, one `amplitude@phase` for each reading."""
    influence: dict[Name, _OnePerReading] = Field(default={}, max_length=32)
    """Of typed readings, in place of trial runs: by plane, the effect of 1 g at 0° on each reading."""


class WorksheetEntry(RunEntry):
    """`uid` is empty for typed readings."""

    role: Literal["baseline", "trial", "verification"]
    readings: list[str] = []

    @property
    def pending(self) -> bool:
        return False


class Largest(Place):
    """The largest 1X over all probes and speeds."""

    amplitude: float
    at_most: float | None = None
    """Of a prediction: the upper end of its 95 % interval."""
    curves: Curves | None = None
    """Of stored runs."""


class WorksheetRound(Model):
    """One correction or trim, and the run that verified it."""

    method: Literal["least_squares", "min_max"]
    corrections: list[CorrectionOut]
    """The ideal weights to add to the rotor as it was in the run `vectors.reference`."""
    weights: list[MountedWeight]
    """All that the rotor should carry. Once it is verified, all that it really carried."""
    before: Largest
    predicted: Largest
    """For `weights`."""
    measured: Largest | None = None
    vectors: Vectors
    warnings: list[ResultWarning]


class WorksheetState(JobState[WorksheetEntry]):
    KIND = "worksheet"
    UPGRADES = ()

    settings: WorksheetSettings
    conventions: Conventions
    """The lab's, when the worksheet was last changed."""
    rig: RigConfig | None = None
    """With `this_rig`: its config at that time."""
    rounds: list[WorksheetRound] = []
    problem: str | None = None

    @property
    def run_uids(self) -> list[str]:
        return [uid for uid in super().run_uids if uid]

    def starts(self) -> list[tuple[int, int]]:
        """For each round: the index of the run that it starts from, and the number of runs that it draws on."""
        checks = [index for index, each in enumerate(self.runs) if each.role == "verification"]
        return list(zip([0, *checks], [*checks, len(self.runs)], strict=True))
