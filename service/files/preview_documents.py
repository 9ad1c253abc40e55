"""What the preview of an import reports."""

from typing import Literal, Self

from daq.files.corrections import RecordingRole, Source, TableRole, Taken
from service.files.options import FileOptions
from service.models import Interval, Model, ResultWarning
from service.probes.outline import Outline


class Understood(Model):
    value: str
    """Empty where nothing says. Values that differ from row to row are listed with commas."""
    source: Source
    """The file states it, it was assumed, an option gave it, or it is from the rig's config."""
    choices: list[str] = []
    """The units that are allowed, where only some are."""

    @classmethod
    def of(cls, taken: Taken, choices: tuple[str, ...] = ()) -> Self:
        return cls(value=taken.value, source=taken.source, choices=list(choices))


class ColumnPreview(Model):
    key: str
    """Names this column in the option `columns`."""
    header: str
    role: Literal[TableRole, RecordingRole]
    role_source: Source
    used: bool
    settings: dict[str, Understood] = {}
    """Those of `channel`, `order`, `unit`, `amplitude`, `phase` and `quantity` that a column of this role has."""
    cells: list[str] = []
    """A table's first rows."""
    waveform: Outline | None = None
    """A few turns from the middle of a recording. Without a sample rate, its `span_ms` counts samples."""


class ChannelPreview(Model):
    """Some of the 1X points that would be stored."""

    name: str
    unit: str
    rpm: list[float]
    amplitude_pp: list[float]
    phase_lag_deg: list[float] | None


class ImportPreview(Model):
    file_name: str
    read_as: Literal["table", "recording"]
    options: FileOptions
    """The given options, and any that the preview proposes. An import with these stores what is shown here."""
    problem: str | None = None
    """Why the file cannot be imported like this, and what to correct."""
    columns: list[ColumnPreview] = []
    first_lines: list[str] = []
    """Of a text in which no columns were found."""
    rate_hz: float | None = None
    rate_source: Source | None = None
    duration_s: float | None = None
    speed_from: str | None = None
    """What gives a recording's speed, in words."""
    point_count: int = 0
    speed_range_rpm: Interval | None = None
    channels: list[ChannelPreview] = []
    warnings: list[ResultWarning] = []
