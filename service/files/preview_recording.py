"""The channels of a recording in the preview of its import."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from daq import FileFormatError, SourceChannel
from daq.files import ColumnOptions, Recording
from daq.files.corrections import RecordingRole, Source, Taken
from daq.files.recordings.contents import ROW_UNIT, is_named
from daq.files.recordings.corrections import by_channel
from daq.units import SECONDS_PER, motion_of, without_motion
from service.config.rig import Probe, RigConfig
from service.errors import InputError
from service.files.load import MIN_RATE_HZ
from service.files.measurement import Measurement
from service.files.options import ColumnCorrection, FileOptions
from service.files.preview_documents import ColumnPreview, ImportPreview, Understood
from service.files.recordings import Progress, open_with, probes_of, rig_for, track_recording, with_given_unit
from service.files.references import (
    SPEED_UNITS,
    Reference,
    choose_reference,
    note_assumed_keyphasor,
    pulse_channels,
    speed_unit_of,
)
from service.models import as_warnings
from service.probes.outline import outline

_ANY_RATE_HZ = 1000.0
"""Lets a file that states no rate be looked at."""
_SHOWN_TURNS, _SHOWN_S, _MOST_SAMPLES, _SHOWN_VALUES = 5, 0.5, 2**16, 300


def looks_recorded(path: Path, options: FileOptions) -> bool:
    """Whether a text that is no table has the sample rate of a waveform, or a channel of pulses."""
    with suppress(FileFormatError, InputError), open_with(path, options, options.rate_hz) as recording:
        return recording.info.sample_rate_hz >= MIN_RATE_HZ or bool(pulse_channels(recording))
    with suppress(FileFormatError, InputError), open_with(path, options, _ANY_RATE_HZ) as recording:
        return bool(pulse_channels(recording))
    return False


class RecordingPreviewer:
    """Stands in for `measure_recording`, and fills in the preview as far as that gets. The file is opened once."""

    def __init__(self, preview: ImportPreview) -> None:
        self._preview = preview
        self._rig: RigConfig | None = None
        self._reference: Reference | None = None
        self._probes: dict[str, Probe | None] | None = None

    def __call__(
        self, path: Path, options: FileOptions, rig: RigConfig | None, name: str, progress: Progress | None
    ) -> Measurement:
        self._preview.read_as = "recording"
        try:
            recording = open_with(path, options, options.rate_hz, name)
        except (FileFormatError, InputError):
            self._describe_refused(path, options, rig)
            raise
        with recording:
            self._note_rate(recording, options)
            measurement = None
            try:
                reference, probes = self._choose(recording, options, rig)
                measurement = track_recording(recording, reference, probes, options, self._rig, progress)
            finally:
                self._describe(recording, options, measurement)
        return measurement

    def _describe_refused(self, path: Path, options: FileOptions, rig: RigConfig | None) -> None:
        """A wrong correction must not hide the channels, or it could not be put right."""
        roles = {key: ColumnCorrection(role=each.role) for key, each in options.columns.items()}
        for columns in (options.columns, *((roles, {}) if options.columns else ())):
            lenient = options.model_copy(update={"columns": columns, "rate_hz": _ANY_RATE_HZ})
            with suppress(FileFormatError), open_with(path, lenient, _ANY_RATE_HZ) as recording:
                recording.notes[:] = [each for each in recording.notes if each.code != "rate_overridden"]
                with suppress(FileFormatError, InputError):
                    self._choose(recording, lenient, rig)
                self._describe(recording, lenient, None)
                return

    def _note_rate(self, recording: Recording, options: FileOptions) -> None:
        preview, is_assumed = self._preview, any(each.code == "assumed_rate" for each in recording.notes)
        preview.rate_hz = recording.info.sample_rate_hz
        preview.rate_source = "given" if options.rate_hz else "assumed" if is_assumed else "file"
        preview.duration_s = recording.sample_count / recording.info.sample_rate_hz

    def _choose(
        self, recording: Recording, options: FileOptions, rig: RigConfig | None
    ) -> tuple[Reference, dict[str, Probe | None]]:
        """An import asks before it takes an unnamed channel for the keyphasor. Here the user sees it proposed."""
        self._rig = rig = rig_for(recording, options, rig)
        roles = {name: own.role for name, own in by_channel(recording, options.column_options).items() if own.role}
        is_said = rig or options.keyphasor or options.no_keyphasor or options.speed_column or "speed" in roles.values()
        if not is_said and len(pulses := pulse_channels(recording, roles)) == 1:
            options = options.model_copy(update={"keyphasor": pulses[0]})
            self._preview.options = self._preview.options.model_copy(update={"keyphasor": pulses[0]})
            recording.notes.append(note_assumed_keyphasor(pulses[0]))
        self._reference = choose_reference(recording, options, rig)
        self._preview.speed_from = _in_words(self._reference)
        self._probes = probes_of(recording, self._reference, options, rig)
        return self._reference, self._probes

    def _describe(self, recording: Recording, options: FileOptions, measurement: Measurement | None) -> None:
        rate_hz, corrections = recording.info.sample_rate_hz, by_channel(recording, options.column_options)
        keys = {each.channel: key for key, each in options.columns.items()}
        columns = [_axis(each, options, used=not at and not options.rate_hz) for at, each in enumerate(recording.axes)]
        for channel, samples in zip(recording.info.channels, _stretch(recording, measurement), strict=True):
            own, key = corrections.get(channel.name, ColumnOptions()), keys.get(channel.name, channel.name)
            role, source, used = self._role(recording, channel.name, own, options)
            column = ColumnPreview(key=key, header=key, role=role, role_source=source, used=used)
            column.waveform = outline(channel.name, without_motion(channel.unit), samples, rate_hz, _SHOWN_VALUES)
            if role == "vibration":
                column.settings = self._settings(recording, channel, own, options)
            elif role == "speed":
                column.settings = {"unit": Understood.of(speed_unit_of(recording, channel.name, options), SPEED_UNITS)}
            columns.append(column)
        self._preview.columns, self._preview.warnings = columns, as_warnings(recording.notes)

    def _role(
        self, recording: Recording, name: str, own: ColumnOptions, options: FileOptions
    ) -> tuple[RecordingRole, Source, bool]:
        """Also where that comes from, and whether the channel is used."""

        def names(other: str | None) -> bool:
            return other is not None and recording.has(other) and recording.find(other) == name

        reference = self._reference
        main, index = (*reference.channels, None, None)[:2] if reference else (options.keyphasor, options.index)
        given = own.role or any(map(names, (options.keyphasor, options.index, options.speed_column, *options.channels)))
        source: Source = "given" if given else "rig" if self._rig else "file"
        if names(index):
            return "index", source, True
        if names(main):
            is_speed = reference is not None and reference.settings.signal == "rpm"
            return "speed" if is_speed else "keyphasor", source if given or self._rig else "assumed", True
        if own.role in ("speed", "ignore"):
            return "speed" if own.role == "speed" else "ignore", source, False
        used = self._probes is None or any(map(names, self._probes))
        return "vibration" if used else "ignore", "assumed" if self._probes is None and not given else source, used

    def _settings(
        self, recording: Recording, channel: SourceChannel, own: ColumnOptions, options: FileOptions
    ) -> dict[str, Understood]:
        unit = channel.unit
        with suppress(InputError):
            unit = with_given_unit(recording, channel, options).unit
        is_assumed = any(each.code == "assumed_unit" for each in recording.notes)
        plain = without_motion(unit)
        quantity = Taken.first_of(own.quantity or options.quantity, motion_of(channel.name, unit), "")
        for name, probe in (self._probes or {}).items():
            if probe and recording.find(name) == channel.name and not own.quantity:
                quantity = Taken(probe.rated.per.quantity, "rig")
        settings = {
            "channel": Taken.first_of(own.channel, channel.name, ""),
            "unit": Taken.first_of((own.unit or options.unit) and plain, "" if is_assumed else plain, plain),
            "quantity": quantity,
        }
        return {name: Understood.of(each) for name, each in settings.items()}


def _axis(axis: SourceChannel, options: FileOptions, *, used: bool) -> ColumnPreview:
    own = next((each for key, each in options.columns.items() if is_named(axis, key)), ColumnCorrection())
    column = ColumnPreview(key=axis.name, header=axis.name, role="ignore", role_source="file", used=False)
    if axis.unit != ROW_UNIT:
        unit = Taken.first_of(own.unit and axis.unit, axis.unit, "s")
        column.role, column.role_source, column.used = "time", "given" if own.role else "file", used
        column.settings = {"unit": Understood.of(unit, tuple(SECONDS_PER))}
    return column


def _stretch(recording: Recording, measurement: Measurement | None) -> np.ndarray:
    """A row for each channel: a few turns from the middle, where the rotor most likely turns."""
    rate_hz, middle, span_s = recording.info.sample_rate_hz, recording.sample_count // 2, _SHOWN_S
    if measurement and (turns := measurement.revolutions):
        at = len(turns) // 2
        middle, span_s = round(turns.time_s[at] * rate_hz), _SHOWN_TURNS * 60 / turns.rpm[at]
    count = max(1, min(round(span_s * rate_hz), _MOST_SAMPLES))
    start = max(0, middle - count // 2)
    with suppress(FileFormatError):
        if blocks := list(recording.blocks(count, start, start + count, keep_missing=True)):
            return np.hstack([block.samples for block in blocks])
    return np.empty((len(recording.info.channels), 0))


def _in_words(reference: Reference) -> str:
    settings = reference.settings
    if not reference.channels:
        return "the vibration itself, which gives no phase"
    if settings.signal == "rpm":
        return f"the speed channel {settings.name!r}, which gives no phase"
    if settings.index:
        return f"the encoder {settings.name!r}, with the index {settings.index!r}"
    if settings.missing_teeth:
        return f"the {settings.pulses_per_turn}-{settings.missing_teeth} wheel {settings.name!r}"
    count = settings.pulses_per_turn
    return f"the keyphasor {settings.name!r}, with {'one pulse' if count == 1 else f'{count} pulses'} a turn"
