"""The speed profiles that a run can ask for, and what a rig allows of them."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from service.config.rig import Range, Speeds
from service.errors import InputError
from service.models import Model

MOST_STEPS = 2000
LONGEST_RUN_S = 24 * 3600
_FINE_BAND = 0.06

Rpm = Annotated[float, Field(gt=0, le=1e6)]
Rate = Annotated[float, Field(ge=0.01, le=1e6)]
Seconds = Annotated[float, Field(gt=0, le=LONGEST_RUN_S)]


class _Driven(Model):
    slow_roll: bool = True
    """Measure runout first, where the rig has a `slow_roll_rpm`."""
    avoid_rpm: list[Range] = Field(default=[], max_length=100)
    """Bands never to dwell in, besides the rig's own. Steps skip them and ramps cross them at the rig's top rate."""


class _Between(_Driven):
    from_rpm: Rpm
    to_rpm: Rpm
    and_back: bool = False
    """Return to `from_rpm` the same way."""

    @model_validator(mode="after")
    def _moves(self) -> Self:
        if self.from_rpm == self.to_rpm:
            raise ValueError("`from_rpm` equals `to_rpm`; use a hold profile for one speed")
        return self


class Ramp(_Between):
    """A steady sweep, up or down."""

    kind: Literal["ramp"]
    rate_rpm_s: Rate


class Stepped(_Between):
    """One point per speed, taken once speed and vectors have settled."""

    kind: Literal["steps"]
    step_rpm: float = Field(default=100, ge=1)
    dwell_s: Seconds = 0.5
    """How long each point averages."""
    settle_timeout_s: Seconds = 10
    """After this long the point is taken anyway, flagged `not_settled`."""
    fine_near_rpm: list[Rpm] | None = Field(default=None, max_length=50)
    """Steps are finer within 6 % of these. Defaults to the criticals that were last identified on this rig."""
    fine_step_rpm: float | None = Field(default=None, ge=1)
    """Defaults to a quarter of `step_rpm`."""

    def speeds_rpm(self, avoid_rpm: Sequence[Range]) -> list[float]:
        low, high = sorted((self.from_rpm, self.to_rpm))
        sense = 1 if self.to_rpm > self.from_rpm else -1
        grid = np.append(np.arange(self.from_rpm, self.to_rpm, sense * self.step_rpm), self.to_rpm)
        if self.fine_near_rpm:
            fine = np.arange(self.from_rpm, self.to_rpm, sense * (self.fine_step_rpm or self.step_rpm / 4))
            grid = np.append(grid, fine[(abs(fine[:, None] / self.fine_near_rpm - 1) <= _FINE_BAND).any(axis=1)])
        rising = np.unique(grid.round(6).clip(low, high)).tolist()
        one_way = [rpm for rpm in rising[::sense] if _band_around(rpm, avoid_rpm) is None]
        return one_way + one_way[-2::-1] if self.and_back else one_way


class CoastDown(_Driven):
    """Drive to `from_rpm`, release the motor, and measure as the rotor runs down."""

    kind: Literal["coast_down"]
    from_rpm: Rpm
    to_rpm: float | None = Field(default=None, ge=0)
    """Where measuring ends; by default the rig's `min_rpm`."""
    rate_rpm_s: Rate | None = None
    """The rate on the way up; by default the rig's top rate."""


class Hold(_Driven):
    """Stay at one speed, with a point every second."""

    kind: Literal["hold"]
    rpm: Rpm
    duration_s: Seconds = 10


class Follow(Model):
    """Record whatever the operator does with the speed, until the rotor has turned and come to rest again."""

    kind: Literal["follow"]
    duration_s: Seconds = 3600
    """End after this long at the latest."""


Profile = Annotated[Ramp | Stepped | CoastDown | Hold | Follow, Field(discriminator="kind")]


def check_limits(profile: Profile, speeds: Speeds) -> None:
    """Refuse a profile that the rig must not run."""
    if isinstance(profile, Follow):
        return
    avoid_rpm = [*speeds.avoid_rpm, *profile.avoid_rpm]
    for key, rpm in _held_speeds(profile).items():
        if not speeds.min_rpm <= rpm <= speeds.max_rpm:
            raise InputError(f"{key} is {rpm:g}; this rig runs from {speeds.min_rpm:g} to {speeds.max_rpm:g} rpm.")
        if band := _band_around(rpm, avoid_rpm):
            raise InputError(f"{key} is {rpm:g}, in the band {band[0]:g} to {band[1]:g} rpm to avoid. Move it outside.")
    creep_rpm = speeds.slow_roll_rpm or speeds.min_rpm
    if band := _band_around(creep_rpm, avoid_rpm):
        raise InputError(
            f"Every run starts at {creep_rpm:g} rpm. Begin the band to avoid above that, not at {band[0]:g}."
        )
    if isinstance(profile, Ramp | CoastDown) and (profile.rate_rpm_s or 0) > speeds.max_rate_rpm_s:
        raise InputError(f"`rate_rpm_s` is {profile.rate_rpm_s:g}; this rig allows {speeds.max_rate_rpm_s:g} at most.")
    if isinstance(profile, CoastDown) and (profile.to_rpm or speeds.min_rpm) >= profile.from_rpm:
        raise InputError("A coast-down loses speed: set `from_rpm` above `to_rpm`.")
    if isinstance(profile, Stepped) and len(profile.speeds_rpm(avoid_rpm)) > MOST_STEPS:
        raise InputError(f"That is more than {MOST_STEPS} steps. Raise `step_rpm`, or use a ramp.")


def _held_speeds(profile: Ramp | Stepped | CoastDown | Hold) -> dict[str, float]:
    if isinstance(profile, Hold):
        return {"rpm": profile.rpm}
    if isinstance(profile, CoastDown):
        return {"from_rpm": profile.from_rpm}
    return {"from_rpm": profile.from_rpm, "to_rpm": profile.to_rpm}


def _band_around(rpm: float, bands: Sequence[Range]) -> Range | None:
    return next((band for band in bands if band[0] < rpm < band[1]), None)
