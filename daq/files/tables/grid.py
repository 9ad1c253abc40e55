"""Find the header and the readings among a table's titles, units rows, comments and footers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.errors import FileFormatError
from daq.files import limits
from daq.files.reading import Note, folded, listed
from daq.files.tables.cells import is_unused, lift_unit, split_vectors
from daq.files.tables.columns import Column, read_header, read_headers
from daq.files.tables.corrections import corrected, with_roles
from daq.files.tables.legend import Legend
from daq.files.tables.model import TableOptions
from daq.files.tables.readings import find_readings
from daq.files.text.header import Header, find_header, is_units_row, wrong_width
from daq.files.text.numbers import (
    Decimal,
    decimal_mark,
    has_status,
    in_unit,
    is_blank,
    is_not_finite,
    is_number,
    is_reading,
    not_a_number,
    number,
    split_vector,
)
from daq.files.text.rows import SPACES, Row
from daq.units import parse_unit

MOST_TITLE_ROWS = 300
_MOST_HEADER_ROWS = 4
_BELOW_MINIMUM_AMPLITUDE = "BMA"
_NUMERIC_ROLES = ("speed", "amplitude", "phase", "re", "im")
_LABEL_ROLES = ("channel", "unit", "motion", "order", "direction", "time", "duration", "turns")
"""Columns that mean the same under any group name."""


@dataclass(frozen=True)
class Grid:
    columns: Sequence[Column]
    speeds: list[Column]
    rows: Sequence[Row]
    decimal: Decimal
    titles: Sequence[Row]
    notes: Sequence[Note]
    _parsed: dict[tuple[int, bool], NDArray[np.float64]] = field(default_factory=dict)

    def with_role(self, role: str) -> list[Column]:
        return [column for column in self.columns if column.role == role]

    def texts(self, column: Column) -> list[str]:
        return [row.cell(column.index) for row in self.rows]

    def numbers(self, column: Column, *, strict: bool = True) -> NDArray[np.float64]:
        """NaN for a cell that is empty or has a status. Any other that is no finite number is refused, if `strict`."""
        if (column.index, strict) in self._parsed:
            return self._parsed[column.index, strict].copy()
        values = np.full(len(self.rows), np.nan)
        unit = replace(parse_unit(column.unit), measure=column.measure)
        for i, row in enumerate(self.rows):
            cell = row.cell(column.index)
            # The rough phase of a small vector errs by little. Leaving such readings out would bias the rest upwards.
            plain = cell.removesuffix(_BELOW_MINIMUM_AMPLITUDE).strip() if column.role == "phase" else cell
            if (value := number(plain, self.decimal)) is None:
                value = in_unit(cell, unit, self.decimal)
            if value is not None and abs(value) < limits.LARGEST_VALUE:
                values[i] = value
            elif strict and not is_blank(cell) and not has_status(cell):
                raise not_a_number(row.line, column.header, cell, self.decimal)
        self._parsed[column.index, strict] = values
        return values.copy()


def table_header(rows: Sequence[Row], speed_column: str | None) -> Header | None:
    """The first header that names a speed and stands close above readings."""

    def names_speed(row: Row) -> bool:
        return len(row.cells) > 1 and not any(map(is_reading, row.cells[1:])) and _names_speed(row, speed_column)

    for start, row in enumerate(rows[:MOST_TITLE_ROWS]):
        if _holds_readings(row) and any(map(names_speed, near := rows[max(0, start - _MOST_HEADER_ROWS) : start])):
            header = find_header(near, range(len(row.cells)), names_speed)
            return header and header._replace(titles=rows[: rows.index(header.names)])
    return None


def header_of(rows: Sequence[Row], delimiter: str, options: TableOptions) -> Header:
    """Where the user says which column is the speed, any header will do, or none."""
    header = table_header(rows, options.speed_column)
    if header is None and any(each.role == "speed" for each in options.columns.values()):
        header = _any_header(rows, delimiter)
    if header is None:
        raise no_header(rows, options.speed_column)
    return header


def _any_header(rows: Sequence[Row], delimiter: str) -> Header | None:
    """What stands above the first readings. Where no row names the columns, `names` has no cells."""
    head = rows[:MOST_TITLE_ROWS]
    places = [i for i, row in enumerate(head) if _holds_readings(row)]
    # A title may hold numbers too, but the next readings neither follow it at once nor have as many cells.
    firsts = (i for i, j in pairwise(places) if j == i + 1 or len(rows[i].cells) == len(rows[j].cells))
    start = next(firsts, places[-1] if places else None)
    if start is None:
        return None
    near = rows[max(0, start - _MOST_HEADER_ROWS) : start]
    width = max(len(row.cells) for row in rows[start : start + MOST_TITLE_ROWS])
    if header := find_header(near, range(width), lambda _: False):
        # A title has as many words as it likes.
        named = len([cell for cell in header.names.cells if cell not in ("#", "%") or delimiter != SPACES])
        if named == width or (named > width and delimiter != SPACES):
            return header._replace(titles=rows[: rows.index(header.names)])
    return Header(rows[:start], Row(0, []), [])


class _Layout(NamedTuple):
    """`values` is the `body` without repeated headers. `misfit` has the widths of rows that do not fit, by line."""

    header_rows: list[Row]
    width: int
    columns: list[Column]
    body: list[Row]
    values: list[Row]
    misfit: dict[int, int]


def _layout(rows: Sequence[Row], header: Header, legend: Legend, delimiter: str, options: TableOptions) -> _Layout:
    header_rows = [header.names, *(row for row in header.below if _continues_header(row, header.names))]
    headers = _headers(header.titles[-1] if header.titles else None, header_rows)
    if delimiter == SPACES and headers and not headers[0]:
        del headers[0]  # A comment mark, as NumPy writes it.
    body = list(rows[len(header.titles) + bool(header.names.cells) + len(header.below) :])
    headers = headers or [""] * max(len(row.cells) for row in body[:MOST_TITLE_ROWS])
    repeated = [row.cells for row in header_rows]
    values = [row for row in body if row.cells not in repeated]
    misfit = {row.line: len(row.cells) for row in values if _is_misfit(row, len(headers), delimiter)}
    columns = split_vectors(with_roles(read_headers(headers), options.columns), values)
    columns = legend.applied([lift_unit(column, values) for column in columns], values)
    if options.columns:
        columns = corrected(columns, options.columns, len(headers))
        columns = [replace(c, header=f"column {c.index + 1}") if c.given and not c.header else c for c in columns]
    return _Layout(header_rows, len(headers), columns, body, values, misfit)


def rough_grid(rows: Sequence[Row], delimiter: str, options: TableOptions) -> Grid:
    """The columns and cells of a table that `grid_of` refuses, so that the user can say what they are."""
    legend = Legend()
    rows = list(legend.without(rows[: 2 * MOST_TITLE_ROWS]))
    if (header := table_header(rows, options.speed_column) or _any_header(rows, delimiter)) is None:
        raise no_header(rows, options.speed_column)
    layout = _layout(rows, header, legend, delimiter, options)
    speeds = [column for column in layout.columns if column.role == "speed"]
    return Grid(layout.columns, speeds, layout.values, options.decimal or "point", header.titles, [])


def grid_of(rows: Sequence[Row], delimiter: str, options: TableOptions) -> Grid:
    legend = Legend()
    rows = list(legend.without(rows))
    header = header_of(rows, delimiter, options)
    header_rows, width, columns, body, values, misfit = _layout(rows, header, legend, delimiter, options)
    speeds = _speed_columns(columns, options.speed_column)
    speeds = [column for column in speeds if not is_unused(column, values)] or speeds
    used = [column.index for column in columns if column.role in _NUMERIC_ROLES or column.hinted or column in speeds]
    readings, notes = find_readings(body, header_rows, columns, [column.index for column in speeds], used)
    if line := next((row.line for row in readings if row.line in misfit), None):
        raise wrong_width(line, misfit[line], width)
    cells = ((row.line, row.cell(column)) for row in readings for column in used)
    return Grid(columns, speeds, readings, options.decimal or decimal_mark(cells, delimiter), header.titles, notes)


def _is_misfit(row: Row, width: int, delimiter: str) -> bool:
    spills = any(map(is_number, row.cells[width:]))
    return bool(spills and delimiter) or (delimiter == SPACES and len(row.cells) < width)


def _is_chosen(header: str, chosen: str) -> bool:
    return folded(chosen) in (folded(header), folded(re.split(r"[(\[]", header)[0]))


def _speed_columns(columns: Sequence[Column], chosen: str | None) -> list[Column]:
    speeds = [column for column in columns if column.role == "speed"]
    if chosen is not None and not any("role" in column.given for column in speeds):
        near = [column for column in columns if folded(chosen) in folded(column.header)]
        speeds = ([column for column in near if _is_chosen(column.header, chosen)] or near)[:1]
    if not speeds:
        raise FileFormatError("no column is a speed. Name it rpm, or give `speed_column`.")
    return speeds


def _names_speed(row: Row, chosen: str | None) -> bool:
    return any(_is_chosen(cell, chosen) if chosen else read_header(0, cell).role == "speed" for cell in row.cells)


def _holds_readings(row: Row) -> bool:
    return sum(map(is_reading, row.cells)) + any(split_vector(c) for c in row.cells if "/" not in c) > 1 or (
        is_reading(row.cells[0]) and all(is_blank(c) or is_not_finite(c) or has_status(c) for c in row.cells[1:])
    )


def _continues_header(row: Row, header: Row) -> bool:
    return (
        len(row.cells) > 1
        and not row.is_comment
        and any(re.search(r"[^\W_]|°", cell) for cell in row.cells)
        and len(row.cells) <= len(header.cells) + 64
    )


def _headers(above: Row | None, header_rows: Sequence[Row]) -> list[str]:
    """One text for each column, from up to several rows: channels over `Amp` and `Phase` over units, say."""
    if not (width := max(len(row.cells) for row in header_rows)):
        return []
    named = [row for row in header_rows if row is header_rows[0] or not is_units_row(row)]
    units = [row for row in header_rows if row not in named]
    lowest = [folded(cell) for cell in named[-1].cells if cell]
    if (
        len(named) == 1
        and above
        and len(above.cells) > 1
        and (len(set(lowest)) < len(lowest) or is_units_row(named[0]))
    ):
        named.insert(0, above)
    upper = [_spread(row, width) for row in named[:-1]]
    headers = []
    for i in range(width):
        parts = [*(cells[i] for cells in upper), named[-1].cell(i)]
        if read_header(0, parts[-1]).role in _LABEL_ROLES:
            del parts[:-1]
        parts += [f"({row.cell(i).strip('()[]')})" for row in units if not is_blank(row.cell(i))]
        headers.append(" ".join(filter(None, parts)).lstrip("#% "))
    return headers


def _spread(row: Row, width: int) -> list[str]:
    """A merged cell holds its text in its first column only."""
    cells = [row.cell(0)]
    for i in range(1, width):
        cells.append(row.cell(i) or ("" if read_header(0, cells[-1]).role == "speed" else cells[-1]))
    return cells


def no_header(rows: Sequence[Row], chosen: str | None) -> FileFormatError:
    texts = [row for row in rows[:MOST_TITLE_ROWS] if not any(map(is_number, row.cells))]
    widest = max(texts, key=lambda row: len(row.cells), default=None)
    found = f" The columns are {listed(widest.cells)}." if widest else ""
    if widest is not None and _names_speed(widest, chosen) and len(widest.cells) > 1:
        message = f"there are no readings under the header in line {widest.line}. Check that the export finished."
    elif chosen is not None:
        message = f"there is no column {chosen!r:.60}.{found} Set `speed_column` to one of them."
    else:
        message = (
            f"no header names a speed column.{found} A response table has a header like "
            "rpm,amplitude_pp,phase_lag_deg; name the speed with `speed_column`. If this is a recording, name its "
            "pulse channel with `keyphasor`. For any other table, say what its columns are in `columns`."
        )
    return FileFormatError(message)
