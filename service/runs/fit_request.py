"""What a user may choose about a modal fit."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from service.config.rig import AngleDeg, Range
from service.models import Model, Name

Rpm = Annotated[float, Field(gt=0, le=1e7)]


class FitRequest(Model):
    guesses_rpm: list[Rpm] = Field(default=[], max_length=14)
    """Each keeps a mode near it, and more are added if the data call for them. For `jeffcott`, the humps to fit."""
    modes_rpm: list[Rpm] | None = Field(default=None, max_length=14)
    """The exact set of modes. To add or drop one, send the last result's speeds with that change."""
    range_rpm: Range | None = None
    """Fit only the readings in this range."""
    channels: list[Name] | None = Field(default=None, min_length=1, max_length=64)
    """The channels to fit. By default, all."""
    sweep_rate_rpm_s: float | None = Field(default=None, ge=-1e6, le=1e6)
    """For a table without times. Negative for a run-down."""
    sweep_aware: bool = True
    """False fits the steady-state model even where the speed history is known."""
    probe_offsets_deg: dict[Name, AngleDeg] = {}
    """How far each probe sits after the keyphasor probe, in the direction of rotation. Defaults to the rig's."""
    pairs: list[tuple[Name, Name]] = Field(default=[], max_length=32)
    """X-Y pairs. Unless its offset is known, Y is 90° after X. Defaults to the rig's stations."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.modes_rpm is not None and self.guesses_rpm:
            raise ValueError("give either guesses_rpm or modes_rpm, not both")
        if self.sweep_rate_rpm_s is not None and abs(self.sweep_rate_rpm_s) < 1e-3:
            raise ValueError("`sweep_rate_rpm_s` is zero or nearly so; leave it out for steady-state data")
        if self.channels and len(set(self.channels)) < len(self.channels):
            raise ValueError("channels names one twice; list each once")
        return self
