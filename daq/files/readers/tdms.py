"""TDMS recordings, read a window at a time through npTDMS."""

import logging
import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager
from numpy.typing import NDArray

from daq.errors import FileFormatError
from daq.files import limits
from daq.files.readers.tdms_segments import ChannelReader, SoundPart
from daq.files.reading import Note, cut_off, folded, left_out, listed, parsing
from daq.files.recordings.contents import Contents, Hints, without_axes
from daq.files.recordings.timebase import Timebase
from daq.files.recordings.writer import GAP_COLUMNS, GAPS_GROUP, SAMPLES_GROUP
from daq.files.recordings.zero_tail import LOOK_BACK, breaks_off, ends_in_zeros
from daq.source import SourceChannel
from daq.units import SECONDS_PER, split_unit, tidy_unit

_WINDOW_VALUES = 2**19


def read(path: Path, hints: Hints, resources: ExitStack) -> Contents:
    log_manager.set_level(logging.ERROR)  # It would print what our notes say better.
    with parsing("TDMS"):
        tdms, file, zeroed = _open_without_false_zeros(path, resources)
        channels, notes = _choose(tdms, hints.group)
        limits.check_channels(len(channels))
        count = min(map(len, channels))
        if zeroed:
            notes.append(ends_in_zeros(count))
        elif _is_cut(tdms, file):
            notes.append(cut_off(f"its first {count:,} samples were read"))
        elif count < max(map(len, channels)):
            notes.append(cut_off(f"its channels differ in length, and the {count:,} samples that all have were read"))
        contents = Contents(
            _described(channels),
            count,
            _Window([ChannelReader(tdms, channel, file) for channel in channels], count),
            Timebase(_rate_hz(channels[0]), _jumps(tdms) if channels[0].group_name == SAMPLES_GROUP else ()),
            notes,
            {name: str(value) for name, value in tdms.properties.items()},
        )
    return without_axes(contents, hints) if _rate_hz(channels[0]) is None else contents


def _open_without_false_zeros(path: Path, resources: ExitStack) -> tuple[Any, SoundPart, bool]:
    """Also says whether zeros at the end were left out. In a file that is otherwise whole, they may be true samples."""
    # Given a file object, npTDMS ignores any index file, which is stale after a crash.
    file = resources.enter_context(SoundPart(path))
    if not file.trailing_zeros:
        return TdmsFile.open(file), file, False
    shorter_file = resources.enter_context(SoundPart(path, without_zeros=True))
    shorter = TdmsFile.open(shorter_file)
    try:
        whole = TdmsFile.open(file)
    except Exception:  # The zeros begin within the description of the last segment.
        return shorter, shorter_file, True
    kept = {channel.path: len(channel) for group in shorter.groups() for channel in _numeric(group)}
    ending_in_zeros = [c for group in whole.groups() for c in _numeric(group) if len(c) > kept.get(c.path, 0)]

    def is_false(channel: Any) -> bool:
        reader, end = ChannelReader(whole, channel, file), kept.get(channel.path, 0)
        if not end:
            return False
        zero = reader.read(len(channel) - 1, len(channel))[0]  # Scaling may have moved it.
        return breaks_off(reader.read(max(0, end - LOOK_BACK), end), zero, len(channel) - end)

    if ending_in_zeros and (_is_cut(whole, file) or any(map(is_false, ending_in_zeros))):
        return shorter, shorter_file, True
    return whole, file, False


def _is_cut(tdms: Any, file: SoundPart) -> bool:
    """A last segment of unknown length is whole if every channel has all its values in it."""
    status = tdms.file_status
    lengths = (status.channel_statuses or {}).values() if status.incomplete_final_segment else ()
    return file.cut or any(each.read_length < each.expected_length for each in lengths)


def _numeric(group: Any) -> list[Any]:
    return [channel for channel in group.channels() if len(channel) and channel.dtype.kind in "biuf"]


class _Window:
    """Reads ahead while reading goes straight on: a call into npTDMS costs as much as thousands of samples."""

    def __init__(self, readers: Sequence[ChannelReader], count: int) -> None:
        self._readers = readers
        self._count = count
        self._held: dict[int, tuple[int, NDArray[Any]]] = {}

    def __call__(self, rows: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        samples = np.empty((len(rows), stop - start))
        with parsing("TDMS"):
            for i, row in enumerate(rows):
                first, values = self._held.get(row, (0, np.empty(0)))
                if not first <= start <= stop <= first + len(values):
                    goes_on = first <= start <= first + len(values)
                    ahead = min(self._count, start + goes_on * _WINDOW_VALUES // len(rows))
                    if ahead <= stop:
                        np.concatenate(self._readers[row].parts(start, stop), out=samples[i])
                        self._held[row] = stop, np.empty(0)
                        continue
                    first, values = self._held[row] = start, self._readers[row].read(start, ahead)
                samples[i] = values[start - first : stop - first]
        return samples


def _choose(tdms: Any, wanted: str | None) -> tuple[list[Any], list[Note]]:
    """The channels that were sampled together."""
    groups = {group.name: _numeric(group) for group in tdms.groups()}
    if SAMPLES_GROUP in groups:
        groups.pop(GAPS_GROUP, None)
    groups = {name: channels for name, channels in groups.items() if channels}
    if not groups:
        raise FileFormatError("it holds no samples. Check that the recording was started.")
    everything = [channel for channels in groups.values() for channel in channels]
    if wanted is not None:
        pool = next((channels for name, channels in groups.items() if folded(name) == folded(wanted)), [])
        if not pool:
            raise FileFormatError(f"there is no group {wanted!r:.60}. Set `group` to one of {listed(groups)}.")
        everything = pool
    elif _one_acquisition(everything):
        pool = everything
    else:
        pool = max(groups.values(), key=lambda channels: sum(map(len, channels)))
    longest = max(map(len, pool))
    by_rate = defaultdict(list)
    for channel in pool:
        by_rate[f"{_rate_hz(channel) or 0:.9g}"].append(channel)
    chosen = max(by_rate.values(), key=lambda channels: sum(map(len, channels)))
    # A few values beside a waveform are settings or results, not a channel that was cut short.
    chosen = [channel for channel in chosen if _rate_hz(channel) or 2 * len(channel) > longest]
    others = [f"{c.group_name}/{c.name}" for c in everything if not any(c is each for each in chosen)]
    return chosen, left_out(others, "they belong to another group or sample rate. To read another group, give `group`")


def _one_acquisition(channels: Sequence[Any]) -> bool:
    """Groups may sort one acquisition's channels by kind, or hold one run each."""
    clocks = {(len(c), _rate_hz(c), str(c.properties.get("wf_start_time"))) for c in channels}
    return len(clocks) == 1 and len({channel.name for channel in channels}) == len(channels)


def _number(channel: Any, name: str, default: float = 0.0) -> float:
    try:
        value = float(channel.properties.get(name, default))
    except (TypeError, ValueError):
        return default
    return value if math.isfinite(value) else default


def _rate_hz(channel: Any) -> float | None:
    step_s = _number(channel, "wf_increment") * SECONDS_PER.get(
        tidy_unit(str(channel.properties.get("wf_xunit_string"))), 1
    )
    # LabVIEW writes a step of 1 for a waveform that was given none.
    return _number(channel, "sample_rate_hz") or (float(f"{1 / step_s:.14g}") if step_s > 0 and step_s != 1 else None)


def _described(channels: Sequence[Any]) -> list[SourceChannel]:
    described = []
    for channel in channels:
        stated = channel.properties.get("unit_string", channel.properties.get("NI_UnitDescription"))
        name, unit = split_unit(channel.name) if stated is None else (channel.name, tidy_unit(str(stated)))
        low, high = _number(channel, "limit_low"), _number(channel, "limit_high")
        # A channel that starts later shows each event at an earlier sample.
        later_s = _number(channel, "wf_start_offset") - _number(channels[0], "wf_start_offset")
        delay_s = _number(channel, "delay_s") - later_s
        highpass_hz = max(0.0, _number(channel, "highpass_hz"))
        corner_unknown = not highpass_hz and channel.properties.get("coupling") == "AC"
        range_v = (low, high) if low < high else None
        described.append(SourceChannel(name, unit, range_v, delay_s, highpass_hz, corner_unknown))
    return described


def _jumps(tdms: Any) -> tuple[tuple[int, int], ...]:
    if GAPS_GROUP not in tdms or not all(name in tdms[GAPS_GROUP] for name in GAP_COLUMNS):
        return ()
    indices, numbers = (tdms[GAPS_GROUP][name][:].tolist() for name in GAP_COLUMNS)
    jumps = tuple((int(index), int(number)) for index, number in zip(indices, numbers, strict=False))
    last_index = last_shift = 0
    for index, number in jumps:
        if index < last_index or not last_shift < number - index < 2**50:
            raise FileFormatError("its list of gaps is damaged. Copy the file again.")
        last_index, last_shift = index, number - index
    return jumps
