"""Universal files: each time history in a dataset 58 or 58b is a channel. Read through pyuff."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyuff

from daq.errors import FileFormatError
from daq.files import limits
from daq.files.reading import cut_off, left_out, parsing
from daq.files.recordings.contents import Contents, Hints, from_arrays
from daq.files.recordings.timebase import Timebase, TimeColumn, timebase_of
from daq.source import SourceChannel
from daq.units import SECONDS_PER, tidy_unit

_Dataset = dict[str, Any]
_GENERAL, _TIME_RESPONSE = 0, 1
_TIME_AXIS = 17
_REAL_TYPES = (2, 4)
_FUNCTIONS = {
    2: "an auto spectrum",
    3: "a cross spectrum",
    4: "a frequency response function",
    6: "a coherence",
    9: "a power spectral density",
    12: "a spectrum",
    27: "an order function",
}
_DIRECTIONS = {1: "X", 2: "Y", 3: "Z"}


def read(path: Path, hints: Hints, resources: ExitStack) -> Contents:
    limits.check_unpacked(path.stat().st_size, limits.UNPACKED_BYTES)
    with parsing("UFF"), warnings.catch_warnings(action="ignore"):
        file = pyuff.UFF(str(path))
        numbers = [i for i, kind in enumerate(file.get_set_types()) if kind == 58]
        limits.check_count(len(numbers), 4 * limits.CHANNELS, "datasets", "Export only the time histories.")
        headers = {i: file.read_sets(i, header_only=True) for i in numbers}
        chosen = _sampled_together(headers)
        limits.check_unpacked(8 * sum(headers[i]["num_pts"] for i in chosen), limits.UNPACKED_BYTES)
        datasets = [file.read_sets(i) for i in chosen]
        names = dict(zip(headers, _names(list(headers.values())), strict=True))
        arrays = [dataset["data"][: dataset["num_pts"]] for dataset in datasets]
        channels = [_channel(names[i], dataset, datasets[0]) for i, dataset in zip(chosen, datasets, strict=True)]
        contents = replace(from_arrays(channels, arrays, None), timebase=_timebase(datasets[0], hints))
    stated = max(dataset["num_pts"] for dataset in datasets)
    if contents.count < stated:
        contents = contents.noting(cut_off(f"{contents.count:,} of the {stated:,} samples that it announces were read"))
    elif not _is_closed(path):
        contents = contents.noting(cut_off("its whole datasets were read, and the last is lost"))
    others = [names[i] for i in headers if i not in chosen]
    return contents.noting(*left_out(others, "they are no time histories, or have another sample rate"))


def _sampled_together(headers: dict[int, _Dataset]) -> list[int]:
    if not headers:
        raise FileFormatError("it holds no whole dataset 58; it may be cut off. Export the time histories as UFF58.")
    by_step = defaultdict(list)
    for i, header in headers.items():
        function = (header["func_type"], header["abscissa_spec_data_type"])
        if (function[0] == _TIME_RESPONSE or function == (_GENERAL, _TIME_AXIS)) and header[
            "ord_data_type"
        ] in _REAL_TYPES:
            by_step[header["abscissa_inc"]].append(i)
    if not by_step:
        kind = next(iter(headers.values()))["func_type"]
        what = _FUNCTIONS.get(kind, "complex values" if kind == _TIME_RESPONSE else f"function type {kind}")
        raise FileFormatError(f"it holds {what}, not a time history. Export the time signals instead.")
    return max(by_step.values(), key=len)


def _names(headers: Sequence[_Dataset]) -> list[str]:
    """Programs put the channel's name in different fields. Take the first that tells all channels apart."""

    def candidates(header: _Dataset) -> list[str]:
        entity, title, label = (_text(header, key) for key in ("rsp_ent_name", "id1", "ordinate_axis_lab"))
        # The entity's field holds only ten letters.
        whole = title if len(entity) >= 10 and title.startswith(entity) else entity
        node = f"{entity} {header['rsp_node']}{_DIRECTIONS.get(abs(header['rsp_dir']), '')}".strip()
        return [whole, title, label, node]

    for names in zip(*map(candidates, headers), strict=True):
        if all(names) and len(set(names)) == len(names):
            return list(names)
    return [f"ch{i + 1}" for i in range(len(headers))]


def _text(header: _Dataset, key: str) -> str:
    text = str(header.get(key, "")).strip()
    return "" if text.upper() == "NONE" else text


def _seconds_per(dataset: _Dataset) -> float:
    return SECONDS_PER.get(tidy_unit(_text(dataset, "abscissa_axis_units_lab")), 1.0)


def _channel(name: str, dataset: _Dataset, first: _Dataset) -> SourceChannel:
    # A channel that starts later shows each event at an earlier sample.
    delay_s = float(first["abscissa_min"] - dataset["abscissa_min"]) * _seconds_per(dataset)
    # pyuff cannot decode the ² and µ of a Windows code page.
    unit = _text(dataset, "ordinate_axis_units_lab").replace("/s\ufffd", "/s²").replace("\ufffdm", "µm")
    return SourceChannel(name, tidy_unit(unit), delay_s=delay_s)


def _timebase(dataset: _Dataset, hints: Hints) -> Timebase:
    if dataset["abscissa_spacing"] == 0:
        times_s = dataset["x"] * _seconds_per(dataset)
        column = TimeColumn(len(times_s), lambda start, stop: times_s[start:stop])
        return timebase_of(column, "s", "abscissa", rate_given=bool(hints.sample_rate_hz))
    step_s = dataset["abscissa_inc"] * _seconds_per(dataset)
    return Timebase(float(f"{1 / step_s:.14g}") if step_s > 0 else None)


def _is_closed(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 512))
        return file.read().rstrip().endswith(b"    -1")
