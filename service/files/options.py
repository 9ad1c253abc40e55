"""What a user can say about a file. The command line and the upload form offer the same options."""

import json
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from daq.files.corrections import ColumnOptions, RecordingRole, TableRole
from service.models import Model, Name


class ColumnCorrection(Model):
    """What one column is. Each field overrides the file, and the option of the same name."""

    role: Literal[TableRole, RecordingRole] | None = None
    channel: Name | None = None
    """Columns of a table with the same channel belong together. For a recording, this is the channel's new name."""
    order: float | None = Field(default=None, gt=0, le=64)
    unit: Name | None = None
    amplitude: Literal["pk", "pp", "rms"] | None = None
    phase: Literal["lag", "lead"] | None = None
    quantity: Literal["displacement", "velocity", "acceleration"] | None = None


class FileOptions(Model):
    keyphasor: Name | None = None
    """The once-per-turn channel. Naming it says that the file is a recording."""
    rate_hz: PositiveFloat | None = None
    """The sample rate, for a recording that states none."""
    step_rpm: float | None = Field(default=None, ge=0.01)
    """The width of a speed step. By default the rig's, or else a round figure near 1 % of the speed range."""
    channels: list[Name] = Field(default=[], max_length=256)
    """The channels to use. By default the rig's probes, or else all."""
    orders: list[Annotated[float, Field(gt=0, le=64)]] = Field(default=[], max_length=16)
    """The orders to track besides 1X. By default the rig's, or else 2X and 3X."""
    polarity: Literal["auto", "negative", "positive"] | None = None
    """The sense of the keyphasor pulse: negative for a notch or an active-low signal."""
    threshold: float | None = None
    """The keyphasor's trigger level, in its own unit."""
    hysteresis: PositiveFloat | None = None
    """The keyphasor's hysteresis, in its own unit."""
    pulses_per_turn: int | None = Field(default=None, ge=1, le=10_000)
    """How many keyphasor pulses one turn gives. A wheel's missing teeth count too."""
    missing_teeth: int | None = Field(default=None, ge=0, le=8)
    """How many teeth the gap of a toothed wheel lacks: 1 for a 36-1 wheel."""
    index: Name | None = None
    """The once-per-turn channel of the encoder that `keyphasor` names."""
    no_keyphasor: bool = False
    """Estimate the speed from the vibration. That gives amplitudes and critical speeds, but no phase."""
    slow_roll: bool = False
    """Subtract the slow-roll vectors, from a range found automatically unless one is given."""
    slow_roll_from_rpm: float | None = Field(default=None, ge=0)
    """The lower end of the slow-roll range."""
    slow_roll_to_rpm: PositiveFloat | None = None
    """The upper end of the slow-roll range."""
    unit: Name | None = None
    """The unit of the vibration, such as um, mil, mm/s or g."""
    quantity: Literal["displacement", "velocity", "acceleration"] | None = None
    """What the channels measure whose unit does not say, such as those in volts."""
    amplitude: Literal["pk", "pp", "rms"] | None = None
    """Whether a table's amplitudes are zero-to-peak, peak-to-peak or RMS."""
    phase: Literal["lag", "lead"] | None = None
    """How a table counts its phases."""
    phase_unit: Literal["deg", "rad"] | None = None
    """The unit of a table's phases."""
    speed_unit: Literal["rpm", "hz", "rad/s"] | None = None
    """The unit of a table's speeds, or of a recording's speed channel."""
    speed_column: Name | None = None
    """The header of a table's speed column, or the speed channel of a recording that has no keyphasor."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark of a text file."""
    encoding: Name | None = None
    """The encoding of a text file, such as cp1250."""
    sheet: Name | None = None
    """A workbook's sheet, by name or by number from 1."""
    group: Name | None = None
    """The TDMS group, or the MAT or NPZ variable, that holds the samples."""
    read_as: Literal["table", "recording"] | None = None
    """What a text file is, where that is not recognised."""
    columns: dict[Name, ColumnCorrection] = Field(default={}, max_length=2048)
    """Corrections of single columns: a table's by header or by number from 1, and a recording's by name. Each is a
    role, or has any of `role`, `channel`, `order`, `unit`, `amplitude`, `phase` and `quantity`."""

    @property
    def column_options(self) -> dict[str, ColumnOptions]:
        return {key: ColumnOptions(**dict(each)) for key, each in self.columns.items()}

    @property
    def has_own_quantities(self) -> bool:
        return any(each.quantity for each in self.columns.values())

    @field_validator("columns", mode="before")
    @classmethod
    def _short_forms(cls, columns: object) -> object:
        """A form's field can only hold JSON as text."""
        if isinstance(columns, str):
            try:
                columns = json.loads(columns or "{}")
            except (ValueError, RecursionError):
                raise ValueError('is not JSON; write it like {"1": "speed", "2": {"unit": "mil"}}') from None
        if not isinstance(columns, dict):
            return columns
        return {str(key): {"role": each} if isinstance(each, str) else each for key, each in columns.items()}

    @model_validator(mode="after")
    def _references_by_role(self) -> Self:
        """These two roles are options of their own, and are kept only there."""
        for key, each in list(self.columns.items()):
            if each.role in ("keyphasor", "index"):
                if getattr(self, each.role) not in (None, each.channel or key):
                    raise ValueError(f"two channels are given as the {each.role}; choose one")
                setattr(self, each.role, each.channel or key)
                self.columns[key] = each.model_copy(update={"role": None})
        return self

    @property
    def slow_roll_range_rpm(self) -> tuple[float, float] | None:
        return None if self.slow_roll_to_rpm is None else (self.slow_roll_from_rpm or 0.0, self.slow_roll_to_rpm)

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        if self.slow_roll_from_rpm is not None and self.slow_roll_from_rpm >= (self.slow_roll_to_rpm or 0):
            raise ValueError("the slow-roll range must end above its start; give the lower speed first")
        return self

    @model_validator(mode="after")
    def _one_reference(self) -> Self:
        if self.no_keyphasor and (self.keyphasor or self.index or self.speed_column):
            raise ValueError("`no_keyphasor` takes the speed from the vibration; name no other reference with it")
        return self
