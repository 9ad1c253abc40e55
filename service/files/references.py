"""Choose what gives a recording's speed: pulses, a speed channel, or the vibration itself."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from analysis import AnalysisError
from analysis.conventions import RAD_S_PER_RPM
from analysis.tracking import (
    KeyphasorSettings,
    SpeedEstimate,
    estimate_speed,
    find_wheel,
    track_revolutions,
)
from daq import SourceChannel
from daq.files import Note, Recording, tidy_unit
from daq.files.corrections import Taken
from daq.files.recordings.corrections import by_channel
from service.config.rig import Keyphasor, RigConfig
from service.errors import InputError
from service.files.options import FileOptions
from service.probes.trackers import keyphasor_settings

NO_PHASE_REFERENCE = "no_phase_reference"
NO_WEIGHTS = "has no phase reference, so it cannot give weights. Record a once-per-turn pulse with the vibration."
NO_ZERO = (
    "has several equal pulses a turn, so its phase counts from any one of them and cannot give weights. "
    "Use one mark a turn, an index or a missing tooth."
)

_KEYPHASOR = re.compile(r"(?<![a-z])(?:key(?:[_ -]?phasor)?|kph?|tach(?:o|ometer)?)(?![a-z])", re.IGNORECASE)
_SPEED = re.compile(r"(?:(?:rotor|shaft|motor)[_ ]?)?(?:speed|rpm|drehzahl)(?:[_ ](rpm|hz))?", re.IGNORECASE)
SPEED_UNITS = ("rpm", "Hz", "rad/s")
_RPM_PER = {"rpm": 1.0, "1/min": 1.0, "r/min": 1.0, "hz": 60.0, "rad/s": 1 / RAD_S_PER_RPM}
_STRETCH_S, _MAX_STRETCH = 5.0, 2**17
"""How much of a channel is looked at to tell what it holds: enough for a lock at slow roll."""
_ESTIMATE_RATE_HZ = 1500
_MAX_ESTIMATE_S, _MAX_ESTIMATE_CHANNELS = 1200, 8
"""The speed is estimated from the whole recording in memory, which these keep under 1 GB."""


@dataclass(frozen=True)
class Reference:
    """The speed reference of one recording.

    Attributes:
        channels: What the tracker reads for it: none, one, or an encoder and its index.
        others: Channels of pulses that are not used, and are no probes either.
        scale: Turns a speed channel's values into rpm.
    """

    settings: KeyphasorSettings
    channels: tuple[str, ...]
    others: tuple[str, ...] = ()
    scale: float = 1.0


def names_a_keyphasor(text: str) -> bool:
    return _KEYPHASOR.search(text) is not None


def is_speed(channel: SourceChannel) -> bool:
    return channel.unit.lower() in ("rpm", "1/min", "r/min") or _SPEED.fullmatch(channel.name) is not None


def keyphasor_wanted(recording: Recording, likely: Sequence[str] = ()) -> InputError:
    hint = f" {' and '.join(map(repr, likely))} may be it." if likely else ""
    return InputError(
        f"{recording.name}: it is a recording. Name its once-per-turn channel with `keyphasor`, "
        f"one of: {', '.join(recording.info.names)}.{hint} If it has none, set `no_keyphasor`."
    )


def pulse_channels(recording: Recording, without: Collection[str] = ()) -> list[str]:
    """The channels that are named like a keyphasor, or else those that hold pulses."""
    channels = [each for each in recording.info.channels if each.name not in without]
    named = [each.name for each in channels if names_a_keyphasor(each.name) and not is_speed(each)]
    return named or [each.name for each in channels if _has_pulses(recording, each.name)]


def choose_reference(recording: Recording, options: FileOptions, rig: RigConfig | None) -> Reference:
    """What the options name, or else the rig's keyphasor, or else the best that the recording has."""
    if options.no_keyphasor:
        return Reference(KeyphasorSettings(signal="rpm", name="the estimate"), (), tuple(pulse_channels(recording)))
    roles = {name: own.role for name, own in by_channel(recording, options.column_options).items() if own.role}
    speed = next((name for name, role in roles.items() if role == "speed"), options.speed_column)
    if speed and not options.keyphasor:
        return _of_speed(recording, speed, options, pulse_channels(recording))
    if (name := options.keyphasor or (rig.keyphasor.name if rig else None)) is not None:
        if is_speed(recording.select([name]).channels[0]) and not _has_pulses(recording, name):
            return _of_speed(recording, name, options, ())
        return _of_pulses(recording, name, options, rig)
    if pulses := pulse_channels(recording, roles):
        if len(pulses) > 1 or not names_a_keyphasor(pulses[0]):
            raise keyphasor_wanted(recording, pulses)
        recording.notes.append(note_assumed_keyphasor(pulses[0]))
        return _of_pulses(recording, pulses[0], options, rig)
    speeds = [each.name for each in recording.info.channels if is_speed(each) and each.name not in roles]
    if len(speeds) > 1:
        raise InputError(f"{recording.name}: {', '.join(speeds)} are all speeds. Name the shaft's with `speed_column`.")
    if speeds:
        return _of_speed(recording, speeds[0], options, ())
    return Reference(KeyphasorSettings(signal="rpm", name="the estimate"), ())


def note_assumed_keyphasor(name: str) -> Note:
    message = f"Took {name!r} for the once-per-turn channel. If it is not, name the right one with `keyphasor`."
    return Note("assumed_keyphasor", message)


def note_no_phase(reference: Reference) -> Note:
    source = f"the channel {reference.channels[0]!r}" if reference.channels else "the vibration"
    return Note(
        NO_PHASE_REFERENCE,
        f"The speed comes from {source}, which gives amplitudes and critical speeds but no phase. "
        f"The recording {NO_WEIGHTS}",
    )


def estimated_speed(recording: Recording, probes: Sequence[str]) -> SpeedEstimate:
    """From the probes, averaged down to a rate that is enough for 1X."""
    rate_hz, names = recording.info.sample_rate_hz, probes[:_MAX_ESTIMATE_CHANNELS]
    if recording.sample_count > _MAX_ESTIMATE_S * rate_hz:
        raise InputError(
            f"without a keyphasor or a speed channel, a recording may last {_MAX_ESTIMATE_S // 60} minutes. Cut it."
        )
    factor = max(1, int(rate_hz // _ESTIMATE_RATE_HZ))
    parts = []
    for block in recording.blocks(factor * 2**13, channels=names, keep_missing=True):
        skip = -block.first_sample % factor
        count = max(0, block.samples.shape[1] - skip) // factor
        means = block.samples[:, skip : skip + count * factor].reshape(len(names), count, factor).mean(axis=2)
        parts.append(((block.first_sample + skip) // factor, means))
    rows = np.full((len(names), max((first + means.shape[1] for first, means in parts), default=0)), np.nan)
    for first, means in parts:
        rows[:, first : first + means.shape[1]] = means
    return estimate_speed(rows, rate_hz / factor)


def speed_unit_of(recording: Recording, name: str, options: FileOptions) -> Taken:
    own = by_channel(recording, options.column_options).get(recording.find(name))
    in_name = (found := _SPEED.fullmatch(name)) and found[1]
    given = (own and own.unit) or options.speed_unit
    return Taken.first_of(given and tidy_unit(given), recording.select([name]).channels[0].unit or in_name, "rpm")


def _of_speed(recording: Recording, name: str, options: FileOptions, others: Sequence[str]) -> Reference:
    channel = recording.select([name]).channels[0]
    if (unit := speed_unit_of(recording, name, options).value.lower()) not in _RPM_PER:
        raise InputError(
            f"{recording.name}: the speed {name!r} is in {channel.unit}. Convert it to rpm, give its `speed_unit`, or "
            "take the speed from the vibration with `no_keyphasor`."
        )
    return Reference(KeyphasorSettings(signal="rpm", name=name), (name,), tuple(others), _RPM_PER[unit])


def _of_pulses(recording: Recording, name: str, options: FileOptions, rig: RigConfig | None) -> Reference:
    given = options.model_dump(include={"polarity", "pulses_per_turn", "missing_teeth", "index"})
    given |= {"name": name, "threshold_v": options.threshold, "hysteresis_v": options.hysteresis}
    base = rig.keyphasor if rig else Keyphasor()
    if base.index and name != base.name:
        base = base.model_copy(update={"index": None, "pulses_per_turn": 1})
    keyphasor = base.model_copy(update={key: value for key, value in given.items() if value is not None})
    names = (name, keyphasor.index) if keyphasor.index else (name,)
    try:
        settings = keyphasor_settings(keyphasor, recording.select(names[-1:]).channels[0])
    except AnalysisError as error:
        raise InputError(f"{recording.name}: {error}") from None
    if not (rig or settings.index or options.missing_teeth is not None):
        settings = _with_wheel(recording, settings)
    return Reference(settings, names)


def _with_wheel(recording: Recording, settings: KeyphasorSettings) -> KeyphasorSettings:
    """A wheel that was not announced. A keyphasor that drops every tenth pulse looks the same, so the probes decide."""
    rate_hz, row = recording.info.sample_rate_hz, recording.info.names.index(recording.find(settings.name))
    for samples in _stretches(recording, recording.info.names):
        if (found := find_wheel(samples[row], rate_hz)) is None or len(samples) < 2:
            continue
        teeth, missing = found
        if settings.pulses_per_turn not in (1, teeth, teeth - missing):
            continue
        wheel = replace(settings, pulses_per_turn=teeth, missing_teeth=missing)
        with suppress(AnalysisError):
            turns = track_revolutions(
                samples[row], np.delete(samples, row, 0), rate_hz, settings=wheel, orders=(1, teeth)
            )
            once, per_tooth = np.nansum(np.abs(turns.vectors) / (turns.direct_pp[:, None] + 1e-30), axis=(0, 2))
            if once > per_tooth:
                message = (
                    f"Took {settings.name!r} for a {teeth}-{missing} wheel, so phase counts from the first tooth after "
                    "the gap. If it is not one, set `missing_teeth` to 0."
                )
                recording.notes.append(Note("assumed_wheel", message))
                return wheel
    return settings


def _has_pulses(recording: Recording, name: str) -> bool:
    return any(
        _are_pulses(samples) or _are_pulses(-samples) or find_wheel(samples, recording.info.sample_rate_hz)
        for (samples,) in _stretches(recording, [name])
    )


def _are_pulses(samples: NDArray[np.float64]) -> bool:
    """Whether steep upward pulses of one height come regularly. The tracker's own search takes seconds on vibration."""
    ranked = np.sort(samples)
    base, top = ranked[len(ranked) // 4], ranked[-min(4, len(ranked))]
    high, low = samples > base + 0.6 * (top - base), samples < base + 0.3 * (top - base)
    settled = np.flatnonzero(high | low)
    intervals = np.diff(settled[1:][np.diff(high[settled].astype(int)) > 0])
    regular = intervals[1:][np.abs(np.diff(intervals)) <= 0.2 * intervals[1:] + 1]
    # A sine wave spends a sixth of its time between the two levels. A rotor that knocks at a critical soon stops.
    return len(settled) > 0.92 * len(samples) and len(regular) >= 3 and regular.sum() > 0.3 * len(samples)


def _stretches(recording: Recording, names: Sequence[str]) -> Iterator[NDArray[np.float64]]:
    """From the middle of the recording, and from near either end, in case the rotor stood still."""
    total = recording.sample_count
    count = min(total, _MAX_STRETCH, 2**22 // len(names), max(2**14, round(_STRETCH_S * recording.info.sample_rate_hz)))
    for start in dict.fromkeys(round(share * (total - count)) for share in (0.5, 0.1, 0.9)):
        blocks = recording.blocks(count, start, start + count, channels=names, keep_missing=True)
        if (block := max(blocks, key=lambda each: each.samples.shape[1], default=None)) is not None:
            yield np.nan_to_num(block.samples, posinf=0, neginf=0)
