"""The choices that advice depends on. A job stores them, so a change here needs a new version of its state."""

from typing import Annotated, Literal

from pydantic import Field

from service.models import Model, Name
from service.rig.profiles import LONGEST_RUN_S, Profile, Rpm
from service.store.records import LARGEST_ID

Grams = Annotated[float, Field(ge=1e-6, le=1e6)]
RecordId = Annotated[int, Field(ge=1, le=LARGEST_ID)]
Purpose = Literal["trial", "correction"]
Trials = Literal["none", "one", "each"]


class AmplitudeLimit(Model):
    """The most that one probe may read at one speed afterwards."""

    channel: Name
    rpm: Rpm
    amplitude_pp: float = Field(gt=0)


class AdviceOptions(Model):
    planes: list[Name] | None = Field(default=None, min_length=1, max_length=32)
    """The planes to correct; by default all."""
    channels: list[Name] | None = Field(default=None, min_length=1, max_length=64)
    """The probes to go by; by default all."""
    speeds_rpm: list[Rpm] = Field(default=[], max_length=100)
    """Balance at these speeds only. By default every measured speed counts, and so the criticals count most."""
    method: Literal["auto", "least_squares", "min_max"] = "auto"
    """`auto` takes least squares, unless min-max clearly lowers the peak."""
    max_mass_g: dict[Name, Annotated[float, Field(ge=0, le=1e6)]] = {}
    """The most that a plane may carry in all, where that is less than the rig allows."""
    limits: list[AmplitudeLimit] = Field(default=[], max_length=100)
    """The most that a probe may read at a speed afterwards."""
    kit_g: list[Grams] | None = Field(default=None, max_length=100)
    """The masses at hand, in place of the rig's kit. Empty means that any mass can be made."""
    max_weights: int | None = Field(default=None, ge=1, le=24)
    """The most holes to touch in a plane; by default three, or more if the kit's masses are small."""
    material: Literal["add", "remove"] = "add"
    """With `remove`, the advice is to drill material out, and its masses are negative."""
    repeatability: float = Field(default=0.01, ge=0, le=0.5)
    """The share by which this rig's runs differ from their repeats, for the intervals. Spare runs may widen it."""
    mass_tolerance: float = Field(default=0.01, ge=0, le=0.5)
    """The share by which a weight may differ from its stated mass, for the intervals."""
    keep_mounted: bool = False
    """Never take off or exchange a weight that was on the rotor in the run that the advice starts from."""


class BalancingSettings(AdviceOptions):
    profile: Profile | None = None
    """For every run of the job. By default a ramp over the rig's whole range, or `follow` if it is driven by hand."""
    trials: Trials = "each"
    """`each` is a trial run for each plane. With the rotor's drawing, `one` run with a weight in every plane is
    enough, or `none`: the first correction then serves as the trial."""
    trial_mass_g: Grams | None = None
    """By default the job sizes each trial weight from the baseline."""
    modal_mass_kg: list[Annotated[float, Field(ge=1e-6, le=1e9)]] = Field(default=[], max_length=32)
    """One per critical by rising speed, for a shape whose largest value is 1. Gives truer masses in `modes`."""
    leave_trials_on: bool = False
    """Leave each trial weight on for the next trial."""
    warm_up_s: float = Field(default=600, ge=1, le=LONGEST_RUN_S)
    """How long the warm-up run lasts, if the job asks for one."""
    coefficients_from_job: RecordId | None = None
    """An earlier job on this rotor. Its runs supply the influence coefficients, so no trial is needed."""
