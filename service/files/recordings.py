"""Track a recording as a stream, so that memory grows only by the results."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis import AnalysisError, Flag, Notice
from analysis.tracking import SpeedEstimate, Track, Tracker, count_marks, speed_steps
from daq import SourceChannel
from daq.files import ColumnOptions, Note, Recording, is_table, open_recording, tidy_unit
from daq.files.corrections import unit_with_quantity
from daq.files.recordings.corrections import by_channel
from daq.units import with_motion, without_motion
from service.config.rig import Probe, RigConfig
from service.errors import InputError, naming
from service.files.measurement import Measurement
from service.files.options import FileOptions
from service.files.probe_channels import without_counters
from service.files.references import Reference, choose_reference, estimated_speed, is_speed, note_no_phase
from service.models import as_warnings
from service.probes.recorded import UnreadableRigError, check_same_sensors, recorded_rig
from service.probes.trackers import build_tracker, tracked_channel
from service.progress import stage

Progress = Callable[[str], None]

_VALUES_PER_BLOCK = 2**19
_PROGRESS_EVERY_S = 2.0
_DEFAULT_ORDERS = (1.0, 2.0, 3.0)


def open_with(path: Path, options: FileOptions, rate_hz: float | None, name: str | None = None) -> Recording:
    if options.rate_hz is None and options.read_as != "recording" and is_table(path, options.encoding):
        raise InputError(
            f"{name or path}: it is a response table, so it has no samples to track. "
            "Identify its critical speeds, or import it, without `keyphasor`."
        )
    reading = options.model_dump(include={"encoding", "decimal", "group"})
    return open_recording(path, sample_rate_hz=rate_hz, shown_as=name, columns=options.column_options, **reading)


def measure_recording(
    path: Path, options: FileOptions, rig: RigConfig | None, name: str, progress: Progress | None
) -> Measurement:
    with open_with(path, options, options.rate_hz, name) as recording:
        rig = rig_for(recording, options, rig)
        reference = choose_reference(recording, options, rig)
        return track_recording(
            recording, reference, probes_of(recording, reference, options, rig), options, rig, progress
        )


def track_recording(
    recording: Recording,
    reference: Reference,
    probes: dict[str, Probe | None],
    options: FileOptions,
    rig: RigConfig | None,
    progress: Progress | None,
) -> Measurement:
    inputs = [with_given_unit(recording, each, options) for each in recording.select(list(probes)).channels]
    orders = sorted({1.0, *(options.orders or (rig.tracking.orders if rig else _DEFAULT_ORDERS))})
    try:
        channels = [tracked_channel(each, probes[each.name]) for each in inputs]
        tracker = build_tracker(recording.info.sample_rate_hz, reference.settings, channels, orders, rig)
        revolutions, notices = _tracked(tracker, recording, reference, list(probes), progress)
    except (AnalysisError, InputError) as error:
        raise InputError(f"{recording.name}: {error}{recording.omissions}") from None
    step_rpm = options.step_rpm or (rig.tracking.step_rpm if rig else _default_step_rpm(revolutions))
    units = {each.name: probe.unit if (probe := probes[each.name]) else each.unit for each in inputs}
    points = speed_steps(revolutions, step_rpm)
    if len(points) == 1 and not (points.flags & Flag.LOW_AMPLITUDE.value).any():
        # Single turns may be too noisy for a phase where their average is not.
        notices = [each for each in notices if each.code != "low_amplitude"]
    return Measurement(
        units,
        points,
        revolutions,
        as_warnings([*recording.notes, *notices]),
        points.has_phase,
        step_rpm=step_rpm,
        rig=rig,
    )


def with_given_unit(recording: Recording, channel: SourceChannel, options: FileOptions) -> SourceChannel:
    """The options for all channels, where this one has no correction of its own."""
    own = by_channel(recording, options.column_options).get(recording.find(channel.name), ColumnOptions())
    unit = tidy_unit(options.unit) if options.unit and not own.unit else channel.unit
    if own.quantity:
        with naming(recording.name):
            unit = unit_with_quantity(channel.name, unit, own.quantity)
    elif options.quantity and options.has_own_quantities:
        unit = with_motion(without_motion(unit), options.quantity)
    return replace(channel, unit=unit)


def rig_for(recording: Recording, options: FileOptions, given: RigConfig | None) -> RigConfig | None:
    """A given config may correct a sensitivity. It may not take an accelerometer's volts for displacement."""
    if given is None:
        return None if options.unit else recorded_rig(recording.properties, recording.name)
    with suppress(UnreadableRigError):
        check_same_sensors(recorded_rig(recording.properties, recording.name), given, recording.name)
    return given


def probes_of(
    recording: Recording, reference: Reference, options: FileOptions, rig: RigConfig | None
) -> dict[str, Probe | None]:
    """The channels to track, each with the rig's probe if it is one."""
    taken = [recording.find(name) for name in reference.channels]
    known = {recording.find(p.name): p for p in (rig.probes if rig else ()) if recording.has(p.name)}
    corrections = by_channel(recording, options.column_options)
    roles = {name: own.role for name, own in corrections.items() if own.role}
    if options.channels:
        names = [recording.find(name) for name in options.channels]
    elif rig is None:
        names = _vibration_channels(recording, [*taken, *reference.others, *roles])
    else:
        names = list(known) or [recording.find(rig.probes[0].name)]
        if absent := [probe.name for probe in rig.probes if probe not in known.values()]:
            recording.notes.append(
                Note("left_out", f"The file lacks the rig's probes {', '.join(absent)}. Check the names.")
            )
    if roles:
        wanted = {name for name in names if name not in roles} | {name for name in roles if roles[name] == "vibration"}
        names = [name for name in recording.info.names if name in wanted]
    names = [name for name in names if name not in taken]
    for name in set(names) & set(known) & set(corrections):
        if corrections[name].quantity not in (None, measured := known[name].rated.per.quantity):
            raise InputError(
                f"{recording.name}: the rig's {name} measures {measured}. Omit its quantity in `columns`, or read the "
                "file without the rig's config."
            )
    if not names:
        raise InputError(
            f"{recording.name}: it has no channel besides the keyphasor {reference.settings.name!r}. Record a "
            "probe too. If each channel has its own file, give their folder, or a ZIP file of them."
            f"{recording.omissions}"
        )
    return {known[name].name if name in known else name: known.get(name) for name in names}


def _vibration_channels(recording: Recording, taken: list[str]) -> list[str]:
    """A logged speed has no 1X worth fitting."""
    others = [each for each in recording.info.channels if each.name not in taken]
    speeds = [each.name for each in others if is_speed(each)]
    if speeds:
        message = f"Left out {', '.join(speeds)}: a speed is no vibration. To track it anyway, name it in `channels`."
        recording.notes.append(Note("left_out", message))
    return without_counters(recording, [each.name for each in others if each.name not in speeds])


def _tracked(
    tracker: Tracker, recording: Recording, reference: Reference, probes: list[str], progress: Progress | None
) -> tuple[Track, list[Notice]]:
    """The revolutions, and the warnings about them."""
    estimate = None if reference.channels else estimated_speed(recording, probes)
    revolutions = _run(tracker, recording, reference, estimate, probes, progress)
    if not revolutions.has_phase:
        recording.notes.append(note_no_phase(reference))
    if estimate is not None:
        guessed = np.interp(revolutions.time_s, estimate.time_s, estimate.extrapolated) > 0
        revolutions.flags[:, guessed] |= Flag.NOT_SETTLED.value
        return revolutions, [*estimate.warnings, *(each for each in tracker.warnings if each.code != "speed_uncertain")]
    settings = reference.settings
    if revolutions.has_phase and settings.pulses_per_turn == 1 and (marks := count_marks(revolutions)) > 1:
        raise InputError(
            f"{settings.name!r} pulses {marks} times for each cycle of the vibration. Set `pulses_per_turn` to "
            f"{marks}, and for an encoder name its `index` too."
        )
    return revolutions, list(tracker.warnings)


def _run(
    tracker: Tracker,
    recording: Recording,
    reference: Reference,
    estimate: SpeedEstimate | None,
    probes: list[str],
    progress: Progress | None,
) -> Track:
    parts, names, rows = [], [*reference.channels, *probes], len(reference.channels)
    next_report_s = time.monotonic() + _PROGRESS_EVERY_S
    with stage(f"Tracking {recording.name}") as reached:
        for block in recording.blocks(_VALUES_PER_BLOCK // len(names), channels=names, keep_missing=True):
            if estimate is None:
                key = reference.scale * block.samples[0] if rows == 1 else block.samples[:rows]
            else:
                key = estimate.at(np.arange(block.first_sample, block.end_sample) / recording.info.sample_rate_hz)
            if len(part := tracker.feed(key, block.samples[rows:], block.first_sample)):
                parts.append(part)
            reached(block.end_sample / recording.sample_count)
            if progress and time.monotonic() > next_report_s:
                progress(f"Tracking {recording.name}: {block.end_sample / recording.sample_count:.0%}")
                next_report_s = time.monotonic() + _PROGRESS_EVERY_S
    revolutions = Track.join([*parts, tracker.finish()])
    if not len(revolutions):
        raise InputError(
            f"{reference.settings.name!r} marks no whole turn. Check that it is the keyphasor, and that the rotor "
            "turned."
        )
    if not np.isfinite(revolutions.vectors).any():
        raise InputError("no probe has a whole turn of samples. Check the export.")
    return revolutions


def _default_step_rpm(revolutions: Track) -> float:
    """A round figure that gives about a hundred steps, each wider than a few turns and than the jitter."""
    fastest = float(revolutions.rpm.max())
    span_rpm = fastest - float(revolutions.rpm.min())
    wanted = max(span_rpm / min(150, max(1, len(revolutions) / 3)), fastest / 400)
    decade = 10.0 ** math.floor(math.log10(wanted))
    return next(step * decade for step in (1, 2, 2.5, 5, 10) if step * decade >= wanted)
