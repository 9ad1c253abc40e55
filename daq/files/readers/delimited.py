"""Recordings in CSV, TSV and the like: a row per sample, under whatever title and header."""

import math
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain, islice, takewhile
from pathlib import Path

from daq.errors import FileFormatError
from daq.files.readers.sample_rows import Layout, is_sample
from daq.files.readers.settings import Settings
from daq.files.readers.spool import spool
from daq.files.reading import Note, left_out, listed
from daq.files.recordings.contents import Contents, Hints, without_axes
from daq.files.recordings.timebase import Timebase, time_unit
from daq.files.text.encoding import from_text_cell
from daq.files.text.header import Header, find_header, is_units_row, without_comment_mark, wrong_width
from daq.files.text.long_text import LongText
from daq.files.text.numbers import clock_s, decimal_mark, is_blank, is_number, is_reading, number, with_unit
from daq.files.text.rows import SPACES, Row, find_delimiter, split_rows
from daq.files.text.titles import stated_in
from daq.source import SourceChannel
from daq.units import known_unit, motion_in, split_unit, tidy_unit, with_motion

_HEAD_LINES = 600
_NO_NAME = re.compile(r"value|volts?|voltage|ampl(?:itude)?|data", re.IGNORECASE)
_Names = list[tuple[str, str]]


def read(path: Path, hints: Hints, resources: ExitStack) -> Contents:
    text = LongText(path, hints.encoding, resources)
    head, notes = list(islice(text.lines(), _HEAD_LINES)), text.notes
    if "\0" in "".join(head).rstrip("\0"):
        raise FileFormatError("it is none of CSV, TDMS, WAV, MAT, NPZ, LVM and UFF58. Export it as one of those.")
    delimiter = find_delimiter(head)
    rows = list(split_rows(head, delimiter))
    columns = _sample_columns(rows)
    start = _first_sample_row(rows, columns)
    above, samples = rows[:start], rows[start:]
    header, settings = _header_of(above, samples, columns), Settings(above, samples, columns)
    header_rows = [header.names, *header.below] if header else []
    names, is_header = _with_settings(_names_and_units(header, columns) if header else [], settings, columns)
    notes += _skipped_rows(header_rows[1:], columns) if is_header else []
    layout = replace(_layout(samples, columns, names, delimiter, hints), header=header_rows)
    contents = spool(chain(head[samples[0].line - 1 :], text.pieces()), samples[0].line, layout, resources)
    unused = [name for i, (name, _) in enumerate(names) if name and i not in (*columns, *settings.in_header())]
    notes += left_out(unused, "too few of the cells hold numbers")
    if not names:
        notes.append(Note("assumed_names", "There is no header, so the columns are named ch1, ch2 and so on."))
    contents = replace(contents.noting(*notes), timebase=Timebase(settings.rate_hz(layout.decimal)))
    contents = without_axes(contents, hints)
    motion = stated_in(header.titles if header else above).motion
    channels = [
        each if motion_in(each.name) else replace(each, unit=with_motion(each.unit, motion))
        for each in contents.channels
    ]
    return replace(contents, channels=channels)


def names_in(rows: Sequence[Row]) -> list[str]:
    columns = _sample_columns(rows)
    start = _first_sample_row(rows, columns)
    header = _header_of(rows[:start], rows[start:], columns)
    return [name for name, _ in _names_and_units(header, columns)] if header else []


def _with_settings(headers: _Names, settings: Settings, columns: Sequence[int]) -> tuple[_Names, bool]:
    """Fill in what the header leaves open. Also says whether the header's own names were kept."""
    names, units = settings.names(), settings.units()
    own = [headers[column][0] if column < len(headers) else "" for column in columns]
    names_time = bool(own[0]) and time_unit(own[0], "") is not None
    is_header = not names or (names_time and not any(map(_NO_NAME.fullmatch, own)))
    if not is_header:
        # What stood in place of a header may have been the units.
        stated = {i: unit or known_unit(name) for i, (name, unit) in enumerate(headers)}
        headers = [
            (names.get(i, "time"), units.get(i) or stated.get(i) or "") if i in columns else ("", "")
            for i in range(max(columns) + 1)
        ]
    filled = []
    for i, (name, unit) in enumerate(headers):
        is_time = time_unit(name, "") is not None and i not in names
        filled.append((name, tidy_unit(unit or (is_time and settings.time_unit()) or units.get(i, ""))))
    return filled, is_header


def _layout(rows: Sequence[Row], columns: Sequence[int], headers: _Names, delimiter: str, hints: Hints) -> Layout:
    width = max(len(headers), max(columns) + 1)
    if headers and (len(headers) <= max(columns) or (delimiter == SPACES and len(headers) != len(rows[0].cells))):
        raise wrong_width(rows[0].line, max(len(rows[0].cells), max(columns) + 1), len(headers))
    cells = ((row.line, row.cell(column)) for row in rows for column in columns)
    clocks = frozenset(column for column in columns if ":" in rows[0].cell(column))
    typed = {column: found[1] for row in rows[20::-1] for column in columns if (found := with_unit(row.cell(column)))}
    channels = []
    for column in columns:
        name, unit = ("time", "s") if column in clocks else headers[column] if headers else (f"ch{column + 1}", "")
        if column in typed and known_unit(unit) not in (None, tidy_unit(typed[column])):
            typed[column] = unit  # The cells are converted to the header's unit.
        channels.append(SourceChannel(name, tidy_unit(typed.get(column, "")) or unit))
    return Layout(delimiter, hints.decimal or decimal_mark(cells, delimiter), width, columns, channels, clocks, typed)


def _is_number(cell: str) -> bool:
    return is_sample(cell) or (is_reading(cell) and with_unit(cell) is not None)


def _is_value(cell: str) -> bool:
    return _is_number(cell) or (":" in cell and not math.isnan(clock_s(cell)))


def _sample_columns(rows: Sequence[Row]) -> list[int]:
    """The columns that hold values in most rows, judged low enough to be clear of the title."""
    numeric = [row for row in rows if any(map(_is_number, row.cells))]
    numeric = numeric[len(numeric) // 2 :]
    numeric = numeric[:: max(1, len(numeric) // 50)]
    width = max((len(row.cells) for row in numeric), default=0)
    columns = [i for i in range(width) if sum(_is_value(row.cell(i)) for row in numeric) >= len(numeric) / 2]
    if not columns:
        raise FileFormatError("it holds no rows of numbers. A recording has a column per channel and a row per sample.")
    return columns


def _first_sample_row(rows: Sequence[Row], columns: Sequence[int]) -> int:
    # Where the samples leave the first column empty, it holds the names of settings that have a number per channel.
    has_keys = min(columns) == 1 and not any(row.cells[0] for row in rows[-3:])

    def holds_samples(row: Row) -> bool:
        if has_keys and row.cells[0]:
            return False
        cells = [row.cell(column) for column in columns]
        return any(map(_is_value, cells)) and all(_is_value(cell) or is_blank(cell) for cell in cells)

    def is_header(row: Row) -> bool:
        return not any(is_blank(cell := row.cell(column)) or _is_value(cell) for column in columns)

    for i, row in enumerate(rows):
        if not holds_samples(row):
            continue
        # A title may be a bare number, such as a date or a count; then the header is still to come.
        if len(row.cells) > max(columns) and any(map(is_header, rows[:i])):
            return i
        if not any(map(is_header, takewhile(lambda each: not holds_samples(each), rows[i + 1 :]))) and not any(
            map(is_header, rows[i : i + 3])
        ):
            return i
    raise FileFormatError("no row holds a number for every channel. Check the delimiters and the decimal marks.")


def _header_of(above: Sequence[Row], samples: Sequence[Row], columns: Sequence[int]) -> Header | None:
    firsts = [row.cell(columns[0]) for row in samples[:50]]
    values = [clock_s(cell) if ":" in cell else number(cell.replace(",", "."), "point") or 0.0 for cell in firsts]
    timed = values == sorted(values) and values[0] < values[-1]

    # Settings after the last column of samples say nothing of what a row is.
    above = [
        Row(row.line, row.cells[: max(columns) + 1]) if is_number(row.cell(max(columns) + 1)) else row for row in above
    ]

    def names_time(row: Row) -> bool:
        first, *others = (row.cell(column) for column in columns)
        are_names = all(others) and not any(re.search(r"\d[:/.-]\d", cell) for cell in others) and not is_units_row(row)
        return timed and are_names and time_unit(*split_unit(without_comment_mark(first))) is not None

    return find_header(above, columns, names_time)


def _names_and_units(header: Header, columns: Sequence[int]) -> list[tuple[str, str]]:
    """Each column's name and unit."""
    units = next(filter(is_units_row, header.below), Row(0, []))
    cells = [without_comment_mark(header.names.cells[0]), *header.names.cells[1:]]
    if cells[0] in ("#", "%") and len(cells) > max(columns) + 1:
        cells = cells[1:]
    stated = ["" if is_blank(cell := tidy_unit(units.cell(i))) else cell for i in range(len(cells))]
    if stated[0].casefold().rstrip("s:") == "unit":
        stated[0] = ""
    return [(from_text_cell(name), stated[i] or unit) for i, (name, unit) in enumerate(map(split_unit, cells))]


def _skipped_rows(below: Sequence[Row], columns: Sequence[int]) -> list[Note]:
    """Rows under the header may hold settings. One that begins with a number is a damaged row of samples."""
    numeric = [row for row in below if any(_is_value(row.cell(column)) for column in columns)]
    for row in numeric:
        if is_number(row.cells[0]):
            raise FileFormatError(f"line {row.line} is neither a header nor a row of numbers. Correct or remove it.")
    message = (
        f"Left out line {listed(row.line for row in numeric)}: it mixes text and numbers. Check that it is no sample."
    )
    return [Note("left_out", message)] if numeric else []
