"""A response table as a measurement."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis import Flag
from analysis.tracking import Track
from daq.files import Note, Table, TableOptions, read_table
from service.errors import InputError
from service.files.measurement import Measurement
from service.files.options import FileOptions
from service.models import as_warnings

_NO_FLAG = frozenset({"", "0", "ok", "good", "none", "valid", "false", "nan"})


def table_options(options: FileOptions) -> TableOptions:
    plain = options.model_dump(include=set(TableOptions.__annotations__) - {"columns"})
    return TableOptions(**plain, columns=options.column_options)


def measure_table(path: Path, options: FileOptions, name: str) -> Measurement:
    table = read_table(path, table_options(options), shown_as=name)
    rows = list(dict.fromkeys(_row_of(table, channel, name) for channel in options.channels or table.channels))
    flags, flag_notes = _flag_bits(table.flags[rows])
    half_s = np.where(table.duration_s > 0, table.duration_s / 2, 0.0)
    track = Track(
        channels=tuple(table.channels[row] for row in rows),
        orders=table.orders,
        start_s=table.time_s - half_s,
        end_s=table.time_s + half_s,
        rpm=table.rpm,
        turns=np.nan_to_num(table.turns).clip(0, 2**31).astype(np.int64),
        direction=table.direction.astype(np.int64),
        vectors=table.vectors[rows],
        sigma=table.sigma[rows],
        direct_pp=table.direct_pp[rows],
        mean=table.mean[rows],
        flags=flags,
    )
    units = {table.channels[row]: table.units[row] for row in rows}
    return Measurement(units, track, None, as_warnings([*table.notes, *flag_notes]), table.has_phase)


def _row_of(table: Table, channel: str, name: str) -> int:
    rows = {each.casefold(): row for row, each in enumerate(table.channels)}
    if channel.casefold() in rows:
        return table.channels.index(channel) if channel in table.channels else rows[channel.casefold()]
    raise InputError(f"{name}: there is no channel {channel!r}. Choose from: {', '.join(table.channels)}.")


def _flag_bits(cells: NDArray[np.object_]) -> tuple[NDArray[np.uint16], list[Note]]:
    words = {cell: set(re.findall(r"\w+", str(cell).casefold())) - _NO_FLAG for cell in set(cells.flat)}
    known = {name.lower(): flag.value for name, flag in Flag.__members__.items()}
    bits = {cell: sum(known.get(word, 0) for word in each) for cell, each in words.items()}
    flags = np.array([bits[cell] for cell in cells.flat], dtype=np.uint16).reshape(cells.shape)
    unknown = sorted({word for each in words.values() for word in each} - set(known))
    message = f"The flags {', '.join(unknown):.200} mean nothing here, so those readings are used. Remove any bad rows."
    return flags, [Note("unknown_flags", message)] if unknown else []
