"""Response tables: one channel, several side by side, or several stacked."""

import io
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.errors import FileFormatError
from daq.files import limits
from daq.files.formats import format_of
from daq.files.reading import Note, folded, listed, naming
from daq.files.tables.channels import ChannelColumns, group_channels
from daq.files.tables.columns import read_headers
from daq.files.tables.grid import Grid, grid_of, header_of, table_header
from daq.files.tables.legend import Legend
from daq.files.tables.model import Table, TableOptions
from daq.files.tables.values import Values
from daq.files.text.encoding import decode_text, encoding_notes, from_text_cell
from daq.files.text.rows import Row, distinct, head_of, printable, repeats, split_rows, within_limits

_PER_POINT = ("rpm", "time_s", "duration_s", "turns", "direction")
_PER_READING = ("sigma", "direct_pp", "mean", "flags")


@dataclass(frozen=True)
class _Series:
    """One channel's readings, as arrays named like the fields of `Table`."""

    name: str
    unit: str
    vectors: dict[float, NDArray[np.complex128]]
    arrays: dict[str, NDArray[Any]]


def read_table(
    path: str | os.PathLike[str], options: TableOptions | None = None, *, shown_as: str | None = None
) -> Table:
    """Read a CSV/TSV or XLSX response table; in time order, if it has times. Raises `FileFormatError`."""
    options = options or TableOptions()
    with naming(shown_as or str(path)), np.errstate(all="ignore"):
        rows, delimiter, notes = rows_of(Path(path), options)
        grid = grid_of(rows, delimiter, options)
        channels, grouping_notes = group_channels(grid.columns)
        limits.check_channels(len(channels))
        values = Values(grid, options)
        series = [each for channel in channels for each in _series(grid, values, channel, channels)]
        has_phase = channels[0].pairs[1].second is not None
        notes += [*grid.notes, *grouping_notes, *values.notes]
        if not has_phase:
            notes.append(Note("no_phase", "No column is a phase, so only amplitudes were read. Name it phase_lag_deg."))
        return _merged(series, has_phase, notes)


def is_table(path: str | os.PathLike[str], encoding: str | None = None) -> bool:
    """Whether it is text whose header plainly names a speed, an amplitude and a phase. Only its start is read."""
    try:
        head = head_of(Path(path), encoding)[0] if format_of(Path(path)) == "delimited" else []
        header = table_header(list(Legend().without(head)), None)
    except FileFormatError:
        return False
    return header is not None and {"amplitude", "phase"} <= {each.role for each in read_headers(header.names.cells)}


def rows_of(path: Path, options: TableOptions) -> tuple[list[Row], str, list[Note]]:
    """The rows, their delimiter (none for a workbook), and notes."""
    kind = format_of(path)
    if kind == "xlsx":
        from daq.files.tables.xlsx import sheet_rows

        sheet, notes = sheet_rows(path, options)
        return sheet, "", notes
    if kind != "delimited":
        raise FileFormatError(f"it is a recording ({kind.upper()}). Name its pulse channel with `keyphasor`.")
    cure = "For a recording, give `keyphasor`."
    limits.check_count(path.stat().st_size, limits.TABLE_BYTES, "bytes for a table", cure)
    limits.check_lines(path, limits.TABLE_ROWS, "rows for a table", cure)
    head, delimiter = head_of(path, options.encoding)
    # Without a header it is likely a long recording, so say so at once.
    header_of(list(Legend().without(head)), delimiter, options)
    limits.check_cells(path, delimiter, limits.TABLE_CELLS)
    data = path.read_bytes()
    lines = io.StringIO(decode_text(data, options.encoding), newline=None)
    return within_limits(split_rows(lines, delimiter)), delimiter, encoding_notes(data, options.encoding)


def _series(
    grid: Grid, values: Values, channel: ChannelColumns, channels: Sequence[ChannelColumns]
) -> Iterator[_Series]:
    flags = grid.texts(channel.extras["flags"]) if "flags" in channel.extras else [""] * len(grid.rows)
    arrays: dict[str, NDArray[Any]] = {
        "rpm": values.rpm(channel, channels),
        "time_s": values.seconds("time"),
        "duration_s": values.seconds("duration"),
        "turns": values.turns(),
        "direction": values.direction(),
        "sigma": values.extra(channel, "sigma"),
        "direct_pp": values.extra(channel, "direct"),
        "mean": values.extra(channel, "mean"),
        "flags": np.array(flags, dtype=object),
    }
    vectors = {order: values.vectors(pair) for order, pair in channel.pairs.items()}
    units = values.units(channel.pairs[1].first)
    for label, rows in _stacks(grid, arrays["rpm"], np.isfinite(arrays["rpm"]) & _is_1x(grid, values)).items():
        name = " ".join(filter(None, [label, channel.name if len(channels) > 1 or not label else ""]))
        stated = sorted({units[row] for row in rows} - {""})
        if len(stated) > 1:
            raise FileFormatError(f"channel {name!r:.60} mixes the units {listed(stated)}. Give it a single one.")
        if np.isfinite(vectors[1][rows]).any():
            values.notes += _row_warnings(
                name, arrays["rpm"][rows], vectors[1][rows], [grid.rows[i].line for i in rows]
            )
            picked = {order: each[rows] for order, each in vectors.items()}
            yield _Series(
                name,
                values.with_titled_motion(name, "".join(stated)),
                picked,
                {field: array[rows] for field, array in arrays.items()},
            )
        else:
            values.notes.append(Note("left_out", f"Left out channel {name!r:.60}: it has no readings."))


def _is_1x(grid: Grid, values: Values) -> NDArray[np.bool_]:
    """Where a column gives each row's order, only the 1X rows are read."""
    columns = grid.with_role("order")
    if not columns:
        return np.ones(len(grid.rows), dtype=bool)
    is_1x = np.array([bool(re.fullmatch(r"1(?:[.,]0*)? ?[xX×]?", text)) for text in grid.texts(columns[0])])
    if not is_1x.all():
        values.notes.append(Note("left_out", f"Left out the rows whose {columns[0].header!r:.60} is not 1."))
    return is_1x


def _stacks(grid: Grid, rpm: NDArray[np.float64], wanted: NDArray[np.bool_]) -> dict[str, list[int]]:
    """The rows of each label in the channel columns. An empty label repeats the one above, as under a merged cell."""
    columns = [grid.texts(column) for column in grid.with_role("channel")]
    if len(np.unique(rpm[wanted])) > 1:
        # `Point` may name a probe, or merely count the rows.
        columns = [texts for texts in columns if len(set(texts)) < len(texts)]
    if any(not all(map(str.isdigit, texts)) for texts in columns):
        # A channel's number adds nothing to its name.
        count = len(set(zip(*columns, strict=True)))
        named = [texts for texts in columns if not all(map(str.isdigit, texts))]
        columns = named if len(set(zip(*named, strict=True))) == count else columns
    stacks: dict[str, list[int]] = {}
    labels = [""] * len(columns)
    for row, is_wanted in enumerate(wanted):
        labels = [from_text_cell(texts[row]) or above for texts, above in zip(columns, labels, strict=True)]
        if is_wanted:
            stacks.setdefault(" ".join(labels).strip(), []).append(row)
    limits.check_channels(len(stacks))
    # `Probe` and `probe` are one channel, unless both were read at the same speed.
    for first, second in combinations(list(stacks), 2):
        alike = folded(first) == folded(second) and first in stacks and second in stacks
        if alike and not np.isin(rpm[stacks[first]], rpm[stacks[second]]).any():
            stacks[first] = sorted(stacks[first] + stacks.pop(second))
    return stacks


def _row_warnings(
    name: str, rpm: NDArray[np.float64], vectors: NDArray[np.complex128], lines: Sequence[int]
) -> list[Note]:
    """Readings that are missing, and speeds that start again as if a second probe or run followed."""
    notes = []
    channel = f" of {name!r:.60}" if name else ""
    if (empty := np.flatnonzero(~np.isfinite(vectors))).size:
        where = listed(lines[i] for i in empty[:100])
        cause = "a cell is empty, or the instrument marked it with a status such as BMA"
        notes.append(Note("left_out", f"Left out the reading{channel} in line {where}: {cause}. Check it."))
    span = np.ptp(rpm)
    if (
        len(rpm) > 9
        and span > 0.1 * rpm.max()
        and 0 < (jumps := np.flatnonzero(np.abs(np.diff(rpm)) > 0.9 * span)).size < 9
    ):
        message = (
            f"The speeds{channel} start again in line {lines[jumps[0] + 1]}, and were read as a repeat of the same "
            "run. If it is another probe, tell them apart in a column named channel."
        )
        notes.append(Note("assumed_repeat", message))
    return notes


def _merged(series: Sequence[_Series], has_phase: bool, notes: list[Note]) -> Table:
    if not series:
        raise FileFormatError("it holds no complete 1X reading. Check that the amplitudes and phases were exported.")
    limits.check_channels(len(series))
    places, count = _places(series, notes)
    orders = sorted({order for each in series for order in each.vectors})
    limits.check_count(count * len(series) * len(orders), limits.TABLE_CELLS, "readings", "Export fewer channels.")
    vectors = np.full((len(series), len(orders), count), np.nan, dtype=np.complex128)
    arrays: dict[str, Any] = {field: np.full(count, np.nan) for field in _PER_POINT}
    arrays |= {field: np.full((len(series), count), np.nan) for field in _PER_READING}
    arrays["flags"] = np.full((len(series), count), "", dtype=object)
    for row, (each, at) in enumerate(zip(series, places, strict=True)):
        for order, values in each.vectors.items():
            vectors[row, orders.index(order), at] = values
        for field in _PER_POINT:
            arrays[field][at] = each.arrays[field]
        for field in _PER_READING:
            arrays[field][row, at] = each.arrays[field]
    names = distinct([printable(each.name) or f"channel_{i + 1}" for i, each in enumerate(series)])
    units = tuple(printable(each.unit) for each in series)
    return Table(
        tuple(names), units, tuple(orders), has_phase, vectors=vectors, notes=tuple(dict.fromkeys(notes)), **arrays
    )


def _places(series: Sequence[_Series], notes: list[Note]) -> tuple[list[list[int]], int]:
    """Where each channel's readings go among all points. Channels share a point if they share its speed and time."""
    times = [each.arrays["time_s"] for each in series]
    timed = all(np.isfinite(each).all() for each in times)
    if timed and any(len(np.unique(each)) < len(each) for each in times):
        notes.append(Note("left_out", "Left out the times, because they repeat. Export them with more digits."))
        timed = False
    keys = []
    for each in series:
        if not timed:
            each.arrays["time_s"].fill(np.nan)
        rpm = each.arrays["rpm"].tolist()
        keys.append(list(zip(each.arrays["time_s"].tolist() if timed else repeats(rpm), rpm, strict=True)))
    points = list(dict.fromkeys(key for each in keys for key in each))
    if timed:
        points.sort()
    elif any(each != keys[0] for each in keys):
        steps = np.concatenate([np.diff(each.arrays["rpm"]) for each in series])
        if np.all(steps >= 0) or np.all(steps <= 0):
            points.sort(key=lambda key: key[1], reverse=bool(np.any(steps < 0)))
    position = {key: i for i, key in enumerate(points)}
    return [[position[key] for key in each] for each in keys], len(points)
