"""Put the user's word on single channels in place of what a recording says."""

from collections.abc import Mapping
from dataclasses import replace
from typing import get_args

from daq.errors import FileFormatError
from daq.files.corrections import ColumnOptions, RecordingRole, unit_with_quantity
from daq.files.reading import Note, listed
from daq.files.recordings.contents import is_named
from daq.files.recordings.recording import Recording
from daq.units import tidy_unit

SETTINGS: dict[str, tuple[str, ...]] = {
    "vibration": ("channel", "unit", "quantity"),
    "speed": ("unit",),
    "time": ("unit",),
}
"""What can be said of a channel, by its role."""


def correct_channels(recording: Recording, corrections: Mapping[str, ColumnOptions]) -> None:
    """Give its channels their new names and units. The times have been taken out already."""
    channels = {each.name: each for each in recording.info.channels}
    for key, own in corrections.items():
        if own.role and own.role not in get_args(RecordingRole):
            raise FileFormatError(
                f"a recording has no channel of {own.role}. If it is a response table, set `read_as` to table."
            )
        if any(is_named(axis, key) for axis in recording.axes):
            own.check_suits(key, "time", SETTINGS["time"])
            continue
        if not recording.has(key):
            raise FileFormatError(f"there is no channel {key!r:.60}. In `columns`, choose from {listed(channels)}.")
        if own.role == "time":
            raise FileFormatError(f"{key!r:.60} cannot give the times of this file. Give the rate with `rate_hz`.")
        own.check_suits(key, "a channel of a recording", SETTINGS["vibration"])
        channel = channels[name := recording.find(key)]
        unit = tidy_unit(own.unit) if own.unit else channel.unit
        if channel.unit and unit != channel.unit:
            found = f"{name!r:.60} says {channel.unit}, but was read as {unit}."
            recording.notes.append(Note("header_overridden", f"{found} Omit it in `columns` to trust the file."))
        unit = unit_with_quantity(name, unit, own.quantity) if own.quantity else unit
        channels[name] = replace(channel, name=own.channel or name, unit=unit)
    names = [each.name for each in channels.values()]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise FileFormatError(f"two channels are named {twice!r:.60}. Give each its own name in `columns`.")
    recording.info = replace(recording.info, channels=tuple(channels.values()))


def by_channel(recording: Recording, corrections: Mapping[str, ColumnOptions]) -> dict[str, ColumnOptions]:
    """The corrections of a corrected recording, by the names that its channels have now."""
    named = {own.channel or key: own for key, own in corrections.items()}
    return {recording.find(name): own for name, own in named.items() if recording.has(name)}
