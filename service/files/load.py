"""Read any file that a user offers."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from analysis.casing import shaft_slow_roll
from analysis.tracking import compensate, find_own_slow_roll, find_slow_roll
from daq import FileFormatError
from daq.files import column_names, is_recording
from daq.units import motion_of, with_motion, without_motion
from service.config.rig import RigConfig
from service.errors import InputError, naming
from service.files.measurement import Measurement
from service.files.options import FileOptions
from service.files.recordings import Progress, measure_recording, open_with
from service.files.references import names_a_keyphasor
from service.files.tables import measure_table
from service.probes.units import casing_of
from service.progress import stage

Measure = Callable[[Path, FileOptions, RigConfig | None, str, Progress | None], Measurement]

_OF_A_TABLE = re.compile(r"ampl|phase(?!r)|(?<![a-z])(?:amp|lag|re|im)(?![a-z])", re.IGNORECASE)
MIN_RATE_HZ = 200
"""A table with a row for each revolution stays below this up to 12,000 rpm."""


def load_measurement(
    path: str | os.PathLike[str],
    options: FileOptions,
    *,
    rig: RigConfig | None = None,
    shown_as: str | None = None,
    slow_roll_path: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    is_waveform: bool = False,
    track: Measure = measure_recording,
) -> Measurement:
    """Read a table, or track a recording. Text is a recording if it has a keyphasor, or the sample rate of a waveform.

    Args:
        rig: Turns a recording's volts into µm, and supplies the keyphasor and tracking settings that `options` omits.
        shown_as: The file's name in messages.
        slow_roll_path: Another run, read with the same options, whose slow-roll vectors are subtracted.
        progress: Is told now and then how far a long recording has come.
        is_waveform: The file is known to be a recording, so it is never read as a table.
        track: What measures the file if it is a recording.
    """
    name = shown_as or str(path)
    measure = track if is_waveform else partial(_measure, track)

    def read(path: str | os.PathLike[str], name: str) -> Measurement:
        with stage(f"Reading {name}"):
            return _with_quantity(measure(Path(path), options, rig, name, progress), options, name)

    measurement = read(path, name)
    if slow_roll_path is not None:
        other = read(slow_roll_path, str(slow_roll_path))
        return _compensated(measurement, other, options, str(slow_roll_path))
    if options.slow_roll or options.slow_roll_range_rpm:
        return _compensated(measurement, measurement, options, name)
    return measurement


def _measure(
    track: Measure, path: Path, options: FileOptions, rig: RigConfig | None, name: str, progress: Progress | None
) -> Measurement:
    roles = {each.role for each in options.columns.values()}
    if options.read_as == "table" or (roles & {"amplitude", "re"} and not options.read_as):
        return measure_table(path, options, name)
    if (
        options.read_as == "recording"
        or "vibration" in roles
        or options.keyphasor is not None
        or options.no_keyphasor
        or (rig and options.rate_hz)
        or is_recording(path, shown_as=name)
    ):
        return track(path, options, rig, name, progress)
    try:
        table = measure_table(path, options, name)
        if table.has_phase or not _is_sampled(path, options):
            return table
    except FileFormatError:
        if not (_lists_a_keyphasor(path, options) or _is_sampled(path, options)):
            raise
    return track(path, options, rig, name, progress)


def _with_quantity(measurement: Measurement, options: FileOptions, name: str) -> Measurement:
    """The user's word goes before a channel's name and the file's title. A unit of motion needs none."""
    if options.quantity is None or options.has_own_quantities:  # The readers have then settled each channel.
        return measurement
    units = {
        channel: with_motion(without_motion(unit), options.quantity) for channel, unit in measurement.units.items()
    }
    if all(motion_of("", unit) != options.quantity for unit in units.values()):
        unit = next(iter(units.values()))
        raise InputError(
            f"{name}: it is in {unit}, which is no {options.quantity}. Omit `quantity`, or give the true `unit`."
        )
    return replace(measurement, units=units)


def _is_sampled(path: Path, options: FileOptions) -> bool:
    """Whether text has rows at a rate that only a waveform has. A column of rpm alone does not make it a table."""
    try:
        if any(_OF_A_TABLE.search(each) for each in column_names(path, options.encoding)):
            return False
        with open_with(path, options, options.rate_hz) as recording:
            return MIN_RATE_HZ <= recording.info.sample_rate_hz <= 2 * recording.sample_count
    except (FileFormatError, InputError):
        return False


def _lists_a_keyphasor(path: Path, options: FileOptions) -> bool:
    """Whether text that is no table has samples of a channel that is named like a keyphasor."""
    try:
        names = column_names(path, options.encoding)
    except FileFormatError:
        return False
    return any(map(names_a_keyphasor, names)) and not any(_OF_A_TABLE.search(each) for each in names)


def _compensated(measurement: Measurement, source: Measurement, options: FileOptions, source_name: str) -> Measurement:
    if not (measurement.has_phase and source.has_phase):
        raise InputError(
            f"{source_name}: slow roll is subtracted as a vector, which needs phases. Export or record them."
        )
    for channel, unit in measurement.units.items():
        if source.units.get(channel, unit) != unit:
            raise InputError(f"{source_name}: {channel!r} is in {source.units[channel]!r}, not {unit!r}. Use one unit.")
    revolutions = measurement.revolutions
    with naming(source_name):
        find = find_own_slow_roll if source is measurement else find_slow_roll
        finest = source.points if source.revolutions is None else source.revolutions
        slow_roll = shaft_slow_roll(finest, casing_of(source.rig), lambda each: find(each, options.slow_roll_range_rpm))
        return replace(
            measurement,
            points=compensate(measurement.points, slow_roll),
            revolutions=None if revolutions is None else compensate(revolutions, slow_roll),
            slow_roll=slow_roll,
        )
